"""Antenna selection: a switch connects the radio chains to the best of a larger set of fixed elements."""

import numpy as np
from numpy.typing import ArrayLike

from masec.beyond.refusal import check_power
from masec.design import Design
from masec.regions import IF_METRIC, allowance, check_on_rail, checked_placement
from masec.scenario import Scenario, check_scenario
from masec.support import checks, progress
from masec.support.checks import Array

from .baselines import BATCH_ENTRIES, MARGIN, SCAN_ROUNDS, best_beam
from .beam import Candidates, fixed_point, typical_eta
from .objective import COARSE_NODES, Objective
from .polish import polish

MAX_SUBSETS = 1_000_000  # about a minute of work at exact angles
MAX_BATCH = 2048  # subsets ranked at once, since each also holds the nodes of a contour
LEADERS = 24  # subsets that outlast the ranking, which is rough under angle error
FINALISTS = 6  # of those, the most that go to best_beam


class Subsets:
    """The subsets of ascending elements that keep a spacing, numbered so that they need never be listed.

    For each place k in a subset, ``levels`` holds the first element that can take it, and running counts of
    the ways to fill k places up to each later one. Only ways that can be completed are counted, so no count
    exceeds the total, and counting stops at the first one over the limit.
    """

    def __init__(self, elements: Array, size: int, spacing: float) -> None:
        # How many elements may stand before each one.
        before = np.minimum(elements.searchsorted(elements - spacing, "right"), np.arange(elements.size))
        ends = [elements.size]  # from the last place back: an element further on leaves the rest no room
        for _ in range(size - 1):
            ends.append(before[max(ends[-1] - 1, 0)])
        self.levels: list[tuple[int, Array]] = []
        first, counts = -1, np.ones(elements.size + 1, int)
        for end in reversed(ends):
            start = int(before.searchsorted(first, "right"))
            first, counts = start, np.append(0, counts[before[start:end] - first].cumsum())
            self.levels.append((first, counts))
            self.total = int(counts[-1])
            if not 0 < self.total <= MAX_SUBSETS:
                break

    def __getitem__(self, numbers: Array) -> Array:
        """A row of ascending indices for each number. Subsets are numbered in order of their last element."""
        columns = []
        for first, counts in reversed(self.levels):
            offsets = counts.searchsorted(numbers, "right") - 1
            numbers = numbers - counts[offsets]
            columns.append(first + offsets)
        return np.stack(columns[::-1], -1)


@progress.shown("select_antennas")
def select_antennas(scenario: Scenario, positions: ArrayLike) -> Design:
    """The best ``n_antennas`` of these fixed elements, with their beam, angle error included.

    ``positions`` lie on the rail, in wavelengths and in any order. Every subset that keeps ``min_spacing`` is
    ranked, and the leaders go to :func:`best_beam`. For a switch's loss in dB, subtract it from ``power_db``.
    To use this as a scheme, pass ``functools.partial(select_antennas, positions=...)``.

    Returns
    -------
    Design
        The chosen elements, in ascending order, with their best beam. The same input gives the same design.

    Raises
    ------
    ValueError
        If an element is off the rail; if no subset keeps the spacing, or more than 1,000,000 do; or if no
        design can reach the rate, with the power needed.

    Examples
    --------
    >>> import masec
    >>> masec.select_antennas(masec.paper.SETUPS[6], [0, 0.5, 1.5, 2, 3, 3.5, 4])
    Design(outage=0.3941, positions=[0.000, 0.500, 3.000, 3.500, 4.000])
    """
    check_scenario(scenario)
    n, given = scenario.n_antennas, np.sort(checks.vector("positions", positions))
    tolerance = allowance(scenario, checks.rounding(positions))
    check_on_rail(scenario, given, tolerance)
    subsets = Subsets(given, n, scenario.min_spacing - tolerance)
    if not subsets.total:
        raise ValueError(
            f"positions has {given.size} elements, and no n_antennas = {n} of them keep min_spacing = "
            f"{scenario.min_spacing:g} wavelengths; add elements, or spread them out. {IF_METRIC}"
        )
    if subsets.total > MAX_SUBSETS:
        raise ValueError(
            f"positions has more than {MAX_SUBSETS:,} subsets of {n}; give fewer elements. For evenly "
            "spaced ones, masec.optimize(scenario, position_step=...) searches without trying them all."
        )

    check_power(scenario, checked_placement(scenario, given[subsets[np.array(0)]], rounding=1))
    objective = Objective(scenario, COARSE_NODES, np.ptp(given))
    eta, batch = typical_eta(objective), min(BATCH_ENTRIES // (n * objective.waves.size) + 1, MAX_BATCH)
    leaders = Candidates(np.empty((0, n)), np.empty((0, eta.size)), np.empty(0))
    for first in range(0, subsets.total, batch):
        progress.stage(f"{first:,} of {subsets.total:,} subsets ranked")
        placements = given[subsets[np.arange(first, min(first + batch, subsets.total))]]
        leaders = (leaders + fixed_point(objective, placements, eta, SCAN_ROUNDS)).best(LEADERS)
    if objective.quadrature is not None:  # the fixed point can stall far from the best beam, so rank again
        progress.stage(f"polishing {len(leaders.value)} subsets")
        starts = zip(leaders.beams(objective), leaders.positions)
        leaders.value[:] = [polish(objective, None, *start).value for start in starts]
    close = leaders[leaders.value <= leaders.value.min() + MARGIN].best(FINALISTS).positions
    allowed = (checked_placement(scenario, x, rounding=1) for x in close)  # only mends rounding
    return min((best_beam(scenario, x) for x in allowed), key=lambda design: design.outage)
