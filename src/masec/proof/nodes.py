"""The nodes of the branch and bound: sets of placements, how they are bounded, and how they are split."""

from dataclasses import dataclass, replace

import numpy as np

from .. import progress
from ..channel import Link, power, steering
from ..checks import Array
from ..regions import Region
from ..solver.beam import ETA_RANGE
from .grid import CELLS, FINEST, grid_step, maxima
from .tangent import Planes, tangent_planes

# What the bound allows for rounding, relative to the amplitudes. It is the error that the tail promises,
# though about 1e-13 is usual; and a phase loses about 1e-15 per wavelength of rail.
ROUNDING, ROUNDING_PER_WAVELENGTH = 1e-9, 1e-13
# One round for each: the weight that the round's maximiser gets in the average. Larger weights overshoot.
WEIGHTS = (0.2, 0.1, 0.05, 0.03)
LEAST_RESIDUAL = 1e-9  # added to R² when choosing a plane, so that eta stays finite if the rows explain Bob's
LEAST_AMPLITUDE = 1e-30  # since eta is a slope over an amplitude
# The step in log eta is halved when it turns back, and grows while it does not, within these limits.
GROWTH, LONGEST_STEP, LARGEST_CHANGE = 1.5, 16, 2


@dataclass(frozen=True)
class Nodes:
    """A batch of B nodes. The first three fields carry the proof, and the rest only guide it."""

    low: Array  # (B, N) each antenna's interval of travel
    high: Array
    bound: Array  # (B,) no design in the node has a higher margin
    maximiser: Array  # (B, N) the positions that set the last bound
    gram: Array  # (B, 1 + M, 1 + M) the steering rows' inner products, averaged over past maximisers
    eta: Array  # (B, M) the regularisation weights
    eta_change: Array  # (B, M) their last full step, in logarithms
    eta_step: Array  # (B,) the multiple of a full step to take
    reach: Array  # (B,) for the next tangent plane
    stalls: Array  # (B,) how often the node was too small to split, or inf if splitting cannot help

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Array) -> "Nodes":
        return Nodes(*(field[index] for field in vars(self).values()))

    @staticmethod
    def join(batches: list["Nodes"]) -> "Nodes":
        return Nodes(*map(np.concatenate, zip(*(vars(batch).values() for batch in batches))))

    @property
    def nbytes(self) -> int:
        return sum(field.nbytes for field in vars(self).values())


