"""What every search shares: the polish of its finalists, and its report."""

import numpy as np

from .. import progress
from ..channel import Link, apply, power, steering, unit
from ..checks import Array
from ..design import Design, revised
from ..regions import Region
from ..scenario import Scenario
from .ascent import ELITE
from .beam import Candidates, regularised_beam
from .objective import AT_FLOOR, Objective
from .polish import TOLERANCE, Polished, polish

# How many candidates are polished, and how far behind the best they may be, in log-odds. Under angle error
# eta converges slowly, so the ranking is rougher and more must be polished.
FINALISTS, MARGIN = 3, 0.05
FINALISTS_UNDER_ERROR, MARGIN_UNDER_ERROR = 6, 0.5
RANKING_TOLERANCE = 1e-5  # in log-odds, for polishes that are dear, of which only the best is then finished
FINAL_TOLERANCE = 1e-7  # under angle error, where the outage itself is good to 1e-3
COARSE_NODES = 0.6  # the density of the angle error's nodes while ranking, relative to that of the polish


def _weak_beams(
    objective: Objective, region: Region | None, elite: Candidates, size: int, rng: np.random.Generator
) -> list[tuple[Array, Array]]:
    """The best few of many random designs.

    Above an outage of one half it can pay to starve Bob and the eavesdroppers alike. No eta gives such a
    beam, so the polish must start from elsewhere.
    """
    positions = (
        elite.positions[np.arange(size) % len(elite.value)] if region is None else region.sample(size, rng)
    )
    beams = unit(rng.standard_normal((*positions.shape, 2)).view(complex)[..., 0] + rng.random((size, 1)))
    values = objective(power(beams.sum(-1)), power(apply(steering(objective.waves, positions), beams)))[0]
    return [(beams[i], positions[i]) for i in np.argsort(values)[:FINALISTS]]


def finish(
    objective: Objective,
    coarse: Objective,
    region: Region | None,
    elite: Candidates,
    starts: int,
    rng: np.random.Generator,
) -> list[Polished]:
    """Polish the candidates that could still win, and return them best first.

    Under angle error ``coarse`` has fewer nodes than ``objective``, and only the winner gets the latter.
    """
    beams = unit(regularised_beam(coarse.waves, elite.positions, elite.eta)[0])
    exact_angles = objective.quadrature is None
    finalists, margin = (FINALISTS, MARGIN) if exact_angles else (FINALISTS_UNDER_ERROR, MARGIN_UNDER_ERROR)
    finalists = min(finalists, max(starts // ELITE, 1))  # few starts mean that each step is dear
    close = np.flatnonzero(elite.value <= elite.value[0] + margin)[:finalists]
    close = close[:1] if elite.value[0] <= coarse.goal() else close
    tolerance = TOLERANCE if exact_angles else RANKING_TOLERANCE
    done: list[Polished] = []
    for i in close:
        progress.stage(f"polishing design {len(done) + 1} of {len(close)}")
        done.append(polish(coarse, region, beams[i], elite.positions[i], tolerance=tolerance))
    if starts > 1 and min(design.value for design in done) > 0:  # an outage above one half
        progress.stage("trying weak beams")
        weak = _weak_beams(coarse, region, elite, starts, rng)
        done += [polish(coarse, region, *start, tolerance=RANKING_TOLERANCE) for start in weak]
    best, *others = sorted(done, key=lambda design: design.value)
    if not exact_angles or len(done) > len(close):
        final = TOLERANCE if exact_angles else FINAL_TOLERANCE
        best = polish(objective, region, best.beam, best.positions, tolerance=final)
    return [best, *others]


def report(scenario: Scenario, best: Polished, fraction: float = 0.0) -> Design:
    """The design, with Bob's phases put back into the beam."""
    weights = best.beam * np.exp(-1j * Link.of(scenario).waves[0] * best.positions)
    weights *= np.exp(-1j * np.angle(weights[0]))
    message = "best local optimum found" if best.converged else "the polish hit its iteration limit"
    design = Design(scenario, weights, best.positions, fraction, converged=best.converged, message=message)
    if not fraction and design.outage <= design.floor * (1 + AT_FLOOR):
        return revised(design, converged=True, message="optimal: it meets the floor")
    return design
