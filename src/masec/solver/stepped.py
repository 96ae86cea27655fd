"""The search on a stepper motor's grid: the same merit and beam, with moves from notch to notch."""

import itertools
import math

import numpy as np

from ..checks import Array
from ..regions import Region
from ..scenario import LENGTH_TOLERANCE, Scenario
from .beam import Candidates, leaders, merit, settle
from .objective import Objective
from .search import ELITE, evolve, mutate, race

ROUNDING = LENGTH_TOLERANCE / 4
EXHAUSTIVE = 32  # a grid with at most this many placements per start is searched whole


def on_notches(scenario: Scenario, region: Region, step: float) -> Region:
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


def every_placement(region: Region, step: float, limit: int) -> Array | None:
    """All placements on the grid, or ``None`` if there are more than ``limit``."""
    notches = [int(width) + 1 for width in np.rint((region.high - region.low) / step)]
    n = len(notches)
    if (math.comb(notches[0] + n - 1, n) if region.coupled else math.prod(notches)) > limit:
        return None
    if region.coupled:
        return region.low + step * np.array(
            list(itertools.combinations_with_replacement(range(notches[0]), n))
        )
    return region.low + step * np.array(list(itertools.product(*map(range, notches))))


def search_notches(
    objective: Objective,
    region: Region,
    step: float,
    relaxed: Candidates,
    starts: int,
    rng: np.random.Generator,
) -> Candidates:
    """The best placements on the grid, starting from the best ones off it."""
    n = region.low.size

    def snap(positions: Array, offset: Array | float = 0.5) -> Array:
        """Round each row with one offset, which keeps the spacing."""
        notches = np.floor((region.project(positions) - region.low) / step + offset)
        notches = np.maximum.accumulate(notches, -1) if region.coupled else notches
        return step * np.rint(np.minimum(region.low + step * notches, region.high) / step)

    def dithered(positions: Array) -> Array:
        return snap(
            positions[rng.integers(len(positions), size=starts)], rng.uniform(0.01, 0.99, (starts, 1))
        )

    def screen(pool: Array, prices: Array) -> Candidates:
        parts = np.array_split(pool, len(pool) // max(starts, ELITE) + 1)
        merits = np.concatenate([merit(objective.waves, part, prices)[0] for part in parts])
        return settle(objective, pool[leaders(merits, min(max(starts, ELITE), 4 * ELITE))], prices, 3)

    def nudged(parents: Array) -> Array:
        """Children with two runs of neighbouring antennas each shifted by up to one notch."""
        ends = np.sort(rng.integers(n, size=(2, 2, 2 * starts, 1)), axis=0)
        runs = (ends[0] <= np.arange(n)) & (np.arange(n) <= ends[1])
        shifts = (runs * rng.integers(-1, 2, (2, 2 * starts, 1))).sum(0)
        return snap(parents[(len(parents) * rng.random(2 * starts) ** 2).astype(int)] + step * shifts)

    def breed(elite: Candidates) -> Candidates:
        parents, prices = elite.positions, elite.prices[0]
        jumped = mutate(region, parents, 2 * starts, rng)
        climbed = race(objective.waves, region, jumped[:starts], prices)
        return screen(np.concatenate([nudged(parents), snap(jumped), dithered(climbed)]), prices)

    prices = relaxed.prices[0]
    rounded = settle(objective, snap(relaxed.positions), relaxed.prices, 3)
    everything = every_placement(region, step, EXHAUSTIVE * starts)
    if everything is not None:
        pool = snap(everything)
        elite = (rounded + screen(pool, prices)).best(ELITE)
        return (elite + screen(pool, elite.prices[0])).best(ELITE)
    pool = np.concatenate([dithered(relaxed.positions), snap(region.sample(4 * starts, rng))])
    return evolve(objective, (rounded + screen(pool, prices)).best(ELITE), breed)
