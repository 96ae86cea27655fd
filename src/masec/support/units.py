"""Warn about angles and lengths in another unit, which would give a plausible but wrong outage."""

import math

from . import checks

SINGLE, DOUBLE = 3e-7, 1e-12  # the relative error of an angle that was worked out in each precision
ODD_PARTS = (7, 11, 13, 64)  # fractions of π that are no round number of degrees
IN_WAVELENGTHS = "lengths are read in wavelengths. If these are not, divide them by the wavelength."


def _is_part_of_pi(angle: float) -> bool:
    """Whether the number is a round angle in radians to its last digit, as π/4 and np.radians(37.3) are."""
    if float(f"{angle:.5g}") == angle:  # too few digits to tell
        return False
    error, finest = (SINGLE, 360) if float(f"{angle:.9g}") == angle else (DOUBLE, 3600)
    return any(abs(math.remainder(angle, math.pi / n)) <= error * abs(angle) for n in (finest, *ODD_PARTS))


def _is_rounded(angle: float, degrees: float, decimals: range) -> bool:
    """Whether the number is a multiple of ``degrees``, in radians, typed with a few decimals."""
    nearest = math.radians(degrees * round(math.degrees(angle) / degrees))
    return any(angle == round(nearest, digits) != round(angle, decimals[0] - 1) for digits in decimals)


def _are_radians(bob: float, eves: list[float]) -> bool:
    """Small angles are ordinary in themselves, so their digits must give them away too."""
    for field in ([bob], eves):
        if max(map(abs, field)) <= 2 * math.pi * (1 + SINGLE) and any(map(_is_part_of_pi, field)):
            return True
    angles = [angle for angle in (bob, *eves) if angle]
    largest = max(map(abs, angles), default=0)
    if largest > 3.1416:
        return False
    if any(_is_rounded(angle, 15, range(3 if largest <= 1.571 else 4, 7)) for angle in angles):
        return True
    return len(angles) >= 2 and all(_is_rounded(angle, 0.5, range(4, 7)) for angle in angles)


def check_angles(bob: float, eves: list[float]) -> None:
    """Warn if Bob's and the eavesdroppers' angles are plainly radians, or measured from the rail."""
    if _are_radians(bob, eves):
        checks.warn(
            "bob_deg or eve_deg looks like radians, but angles are read as degrees from broadside. "
            "If they are radians, pass np.degrees(angle)."
        )
    elif min(bob, *eves) >= 0 and 90 * (1 + SINGLE) < max(bob, *eves) <= 180:
        checks.warn(
            "bob_deg or eve_deg is above 90 degrees, as if measured from the rail, but angles are read "
            "from broadside. If they are from the rail, pass 90 - angle. For a receiver that is "
            "behind the array, 180 - angle gives the same result without this warning."
        )


def check_rail(span: float, spacing: float) -> None:
    """Warn if a rail is plainly in metres or millimetres, where half a wavelength is 0.0624 or 5.35.

    A spacing in wavelengths is a round number, such as 0.05 or 1/16, and gets more benefit of the doubt.
    """
    is_round = spacing == float(f"{spacing:.1g}") or math.isclose(spacing * 240, round(spacing * 240))
    if span < 0.1 or (0 < spacing < 0.1 and span < (1 if is_round else 3)):
        checks.warn(f"span and min_spacing look like metres, but {IN_WAVELENGTHS}")
    elif spacing >= 5 or (spacing > 2 and spacing % 1):
        checks.warn(f"span and min_spacing look like millimetres, but {IN_WAVELENGTHS}")


def check_aperture(aperture: float, shortest: float, span: float) -> None:
    """Warn if an array misfits its rail by far more than an error in its positions would explain."""
    if aperture > span + 1:
        misfit, remedy = f"on a span of {span:g}, as if in millimetres", "raise span"
    elif aperture < 0.49 * shortest:  # a quarter-wavelength array is still ordinary
        misfit, remedy = f"where min_spacing needs {shortest:g}, as if in metres", "lower min_spacing"
    else:
        return
    checks.warn(
        f"positions cover a length of {aperture:.4g} {misfit}, but {IN_WAVELENGTHS} If they are, {remedy}."
    )
