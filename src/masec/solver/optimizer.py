"""``optimize``: check the request, search, polish, and report."""

import numpy as np

from .. import checks
from ..channel import Link, apply, power, steering, unit
from ..checks import Array
from ..design import Design
from ..regions import Region
from ..scenario import Scenario
from .beam import Candidates, best_beam, settle
from .objective import Objective
from .polish import Polished, polish
from .search import ELITE, search
from .stepped import on_notches, search_notches

FINALISTS = 3
BATCH_ENTRIES = 400_000  # steering entries in a default batch of starts
MAX_BATCH_ENTRIES = 2**25


def _check_power(scenario: Scenario) -> None:
    link = Link.of(scenario)
    if link.threshold(scenario.n_antennas) <= 0:
        needed = scenario.power_db + 10 * np.log10(link.offset / (link.slope * scenario.n_antennas))
        raise ValueError(
            f"No design reaches secrecy_rate = {scenario.secrecy_rate:g} at power_db = "
            f"{scenario.power_db:g}: even with Bob's full gain and no eavesdropper, the outage is 1. "
            f"Raise power_db above {needed:.2f}, add antennas, or lower secrecy_rate."
        )


def _count_starts(objective: Objective, starts: int | None) -> int:
    entries = objective.n_antennas * objective.waves.size
    if starts is None:
        return max(min(32 * objective.n_antennas, 512, BATCH_ENTRIES // entries), ELITE)
    return checks.count("starts", starts, MAX_BATCH_ENTRIES // (entries + 4 * objective.n_antennas))


def _weak_beams(
    objective: Objective, region: Region | None, elite: Candidates, size: int, rng: np.random.Generator
) -> list[tuple[Array, Array]]:
    """The best few of many random designs.

    Above an outage of one half it can pay to starve Bob and the eavesdroppers alike. No prices give such a
    beam, so the polish must start from elsewhere.
    """
    positions = (
        elite.positions[np.arange(size) % len(elite.value)] if region is None else region.sample(size, rng)
    )
    beams = unit(rng.standard_normal((*positions.shape, 2)).view(complex)[..., 0] + rng.random((size, 1)))
    values = objective(power(beams.sum(-1)), power(apply(steering(objective.waves, positions), beams)))[0]
    return [(beams[i], positions[i]) for i in np.argsort(values)[:FINALISTS]]


def _finish(
    objective: Objective,
    scout: Objective,
    region: Region | None,
    elite: Candidates,
    starts: int,
    rng: np.random.Generator,
) -> list[Polished]:
    """Polish the candidates that could still win, and return them best first."""
    beams = unit(best_beam(scout.waves, elite.positions, elite.prices)[0])
    # Under angle error the prices settle slowly, so the ranking is rougher and more must be polished.
    margin, finalists = (0.05, FINALISTS) if objective.quadrature is None else (0.5, 2 * FINALISTS)
    finalists = min(finalists, max(starts // ELITE, 1))  # few starts mean that each step is dear
    close = np.flatnonzero(elite.value <= elite.value[0] + margin)[:finalists]
    done = [
        polish(objective, region, beams[i], elite.positions[i])
        for i in (close[:1] if elite.value[0] <= scout.goal() else close)
    ]
    if starts > 1 and min(design.value for design in done) > 0:
        done += [
            polish(objective, region, *start) for start in _weak_beams(scout, region, elite, starts, rng)
        ]
    return sorted(done, key=lambda design: design.value)


def _standard_form(design: Polished) -> Polished:
    """Of a design's shifts and mirror images, which are all as good, the one at 0 that leans to the left."""
    beam, positions = design.beam, design.positions - design.positions[0]
    if positions.mean() > positions[-1] / 2:
        beam, positions = beam[::-1].conj(), positions[-1] - positions[::-1]
    return design._replace(beam=beam, positions=positions)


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
    _check_power(scenario)
    if not isinstance(region, str) or region not in ("free", "boxes"):
        raise ValueError(f'region must be "free" or "boxes", not {region!r}.')
    allowed = Region.free(scenario) if region == "free" else Region.boxes(scenario)
    if position_step is not None:
        position_step = checks.scalar("position_step", position_step, 1e-6, positive=True)
        allowed = on_notches(scenario, allowed, position_step)
    random = checks.generator(rng)
    objective, scout = Objective(scenario), Objective(scenario, fine=0.6)
    starts = _count_starts(scout, starts)

    elite = search(scout, allowed, starts, random)
    finalists = _finish(objective, scout, allowed, elite, starts, random)
    if position_step is not None:
        polished = settle(scout, np.array([design.positions for design in finalists]), elite.prices[0], 3)
        elite = search_notches(scout, allowed, position_step, (polished + elite).best(ELITE), starts, random)
        finalists = _finish(objective, scout, None, elite, starts, random)

    best = _standard_form(finalists[0]) if allowed.coupled else finalists[0]
    weights = best.beam * np.exp(-1j * objective.link.waves[0] * best.positions)
    weights *= np.exp(-1j * np.angle(weights[0]))
    message = "best local optimum found" if best.converged else "the polish hit its iteration limit"
    design = Design(scenario, weights, best.positions, converged=best.converged, message=message)
    if design.outage <= design.floor * (1 + 1e-4):
        return Design(scenario, weights, best.positions, message="optimal: it meets the floor")
    return design
