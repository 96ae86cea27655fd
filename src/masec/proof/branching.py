"""The branch and bound itself: cut, look for a better design, split, and repeat."""

from time import monotonic

import numpy as np
from scipy.special import ndtr, ndtri

from .. import progress
from ..channel import power, steering
from ..design import Design
from ..outage.tail import FINE
from ..regions import Region
from ..solver.ascent import ELITE
from ..solver.beam import fixed_point, highest, implied_eta, slnr
from ..solver.finish import finish, report
from ..solver.objective import Objective
from ..solver.optimizer import standard_form
from .frontier import Frontier
from .grid import CELLS
from .nodes import ROUNDING, Nodes, Relaxation, split

MAX_BATCH = 1024  # nodes; by then NumPy's overhead per call no longer counts
BATCH_ENTRIES = 2**20  # in the work arrays of one batch
IMPROVEMENT = 1e-7  # in log-odds: a tenth of the least gap that can be asked for
FIRST_LOOK = 16  # the batch at which candidates are polished though they look no better; then at its doubles


class Incumbent:
    """The best design so far."""

    def __init__(self, design: Design, region: Region) -> None:
        self.design, self.region, self.objective = design, region, Objective(design.scenario)
        self.random = np.random.default_rng(0)
        gains = power(steering(self.objective.link.waves, design.positions) @ design.weights)
        (self.value,), (self.eta,), _ = implied_eta(self.objective, gains[:1], gains[None, 1:])

    def challenge(self, nodes: Nodes, insist: bool) -> None:
        """Score the best few of the nodes' maximisers, and polish them if they look better."""
        objective, positions = self.objective, self.region.project(nodes.maximiser)
        eta = np.exp(np.log(nodes.eta).mean(0))
        chosen = np.append(highest(slnr(objective.waves, positions, eta)[0], ELITE), nodes.bound.argmax())
        candidates = fixed_point(objective, positions[chosen], nodes.eta[chosen]).best(ELITE)
        if insist or candidates.value[0] < self.value - IMPROVEMENT:
            best = finish(objective, objective, self.region, candidates, ELITE, self.random)[0]
            design = report(self.design.scenario, standard_form(best) if self.region.coupled else best)
            self.value = min(self.value, best.value)
            if design.outage < self.design.outage:
                self.design = design


def _batch_size(n_antennas: int, n_eves: int) -> int:
    entries = n_antennas * (CELLS + n_eves) + n_eves * (FINE[0].size + n_eves)
    return int(np.clip(BATCH_ENTRIES // entries, 1, MAX_BATCH))


def branch_and_bound(
    design: Design, region: Region, gap: float, deadline: float
) -> tuple[Design, float, str]:
    """The best design met, a lower bound on every outage, and what stopped the search if the gap is open.

    A placement is cut away only once it cannot beat the target, which is the best outage so far less the gap.
    The target only falls, so the bound is the lower of it and of what the open nodes might hold.
    """
    best, floor = Incumbent(design, region), design.floor * (1 - ROUNDING)
    relaxation = Relaxation(best.objective.link, region)
    batch_size = _batch_size(design.positions.size, best.eta.size)
    frontier = Frontier(relaxation.root(design.positions, best.eta), batch_size)
    batches, next_look = 0, FIRST_LOOK
    while True:
        target = best.design.outage * (1 - gap)
        bound = max(floor, min(target, float(ndtr(-frontier.bound))))
        if bound >= target:
            return best.design, bound, ""
        if not frontier:
            return best.design, bound, "the allowance for rounding stops the proof"
        if frontier.full or monotonic() >= deadline:
            return best.design, bound, "out of memory" if frontier.full else "out of time"
        progress.stage(f"the gap is {1 - bound / best.design.outage:.2%}")
        margin = -ndtri(target)
        nodes = relaxation.tighten(frontier.take(), margin, margin + ndtri(best.design.outage))
        batches += 1
        if len(nodes):
            with progress.hidden():
                best.challenge(nodes, insist=batches >= next_look)
            next_look *= 2 if batches >= next_look else 1
            frontier.put(split(nodes))
