"""Warn about angles in another convention, which would give a plausible but wrong outage."""

import math

from . import checks

SINGLE, DOUBLE = 3e-7, 1e-12  # the relative error of an angle that was worked out in each precision


def _is_multiple(angle: float, unit: float) -> bool:
    error = SINGLE if float(f"{angle:.9g}") == angle else DOUBLE
    return abs(math.remainder(angle, unit)) <= error * abs(angle)


def _is_rounded(angle: float, degrees: float, decimals: range) -> bool:
    """Whether the number is a multiple of ``degrees``, in radians, typed with a few decimals."""
    nearest = math.radians(degrees * round(math.degrees(angle) / degrees))
    return any(angle == round(nearest, digits) for digits in decimals)


def _are_radians(angles: list[float]) -> bool:
    """Small angles are ordinary in themselves, so their digits must give them away too."""
    largest = max(map(abs, angles))
    if largest > 2 * math.pi * (1 + SINGLE):
        return False
    long = [angle for angle in angles if not _is_multiple(angle, 0.01)]  # 0, 1.5 and 0.79 say nothing
    if any(_is_multiple(angle, math.pi / parts) for angle in long for parts in (3600, 7, 11, 13, 64)):
        return True
    if largest > 1.571:  # weaker signs count only within ±π/2
        return False
    if any(_is_rounded(angle, 15, range(3, 7)) for angle in long):
        return True
    if len(long) >= 2 and all(_is_rounded(angle, 0.5, range(4, 7)) for angle in long):
        return True
    # Random draws. Three of them over ±90 degrees all come this near to broadside once in 200,000 tries.
    drawn = [angle for angle in long if not _is_multiple(angle, 1 / 5040)]  # not halves, thirds, ..., tenths
    if len(drawn) < max(3, len(angles) - 1):
        return False
    return not math.isclose(drawn[-1] - drawn[-2], drawn[-2] - drawn[-3], rel_tol=1e-3)  # nor a grid


def check_convention(angles: list[float]) -> None:
    """Warn if Bob's and the eavesdroppers' angles are plainly radians, or measured from the rail."""
    if _are_radians(angles):
        checks.warn(
            "bob_deg and eve_deg look like radians, but are read as degrees from broadside. "
            "If they are radians, pass np.degrees(angle)."
        )
    elif min(angles) >= 0 and 90 * (1 + SINGLE) < max(angles) <= 180:
        checks.warn(
            "bob_deg or eve_deg is above 90 degrees, as if measured from the rail, but angles are read "
            "from broadside. If they are from the rail, pass 90 - angle. For a receiver that is "
            "behind the array, 180 - angle gives the same result without this warning."
        )
