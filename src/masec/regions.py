"""Where the antennas may stand: the boxes of eq. (11), or anywhere that keeps the spacing."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from . import checks
from .checks import Array
from .scenario import LENGTH_TOLERANCE, Scenario, check_scenario

NO_SLACK = 1e-12  # wavelengths of travel that are only rounding


@dataclass(frozen=True)
class Region:
    """Each antenna between its own ``low`` and ``high``, in order, and ``spacing`` from its neighbours."""

    low: Array
    high: Array
    spacing: float
    coupled: bool  # whether the spacing can bind once the bounds hold

    @classmethod
    def boxes(cls, scenario: Scenario) -> "Region":
        n, spacing = scenario.n_antennas, scenario.min_spacing
        width = max(scenario.span - (n - 1) * spacing, 0) / n
        low = np.arange(n) * (width + spacing)
        return cls(low, low + width, spacing, coupled=False)

    @classmethod
    def free(cls, scenario: Scenario) -> "Region":
        low = np.arange(scenario.n_antennas) * scenario.min_spacing
        return cls(low, low + max(scenario.span - low[-1], 0), scenario.min_spacing, coupled=True)

    @classmethod
    def named(cls, scenario: Scenario, name: str) -> "Region":
        """The region that a user asked for."""
        if not isinstance(name, str) or name not in ("free", "boxes"):
            raise ValueError(f'region must be "free" or "boxes", not {name!r}.')
        return cls.free(scenario) if name == "free" else cls.boxes(scenario)

    @property
    def centres(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def slack(self) -> float:
        """The furthest that one antenna can travel."""
        return float((self.high - self.low).max())

    @property
    def rigid(self) -> bool:
        """Whether the antennas fill the rail, so that none can move."""
        return self.slack < NO_SLACK

    def project(self, positions: Array) -> Array:
        """The nearest allowed positions, over leading batch axes: eq. (34) for the boxes."""
        if self.coupled:
            # With the packed array taken off, the spacing only asks for an ascending sequence. Lifting
            # each row above the one before lets a single isotonic regression serve the whole batch.
            shifts = (positions - self.low).reshape(-1, self.low.size)
            lift = np.arange(len(shifts))[:, None] * (shifts.max() - shifts.min())
            fitted = isotonic_regression((shifts + lift).ravel()).x.reshape(shifts.shape) - lift
            positions = fitted.reshape(positions.shape) + self.low
        return np.minimum(np.maximum(positions, self.low), self.high)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """``size`` placements, uniform over the region."""
        shares = rng.random((size, self.low.size))
        return self.low + (self.high - self.low) * (np.sort(shares) if self.coupled else shares)


def checked_on_rail(scenario: Scenario, positions: Array, rounding: float) -> float:
    """Refuse ascending positions that leave the rail. Returns the length that their ``rounding`` excuses."""
    if (positions.astype(np.float32) == positions).all():  # single precision, in the guise of double
        rounding = max(rounding, checks.rounding(np.float32(1)))
    # The scenario reads np.float32(7.9) as 7.9, but positions worked out from it may end at 7.900000095.
    span, spacing = (abs(float(np.float32(v)) - v) for v in (scenario.span, scenario.min_spacing))
    tolerance = LENGTH_TOLERANCE + rounding * np.abs(positions).max() + span + scenario.n_antennas * spacing
    if positions[0] < -tolerance or positions[-1] > scenario.span + tolerance:
        raise ValueError(
            f"positions run from {positions[0]:.10g} to {positions[-1]:.10g}, off the rail; "
            f"keep them between 0 and span = {scenario.span:g} wavelengths."
        )
    return tolerance


def checked_placement(scenario: Scenario, positions: Array, rounding: float) -> Array:
    """Ascending positions, once they are seen to lie on the rail and to keep the minimum spacing.

    Positions that break a rule only by their own relative ``rounding`` are moved so that they keep it.
    """
    tolerance = checked_on_rail(scenario, positions, rounding)
    closest = np.diff(positions).min(initial=np.inf)
    if closest < scenario.min_spacing - tolerance:
        raise ValueError(
            f"positions has two antennas {closest:.10g} apart; "
            f"keep them at least min_spacing = {scenario.min_spacing:g} wavelengths apart."
        )
    breach = max(-positions[0], positions[-1] - scenario.span, scenario.min_spacing - closest)
    return Region.free(scenario).project(positions) if breach > LENGTH_TOLERANCE else positions


def boxes(scenario: Scenario) -> tuple[Array, Array]:
    """Eq. (11): the lower ends F and the upper ends G of the antennas' boxes, in wavelengths.

    Returns
    -------
    low, high : numpy.ndarray
        F and G, with one entry per antenna.

    References
    ----------
    Hu et al. (2024), Section II-C, eq. (11).

    Examples
    --------
    >>> import masec
    >>> low, high = masec.boxes(masec.paper.SETUPS[6])
    >>> low.round(1).tolist(), high.round(1).tolist()
    ([0.0, 0.9, 1.8, 2.7, 3.6], [0.4, 1.3, 2.2, 3.1, 4.0])
    """
    check_scenario(scenario)
    region = Region.boxes(scenario)
    return region.low, region.high
