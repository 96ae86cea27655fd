"""The search on a stepper motor's grid: the same SLNR and beam, with moves between grid points."""

import math
from functools import partial

import numpy as np

from masec.regions import Region
from masec.scenario import LENGTH_TOLERANCE, Scenario
from masec.support.checks import Array

from .beam import ELITE, Candidates, fixed_point, highest, slnr
from .condense import condensed
from .multistart import successive_halving
from .objective import Objective
from .search import MAX_PATIENCE, evolve, mutate

ROUNDING = LENGTH_TOLERANCE / 4  # by which a grid point may miss a bound, and a design still be accepted
CHILDREN = 4  # per start: without an ascent a placement is cheap to rank
SCORED = 4 * ELITE  # more than off the grid, since the SLNR ranks less well away from its maxima
OFFSETS = (0.01, 0.99)  # of random rounding: clear of 0 and 1, so that a grid point stays where it is


def on_grid(scenario: Scenario, region: Region, step: float) -> Region:
    """The region with its bounds and spacing drawn in to multiples of the step."""
    if region.coupled:
        spacing = max(math.ceil((region.spacing - ROUNDING) / step), 1)
        low = np.arange(scenario.n_antennas) * spacing
        high = low + math.floor((scenario.span + ROUNDING) / step) - low[-1]
        if high[0] < 0:
            raise ValueError(
                f"position_step = {step:g} leaves no room: on its grid the antennas stand at least "
                f"{spacing * step:g} apart and need a span of {low[-1] * step:g}, not {scenario.span:g}; "
                "use a finer step or a longer span."
            )
        return Region(low * step, high * step, spacing * step, coupled=True)
    first, last = np.ceil((region.low - ROUNDING) / step), np.floor((region.high + ROUNDING) / step)
    if (last < first).any():
        raise ValueError(
            f"position_step = {step:g} leaves no room: box {np.argmax(last < first) + 1} holds no multiple "
            'of it; use a finer step, or region="free".'
        )
    return Region(first * step + 0.0, last * step, region.spacing, coupled=False)


def round_to_grid(region: Region, step: float, positions: Array, offset: Array | float = 0.5) -> Array:
    """Allowed placements on the grid. All antennas of one are rounded alike, which keeps the spacing."""
    index = np.floor((region.project(positions) - region.low) / step + offset)
    index = np.maximum.accumulate(index, -1) if region.coupled else index
    return step * np.rint(np.minimum(region.low + step * index, region.high) / step)


def search_grid(
    objective: Objective,
    region: Region,
    step: float,
    relaxed: Candidates,
    starts: int,
    rng: np.random.Generator,
) -> Candidates:
    """The best placements on the grid, starting from the best ones off it."""
    rounded, batch = partial(round_to_grid, region, step), max(starts, ELITE)

    def randomly_rounded(positions: Array) -> Array:
        chosen = positions[rng.integers(len(positions), size=starts)]
        return rounded(chosen, rng.uniform(*OFFSETS, (starts, 1)))

    def screen(pool: Array, eta: Array) -> Candidates:
        """Rank a pool by SLNR, and score the best few exactly."""
        parts = np.array_split(pool, len(pool) // batch + 1)
        waves, weights = condensed(objective, eta, region.high[-1])
        slnrs = np.concatenate([slnr(waves, part, weights)[0] for part in parts])
        return fixed_point(objective, pool[highest(slnrs, min(batch, SCORED))], eta)

    def offspring(elite: Candidates) -> Candidates:
        mutated, eta = mutate(region, elite.positions, CHILDREN * starts, rng), elite.eta[0]
        waves, weights = condensed(objective, eta, region.high[-1])
        ascended = successive_halving(waves, region, mutated[:starts], weights)
        return screen(np.concatenate([rounded(mutated), randomly_rounded(ascended)]), eta)

    nearest = fixed_point(objective, rounded(relaxed.positions), relaxed.eta)
    nearby = screen(randomly_rounded(relaxed.positions), relaxed.eta[0])
    return evolve(objective, (nearest + nearby).best(ELITE), offspring, MAX_PATIENCE)
