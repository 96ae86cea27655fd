"""``optimize``: check the request, search, polish, and report."""

import numpy as np

from .. import checks, progress
from ..design import Design
from ..regions import Region
from ..scenario import Scenario
from .beam import settle
from .finish import COARSE_NODES, check_power, finish, report
from .objective import Objective
from .polish import Polished
from .search import ELITE, search
from .stepped import on_notches, search_notches

BATCH_ENTRIES = 400_000  # steering entries in a default batch of starts
MAX_BATCH_ENTRIES = 2**25


def _count_starts(objective: Objective, starts: int | None) -> int:
    entries = objective.n_antennas * objective.waves.size
    if starts is None:
        return max(min(32 * objective.n_antennas, 512, BATCH_ENTRIES // entries), ELITE)
    return checks.count("starts", starts, MAX_BATCH_ENTRIES // (entries + 4 * objective.n_antennas))


def _standard_form(design: Polished) -> Polished:
    """Of a design's shifts and mirror images, which are all as good, the one at 0 that leans to the left."""
    beam, positions = design.beam, design.positions - design.positions[0]
    if positions.mean() > positions[-1] / 2:
        beam, positions = beam[::-1].conj(), positions[-1] - positions[::-1]
    return design._replace(beam=beam, positions=positions)


@progress.shown("optimize")
def optimize(
    scenario: Scenario,
    region: str = "free",
    position_step: float | None = None,
    rng: checks.Seed = 0,
    *,
    starts: int | None = None,
) -> Design:
    """The weights and positions with the lowest exact outage that the search finds, angle error included.

    The problem has many local optima, so the result is proved best only where it meets ``Design.floor``.

    Parameters
    ----------
    scenario
        The link.
    region
        ``"free"`` allows all positions on the rail that keep ``min_spacing``. ``"boxes"`` keeps each
        antenna in its box of eq. (11).
    position_step
        If given, every position is a multiple of this many wavelengths.
    rng
        A seed or a NumPy ``Generator``. The same seed gives the same design.
    starts
        Placements per round of the search. The default is 32 per antenna, at most 512, and fewer for large
        problems. With 1, it only descends from the centres of the region.

    Raises
    ------
    ValueError
        If no design can reach the rate, with the power needed; or if the step leaves no room.
    """
    check_power(scenario)
    if not isinstance(region, str) or region not in ("free", "boxes"):
        raise ValueError(f'region must be "free" or "boxes", not {region!r}.')
    allowed = Region.free(scenario) if region == "free" else Region.boxes(scenario)
    if position_step is not None:
        position_step = checks.scalar("position_step", position_step, 1e-6, positive=True)
        allowed = on_notches(scenario, allowed, position_step)
    random = checks.generator(rng)
    objective, scout = Objective(scenario), Objective(scenario, fine=COARSE_NODES)
    starts = _count_starts(scout, starts)

    elite = search(scout, allowed, starts, random)
    finalists = finish(objective, scout, allowed, elite, starts, random)
    if position_step is not None:
        polished = settle(scout, np.array([design.positions for design in finalists]), elite.prices[0], 3)
        elite = search_notches(scout, allowed, position_step, (polished + elite).best(ELITE), starts, random)
        finalists = finish(objective, scout, None, elite, starts, random)

    return report(scenario, _standard_form(finalists[0]) if allowed.coupled else finalists[0])
