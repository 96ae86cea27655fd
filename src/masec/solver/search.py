"""The global search: rounds of multistart ascent, from mutations of the best placements and from new ones."""

from collections.abc import Callable

import numpy as np

from .. import progress
from ..checks import Array
from ..regions import Region
from .ascent import ELITE, STAGES, successive_halving
from .beam import Candidates, fixed_point, typical_eta
from .condense import condensed
from .exchange import exchange
from .objective import Objective

MAX_ROUNDS = 12
PATIENCE = 3  # rounds in a row that may gain less than PROGRESS
SMOOTH_STAGES = (5, 6, 8)  # a shorter ascent, for where there are no narrow optima
RESCORED = 4  # placements of a round whose eta is iterated further, where it converges slowly
PROGRESS = 1e-3  # in log-odds, so about 0.1% of a small outage
BUNCHING = 0.3  # the shape of the gamma law of the gaps: below 1, a few gaps take most of the slack
LEAST_GAP = 1e-12  # so that they cannot all be 0
SHORTEST = 30  # starts use down to one part in this many of the slack
MAX_EXCHANGED = 16  # eavesdroppers: an exchange costs the square of their number, and beyond this dominates
WEAKEST = 30  # under angle error, fresh starts use down to one part in this many of the typical eta


def random_starts(region: Region, size: int, rng: np.random.Generator) -> Array:
    """The centres, then random placements of which half are bunched, as good designs tend to be."""
    starts = region.sample(size, rng)
    if region.coupled:
        gaps = rng.gamma(BUNCHING, size=(size // 2, region.low.size + 1)) + LEAST_GAP
        starts[1::2] = region.low + region.slack * (gaps.cumsum(-1) / gaps.sum(-1, keepdims=True))[:, :-1]
        short = starts[::4]  # under angle error, the best array may use a small part of a long rail
        short[:] = region.low + (short - region.low) * SHORTEST ** -rng.random((len(short), 1))
    starts[0] = region.centres
    return starts


def symmetric_starts(region: Region, size: int, rng: np.random.Generator) -> Array:
    """Random placements that are their own mirror images, as the optimum often is.

    Their steering rows have real overlaps, so they have half as many conditions to meet, with half as many
    free positions. A search of so few dimensions finds narrow optima that the others miss.
    """
    n = region.low.size
    left = rng.random((size, n // 2))
    left = np.sort(left) / 2 if region.coupled else left
    return region.low + region.slack * np.hstack([left, np.full((size, n % 2), 0.5), 1 - left[:, ::-1]])


def select(parents: Array, size: int, rng: np.random.Generator) -> Array:
    """Copies of the parents, which come best first. The better ones are drawn more often."""
    return parents[(len(parents) * rng.random(size) ** 2).astype(int)]


def mutate(region: Region, parents: Array, size: int, rng: np.random.Generator) -> Array:
    """Copies of the parents, each with about two antennas moved at random."""
    children, n = select(parents, size, rng), region.low.size
    moved = rng.random((size, n)) < 1 / n
    moved[np.arange(size), rng.integers(n, size=size)] = True
    if region.coupled:
        anywhere = rng.uniform(region.low[0], region.high[-1], (size, n))
        return region.project(np.sort(np.where(moved, anywhere, children)))
    return np.where(moved, region.sample(size, rng), children)


def _is_smooth(objective: Objective) -> bool:
    """One eavesdropper, blurred by angle error, leaves the fewest local optima."""
    return objective.quadrature is not None and objective.link.los.size == 1


def evolve(
    objective: Objective, elite: Candidates, offspring: Callable[[Candidates], Candidates]
) -> Candidates:
    """Keep the best of parents and offspring, until they meet the floor or new rounds bring nothing."""
    idle, goal = 0, objective.goal()
    patience = PATIENCE - _is_smooth(objective)
    for number in range(1, MAX_ROUNDS + 1):
        record = elite.value[0]
        if record <= goal or idle == patience:
            break
        progress.stage(f"round {number} of at most {MAX_ROUNDS}")
        elite = (offspring(elite) + elite).best(ELITE)
        idle = idle + 1 if elite.value[0] > record - PROGRESS else 0
    return elite


def search(objective: Objective, region: Region, starts: int, rng: np.random.Generator) -> Candidates:
    """The best placements found, in order."""
    stages = SMOOTH_STAGES if _is_smooth(objective) else STAGES
    several_blurred = objective.quadrature is not None and objective.link.los.size > 1

    def ascend(*groups: tuple[Array, Array]) -> Candidates:
        """Each group of placements ascends at its own eta, and the survivors are scored together."""
        survivors, etas = [], []
        for positions, eta in groups:
            waves, weights = condensed(objective, eta, region.high[-1])
            survivors.append(successive_halving(waves, region, positions, weights, stages))
            etas += [eta] * len(survivors[-1])
        scored = fixed_point(objective, np.concatenate(survivors), np.array(etas))
        if not several_blurred:
            return scored
        leaders = scored.best(RESCORED)  # or a newcomer would lose to a worse placement with a settled eta
        return fixed_point(objective, leaders.positions, leaders.eta, rounds=4) + scored

    def offspring(elite: Candidates) -> Candidates:
        children, eta, waves = mutate(region, elite.positions, starts, rng), elite.eta[0], objective.waves
        if waves.size > 1:  # one eavesdropper leaves few local optima
            if region.coupled and waves.size <= MAX_EXCHANGED:
                children[::2] = region.sample(len(children[::2]), rng)
                children = exchange(waves, region, children, eta, rng)
            children = np.concatenate([children, symmetric_starts(region, starts, rng)])
        return ascend((np.concatenate([elite.positions, children]), eta))

    def offspring_under_error(elite: Candidates) -> Candidates:
        """The best placement's eta traces its own side lobes, so strangers ascend at a neutral one."""
        children = mutate(region, elite.positions, starts, rng)
        neutral = typical_eta(objective) * WEAKEST ** -rng.random()
        strangers = random_starts(region, starts, rng)
        if several_blurred:
            for quarter in (strangers[1::4], children[1::4]):
                quarter[:] = symmetric_starts(region, len(quarter), rng)
        return ascend((np.concatenate([elite.positions, children]), elite.eta[0]), (strangers, neutral))

    progress.stage("first starts")
    if region.rigid:
        return fixed_point(objective, region.centres[None], typical_eta(objective), rounds=4)
    positions = random_starts(region, starts, rng)
    eta = fixed_point(objective, positions[:ELITE], typical_eta(objective), rounds=2).best(1).eta[0]
    elite = ascend((positions, eta)).best(ELITE)
    breed = offspring if objective.quadrature is None else offspring_under_error
    return evolve(objective, elite, breed) if starts > 1 else elite