class Relaxation:
    """Bounds the margin over the nodes of one scenario and region. Phases are relative to Bob's."""

    def __init__(self, link: Link, region: Region) -> None:
        self.link, self.region, self.waves = link, region, link.waves[1:] - link.waves[0]
        self.n_antennas = region.low.size
        self.rounding = ROUNDING + ROUNDING_PER_WAVELENGTH * region.high[-1]

    def root(self, positions: Array, eta: Array) -> Nodes:
        """The node that holds every placement, with a good design as its first guide."""
        low, high = (
            np.zeros((1, self.n_antennas)),
            np.full((1, self.n_antennas), float(self.region.slack > 0)),
        )
        if self.region.coupled:
            high[0, 0] = 0  # a shift of the whole array changes no gain
        x, eta, one = positions[None], eta[None], np.ones(1)
        return Nodes(low, high, np.inf * one, x, self._gram(x), eta, 0 * eta, one, one, 0 * one)

    def tighten(self, nodes: Nodes, target: float, room: float = np.inf) -> Nodes:
        """What is left of the nodes once placements whose margin cannot reach the target are cut away.

        ``room`` is how far the target lies above the best design's margin.
        """
        for weight in WEIGHTS:
            if len(nodes):
                progress.step()
                nodes, planes, coefficients = self._choose(nodes, target)
                nodes = self._cut(nodes, planes, coefficients, target, room)
                nodes = replace(nodes, gram=nodes.gram + weight * (self._gram(nodes.maximiser) - nodes.gram))
        return nodes

    def _gram(self, positions: Array) -> Array:
        rows = steering(np.append(0, self.waves), positions)
        return rows @ rows.conj().swapaxes(1, 2)

    def _choose(self, nodes: Nodes, target: float) -> tuple[Nodes, Planes, Array]:
        """A plane and coefficients for each node: those that would be exact for its average placement.

        The ridge regression of Bob's row on the others is the beam (B2). The plane touches at that beam's
        amplitudes and sets the coefficients' sizes, and the regression sets their phases. The two agree on
        the sizes once eta is at its fixed point, so we also take one step towards that.
        """
        n, eta, overlap = self.n_antennas, nodes.eta, nodes.gram[:, 1:, :1]
        ridge = np.linalg.solve(nodes.gram[:, 1:, 1:] + np.eye(eta.shape[1]) / eta[:, None], overlap)[..., 0]
        explained = ((overlap[..., 0].conj() * ridge).real + power(ridge) / eta).sum(-1, keepdims=True)
        residual = np.sqrt(np.maximum(n - explained, 0) + LEAST_RESIDUAL)
        amplitudes = np.clip(np.abs(ridge) / (eta * residual), LEAST_AMPLITUDE, np.sqrt(n))
        planes = tangent_planes(self.link, amplitudes, target, nodes.reach)

        change = np.log(np.clip(planes.slopes / (amplitudes * residual), *ETA_RANGE) / eta)
        turned = (change * nodes.eta_change * np.abs(ridge) * planes.slopes).sum(-1) < 0
        step = np.where(turned, nodes.eta_step / 2, np.minimum(nodes.eta_step * GROWTH, LONGEST_STEP))
        eta = np.clip(
            eta * np.exp(np.clip(step[:, None] * change, -LARGEST_CHANGE, LARGEST_CHANGE)), *ETA_RANGE
        )
        nodes = replace(nodes, eta=eta, eta_change=change, eta_step=step, reach=planes.reach)
        return nodes, planes, planes.slopes * np.exp(-1j * np.angle(ridge))

    def _cut(self, nodes: Nodes, planes: Planes, coefficients: Array, target: float, room: float) -> Nodes:
        """Apply the bound (C4) at every grid point, and keep the cells beside those not ruled out."""
        travels, values, error = maxima(self.region, self.waves, coefficients, nodes.low, nodes.high)
        amplitude = np.sqrt(self.n_antennas) * (1 + planes.slopes.sum(-1)) + np.abs(planes.intercept)
        allowance = self.rounding * (amplitude + (1 + np.abs(planes.margin)) / planes.steepness)
        intercept = planes.intercept - allowance
        largest = np.sqrt(np.maximum(values[:, 0].max(-1) + error, 0))
        bound = np.fmin(nodes.bound, planes.margin + planes.steepness * (largest - intercept))

        # Each test asks whether a point is ruled out, so that a NaN would rule nothing out.
        needed = np.maximum(intercept + (target - planes.margin) / planes.steepness, 0) ** 2 - error
        alive = ~(values < needed[:, None, None])
        step = travels[..., 1] - travels[..., 0]
        first, last = alive.argmax(-1), CELLS - alive[..., ::-1].argmax(-1)
        # An allowance above the room keeps the best design's node alive, however finely it is split.
        blur = allowance * planes.steepness
        nodes = replace(
            nodes,
            stalls=np.where((blur > room) & (bound - blur < target), np.inf, nodes.stalls),
            low=np.maximum(nodes.low, nodes.low + step * (first - 1)),
            high=np.minimum(nodes.high, nodes.low + step * (last + 1)),
            bound=bound,
            maximiser=self.region.low + self.region.slack * (nodes.low + step * values.argmax(-1)),
        )
        return nodes[alive.any(-1).all(-1) & ~(bound < target)]


def split(nodes: Nodes) -> Nodes:
    """Halve each node's widest interval at a grid point. A node that is too small stays whole."""
    rows, widths, step = np.arange(len(nodes)), nodes.high - nodes.low, grid_step(nodes.low, nodes.high)
    widest, whole = widths.argmax(-1), step <= FINEST
    middle = nodes.low[rows, widest] + step * np.floor(widths[rows, widest] / step / 2)
    high, low = nodes.high.copy(), nodes.low.copy()
    high[rows, widest] = low[rows, widest] = middle
    halves = [replace(nodes, high=high)[~whole], replace(nodes, low=low)[~whole]]
    return Nodes.join([*halves, replace(nodes, stalls=nodes.stalls + 1)[whole]])
