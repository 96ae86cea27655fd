"""Everything that Alice knows before she places her antennas."""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .support import checks, units
from .support.checks import Array
from .support.display import Summary, listing

MAX_ANTENNAS = 1024
MAX_EAVESDROPPERS = 256
MAX_SPAN = 1e5
LENGTH_TOLERANCE = 1e-9  # wavelengths by which rounding may break a constraint
PER_EAVESDROPPER = ("eve_deg", "k_factor", "eve_path_gain", "angle_error_deg")
ANGLES, LENGTHS = frozenset({"bob_deg", "eve_deg"}), frozenset({"span", "min_spacing"})

_typed = contextvars.ContextVar("typed", default=ANGLES | LENGTHS)


@dataclass(frozen=True, kw_only=True)
class Scenario(Summary):
    """A transmitter on a rail, its receiver Bob, and the eavesdroppers' statistics.

    Lengths are in wavelengths and angles in degrees from broadside. Fields marked *each* take one value
    for all eavesdroppers, or one value per eavesdropper. Lengths that are plainly metres or millimetres,
    and angles that are plainly radians or look measured from the rail, are taken as given, with a warning.

    Parameters
    ----------
    n_antennas
        N, from 1 to 1024.
    span
        L, the length of the rail: at least ``(n_antennas - 1) * min_spacing``.
    bob_deg
        Bob's direction.
    eve_deg
        The directions of 1 to 256 eavesdroppers, stored as a tuple.
    k_factor
        Rician K-factor, linear (not dB), from 0 to ``inf``. *Each.*
    power_db
        Transmit power, in dB over the unit of ``noise_power``: dBm if that is in mW.
    secrecy_rate
        The target rate, in bit/s/Hz.
    bob_path_gain
        Power gain from one antenna to Bob, linear.
    eve_path_gain
        Mean power gain from one antenna to an eavesdropper, linear. *Each.*
    noise_power
        Noise power at every receiver, linear.
    min_spacing
        The least distance between two antennas.
    angle_error_deg
        Standard deviation of an independent Gaussian error in an eavesdropper's direction. *Each.*

    References
    ----------
    Hu et al. (2024), Section II-A.

    Examples
    --------
    >>> import masec
    >>> scenario = masec.Scenario(n_antennas=5, span=4, bob_deg=45, eve_deg=[30, 60], k_factor=4, power_db=25)
    >>> scenario.replace(eve_deg=50).eve_deg
    (50.0,)
    """

    n_antennas: int
    span: float
    bob_deg: float
    eve_deg: ArrayLike
    k_factor: ArrayLike
    power_db: float
    secrecy_rate: float = 3.0
    bob_path_gain: float = 1.0
    eve_path_gain: ArrayLike = 1.0
    noise_power: float = 1.0
    min_spacing: float = 0.5
    angle_error_deg: ArrayLike = 0.0

    def __post_init__(self) -> None:
        checks.paired(**{name: getattr(self, name) for name in PER_EAVESDROPPER})
        angles = checks.vector("eve_deg", self.eve_deg, -360, 360)
        if angles.size > MAX_EAVESDROPPERS:
            raise ValueError(f"eve_deg has {angles.size} angles; give at most {MAX_EAVESDROPPERS}.")

        def each(name: str, low: float, high: float, **options: bool) -> float | tuple[float, ...]:
            values = checks.vector(name, getattr(self, name), low, high, **options)
            if values.size not in (1, angles.size):
                raise ValueError(
                    f"{name} has {values.size} values, but eve_deg has {angles.size}; "
                    "give one value, or one per eavesdropper."
                )
            return float(values[0]) if values.size == 1 else tuple(values.tolist())

        clean = {
            "n_antennas": checks.count("n_antennas", self.n_antennas, MAX_ANTENNAS),
            "span": checks.scalar("span", self.span, 0, MAX_SPAN),
            "bob_deg": checks.scalar("bob_deg", self.bob_deg, -360, 360),
            "eve_deg": tuple(angles.tolist()),
            "k_factor": each("k_factor", 0, np.inf, allow_inf=True, linear=True),
            "power_db": checks.scalar("power_db", self.power_db, -300, 300),
            "secrecy_rate": checks.scalar("secrecy_rate", self.secrecy_rate, 0, 100),
            "bob_path_gain": checks.scalar("bob_path_gain", self.bob_path_gain, 1e-30, 1e30, linear=True),
            "eve_path_gain": each("eve_path_gain", 1e-30, 1e30, linear=True),
            "noise_power": checks.scalar("noise_power", self.noise_power, 1e-30, 1e30, linear=True),
            "min_spacing": checks.scalar("min_spacing", self.min_spacing, 0, MAX_SPAN),
            "angle_error_deg": each("angle_error_deg", 0, 90),
        }
        rounding = checks.rounding(self.span) + checks.rounding(self.min_spacing)
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        needed = (self.n_antennas - 1) * self.min_spacing
        if self.span < needed * (1 - rounding) - LENGTH_TOLERANCE / 2:
            raise ValueError(
                f"span is {self.span:.10g}, but {self.n_antennas} antennas {self.min_spacing:g} apart need "
                f"{needed:.10g} wavelengths; raise span, or lower n_antennas or min_spacing. "
                "If span is in metres, divide it by the wavelength."
            )
        if self.span < needed - LENGTH_TOLERANCE / 2:  # too short only by its single precision
            object.__setattr__(self, "span", needed)
        if _typed.get() & ANGLES:
            units.check_angles(self.bob_deg, angles.tolist())
        if _typed.get() & LENGTHS and self.n_antennas > 1:
            units.check_rail(self.span, self.min_spacing)

    def replace(self, **changes: Any) -> "Scenario":
        """A checked copy with some fields changed."""
        check_fields(changes)
        with newly_typed(changes):
            return dataclasses.replace(self, **changes)

    def _rows(self) -> dict[str, str]:
        return {
            "array": f"{self.n_antennas} antennas on {self.span:g} wavelengths, "
            f"at least {self.min_spacing:g} apart",
            "power": f"{self.power_db:g} dB, noise {self.noise_power:g}",
            "secrecy rate": f"{self.secrecy_rate:g} bit/s/Hz",
            "Bob": f"{self.bob_deg:g} deg, path gain {self.bob_path_gain:g}",
            "Eve angles": f"{listing(self.eve_deg)} deg",
            "Eve angle errors": f"{listing(self.angle_error_deg)} deg",
            "Eve K-factors": listing(self.k_factor),
            "Eve path gains": listing(self.eve_path_gain),
        }


FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))


@contextlib.contextmanager
def newly_typed(fields: Iterable[str]) -> Iterator[None]:
    """Scenarios made in this block warn about the units of these fields alone. The rest are copies."""
    token = _typed.set(frozenset(fields))
    try:
        yield
    finally:
        _typed.reset(token)


def check_fields(names: Any, hint: str = "") -> None:
    """Refuse a name that is no field of a scenario."""
    for name in names:
        if name not in FIELDS:
            raise TypeError(f"A Scenario has no field {name!r}; choose from {', '.join(FIELDS)}.{hint}")


def check_scenario(scenario: object) -> None:
    """Refuse anything that is not a scenario."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a masec.Scenario, not a {type(scenario).__name__}.")


def per_eve(scenario: Scenario, name: str) -> Array:
    """A field as an array with one entry per eavesdropper."""
    return np.full(np.shape(scenario.eve_deg), getattr(scenario, name))
