"""The branch and bound itself: cut, look for a better design, split, and repeat."""

from time import monotonic

import numpy as np
from scipy.special import ndtr, ndtri

from masec.design import Design
from masec.outage.tail import FINE
from masec.regions import Region
from masec.support import progress

from .frontier import Frontier
from .grid import CELLS
from .heuristics import Incumbent, root, tighten
from .nodes import ROUNDING, split

MAX_BATCH = 1024  # nodes; by then NumPy's overhead per call no longer counts
BATCH_ENTRIES = 2**20  # in the work arrays of one batch
FIRST_LOOK = 16  # the batch at which candidates are polished though they look no better; then at its doubles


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
    link, batch_size = best.objective.link, _batch_size(design.positions.size, best.eta.size)
    frontier = Frontier(root(link, region, design.positions, best.eta), batch_size)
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
        nodes = tighten(link, region, frontier.take(), margin, margin + ndtri(best.design.outage))
        batches += 1
        if len(nodes):
            with progress.hidden():
                best.challenge(nodes, insist=batches >= next_look)
            next_look *= 2 if batches >= next_look else 1
            frontier.put(split(nodes))
