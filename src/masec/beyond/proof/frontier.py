"""The nodes that are still open, and the order in which they are taken."""

import heapq
import itertools

import numpy as np

from .nodes import Nodes

BEST_FIRST_BYTES = 300e6  # of open nodes. Beyond this the search goes depth first, which adds few.
MAX_BYTES = 500e6  # and here it stops, which keeps the whole process under a gigabyte
MAX_STALLS = 25  # tries at a node that is too small to split; eta has long converged by then
BUNDLES = 8  # to a batch: the heap holds bundles of nodes, since single ones would be slow to handle


class Frontier:
    """Gives out the nodes with the highest bounds first, since those hold the overall bound back."""

    def __init__(self, root: Nodes, batch_size: int) -> None:
        self.batch_size, self.nbytes = batch_size, 0
        self._heap: list[tuple[float, int, Nodes]] = []
        self._stack: list[tuple[float, int, Nodes]] = []
        self._serial = itertools.count()  # breaks ties
        self._given_up = -np.inf
        self.put(root)

    def __bool__(self) -> bool:
        return bool(self._heap or self._stack)

    @property
    def full(self) -> bool:
        return self.nbytes > MAX_BYTES

    @property
    def bound(self) -> float:
        """The highest margin that any node not yet ruled out might hold."""
        return max([self._given_up, *(-key for key, _, _ in self._heap[:1] + self._stack)])

    def put(self, nodes: Nodes) -> None:
        stalled = nodes.stalls > MAX_STALLS
        self._given_up = nodes.bound[stalled].max(initial=self._given_up)
        order = np.flatnonzero(~stalled)[np.argsort(nodes.bound[~stalled], kind="stable")]
        size = self.batch_size // BUNDLES + 1
        for start in range(0, order.size, size):
            bundle = nodes[order[start : start + size]]
            entry = (-float(bundle.bound.max()), next(self._serial), bundle)
            self.nbytes += bundle.nbytes
            if self.nbytes > BEST_FIRST_BYTES:
                self._stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)

    def take(self) -> Nodes:
        bundles: list[Nodes] = []
        while self and sum(map(len, bundles)) < self.batch_size:
            bundles.append((self._stack.pop() if self._stack else heapq.heappop(self._heap))[2])
            self.nbytes -= bundles[-1].nbytes
        return Nodes.join(bundles)
