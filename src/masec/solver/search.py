"""The global search: a batch of starts climbs the merit, the weak drop out, and the best breed."""

from collections.abc import Callable

import numpy as np

from .. import progress
from ..checks import Array
from ..regions import Region
from .beam import Candidates, fair_prices, leaders, merit, settle
from .objective import Objective

ELITE = 8  # placements that are scored exactly and kept between rounds
LAPS = (6, 10, 14)  # gradient steps between cuts; each cut keeps a third
MAX_ROUNDS = 12
PATIENCE = 3  # rounds in a row that may gain less than 0.1%


def first_prices(objective: Objective) -> Array:
    """The prices of a typical good design, with most of the gain at Bob and little elsewhere."""
    bob_gain = np.array([float(objective.n_antennas)])
    return fair_prices(objective, bob_gain, np.full((1, objective.waves.size), 1e-2))[1][0]


def race(waves: Array, region: Region, positions: Array, prices: Array) -> Array:
    """Projected gradient ascent on the merit, with Barzilai-Borwein steps. Only the leaders finish."""
    value, gradient = merit(waves, positions, prices)
    reach = region.slack + 1e-9
    first = min(reach / 2, 1 / (np.abs(waves).max() + 1e-9))
    step = first / (np.abs(gradient).max(-1) + 1e-12)
    for lap, steps in enumerate(LAPS, 1):
        for _ in range(steps):
            progress.step()
            trial = region.project(positions + step[:, None] * gradient)
            new_value, new_gradient = merit(waves, trial, prices)
            move = trial - positions
            bend = (move * (gradient - new_gradient)).sum(-1)
            secant = ((move * move).sum(-1) + 1e-30) / np.maximum(bend, 1e-30)
            better = new_value >= value
            value = np.maximum(new_value, value)
            positions = np.where(better[:, None], trial, positions)
            gradient = np.where(better[:, None], new_gradient, gradient)
            step = np.minimum(secant, step * np.where(better, np.where(bend > 0, 30, 4), 0.5))
            step = np.minimum(step, 4 * reach / (np.abs(gradient).max(-1) + 1e-12))
        order = leaders(value, ELITE if lap == len(LAPS) else max(len(positions) // 3, ELITE))
        positions, value, gradient, step = positions[order], value[order], gradient[order], step[order]
    return positions


def scatter_starts(region: Region, size: int, rng: np.random.Generator) -> Array:
    """The centres, then random placements of which half are bunched, as good designs tend to be."""
    starts = region.sample(size, rng)
    if region.coupled:
        gaps = rng.gamma(0.3, size=(size // 2, region.low.size + 1)) + 1e-12
        starts[1::2] = region.low + region.slack * (gaps.cumsum(-1) / gaps.sum(-1, keepdims=True))[:, :-1]
        short = starts[::4]  # under angle error, the best array may use a small part of a long rail
        short[:] = region.low + (short - region.low) * 30 ** -rng.random((len(short), 1))
    starts[0] = region.centres
    return starts


def mutate(region: Region, parents: Array, size: int, rng: np.random.Generator) -> Array:
    """Children of the parents, the better ones more often, each with about two antennas moved."""
    children = parents[(len(parents) * rng.random(size) ** 2).astype(int)]
    n = region.low.size
    moved = rng.random((size, n)) < 1 / n
    moved[np.arange(size), rng.integers(n, size=size)] = True
    if region.coupled:
        anywhere = rng.uniform(region.low[0], region.high[-1], (size, n))
        return region.project(np.sort(np.where(moved, anywhere, children)))
    return np.where(moved, region.sample(size, rng), children)


def evolve(objective: Objective, elite: Candidates, breed: Callable[[Candidates], Candidates]) -> Candidates:
    """Breed from the best until they meet the floor, or until new rounds bring nothing."""
    idle, goal = 0, objective.goal()
    for number in range(1, MAX_ROUNDS + 1):
        record = elite.value[0]
        if record <= goal or idle == PATIENCE:
            break
        progress.stage(f"round {number} of at most {MAX_ROUNDS}")
        elite = (breed(elite) + elite).best(ELITE)
        idle = idle + 1 if elite.value[0] > record - 1e-3 else 0
    return elite


def search(objective: Objective, region: Region, starts: int, rng: np.random.Generator) -> Candidates:
    """The best placements found, in order."""

    def climb(positions: Array, prices: Array) -> Candidates:
        return settle(objective, race(objective.waves, region, positions, prices), prices, 3)

    def breed(elite: Candidates) -> Candidates:
        children = mutate(region, elite.positions, starts, rng)
        bred = climb(np.concatenate([elite.positions, children]), elite.prices[0])
        if objective.quadrature is None:
            return bred
        # Under angle error the leader's prices trace its own side lobes, and favour its relatives.
        neutral = first_prices(objective) * 30 ** -rng.random()
        return bred + climb(scatter_starts(region, starts, rng), neutral)

    progress.stage("first starts")
    if region.slack < 1e-12:
        return settle(objective, region.centres[None], first_prices(objective), 4)
    positions = scatter_starts(region, starts, rng)
    prices = settle(objective, positions[:ELITE], first_prices(objective), 2).best(1).prices[0]
    elite = climb(positions, prices).best(ELITE)
    return evolve(objective, elite, breed) if starts > 1 else elite
