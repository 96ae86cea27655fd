"""The search on a stepper motor's grid: the same SLNR and beam, with moves between grid points.

Rounding a good placement spoils it once the step is a fair part of a ripple, and the best placement on such a
grid may be near no good one off it. So the rounded ones only start a search that keeps to the grid.
"""

import numpy as np

from masec.support.checks import Array

from .beam import ELITE, Candidates, fixed_point, highest, slnr
from .condense import condensed
from .grid import Grid
from .objective import Objective
from .search import MAX_PATIENCE, evolve, mutate

CHILDREN = 3  # per start: exchanges cost less than an ascent
SCORED = 4 * ELITE  # more than off the grid, since the SLNR ranks less well away from its maxima


def search_grid(
    objective: Objective, grid: Grid, relaxed: Candidates, starts: int, rng: np.random.Generator
) -> Candidates:
    """The best placements on the grid, starting from the best ones off it."""
    region, batch = grid.region, max(starts, SCORED)

    def offspring(elite: Candidates, eta: Array) -> Candidates:
        waves, weights = condensed(objective, eta, region.high[-1])
        mutated = grid.rounded(mutate(region, elite.positions, CHILDREN * starts, rng))
        # Exchanges end at maxima of the SLNR, and the least outage may be next to one, so both are ranked.
        pool = np.vstack([mutated, grid.moved(waves, mutated, starts, weights, rng)])
        slnrs = [slnr(waves, part, weights)[0] for part in np.array_split(pool, len(pool) // batch + 1)]
        return fixed_point(objective, pool[highest(np.concatenate(slnrs), SCORED)], eta)

    nearest = fixed_point(objective, grid.rounded(relaxed.positions), relaxed.eta)
    return evolve(objective, nearest.best(ELITE), offspring, MAX_PATIENCE)
