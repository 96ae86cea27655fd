"""The last digits: L-BFGS-B on the exact objective, over weights and positions together.

Two changes of variables make the problem well scaled, with simple bounds: one for the beam, and one for the
positions. Each maps the optimiser's variables to a design, and a gradient back by the chain rule.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from masec.channel import position_gradient, power, steering, unit, weight_gradient
from masec.regions import Region
from masec.support.checks import Array

from .beam import implied_eta
from .objective import Objective

MAX_ITERATIONS = 400
MEMORY = 20  # past steps in L-BFGS-B's model of the curvature; twice its default, as steps are dear
TOLERANCE, TOLERANCE_UNDER_ERROR = 1e-9, 1e-7  # in log-odds; under angle error the outage is good to 1e-3
LEAST_SUM = 1e-12  # the gaps' variables keep this share of their sum, since all zeros would be no placement
LEAST_SLOPE, LEAST_WAVE = 0.01, 1e-3  # keep the scales finite where the objective is flat


class Polished(NamedTuple):
    value: float
    beam: Array  # with phases relative to Bob's
    positions: Array
    converged: bool
    an_fraction: float = 0.0


def value_and_gradients(objective: Objective, beam: Array, positions: Array) -> tuple[float, Array, Array]:
    """The objective of a beam of any norm, with the Wirtinger derivative ∂/∂w* and with ∂/∂x."""
    rows, norm = steering(objective.waves, positions), power(beam).sum()
    at_bob, amplitudes = beam.sum(), rows @ beam
    bob_gain, gains = power(at_bob) / norm, power(amplitudes) / norm
    (value,), (by_bob,), (slopes,) = objective(bob_gain[None], gains[None])
    by_norm = by_bob * bob_gain + slopes @ gains
    by_beam = by_bob * at_bob + weight_gradient(rows, amplitudes, slopes) - by_norm * beam
    return value, by_beam / norm, position_gradient(objective.waves, rows, beam, amplitudes, slopes) / norm


class BeamVariables:
    """A preconditioned change of the beam, which also keeps its nulls while the antennas move.

    The objective's curvature in the beam is about the matrix R of (B2), which is huge in the directions that
    would fill a null. So a variable z changes the beam by R^(-1/2) z. Moving the antennas fills the nulls
    too, and to first order we add the change of beam that R says would make up for it.
    """

    def __init__(self, waves: Array, eta: Array, beam: Array, positions: Array) -> None:
        rows = steering(waves, positions) * np.sqrt(eta)[:, None]  # R = I + rowsᴴ rows
        left, singular, self.basis = np.linalg.svd(rows, full_matrices=False)
        leak_by_position = left.conj().T @ (1j * waves[:, None] * rows * beam)
        self.beam, self.positions = beam, positions
        self.shrink = (1 + singular**2) ** -0.5 - 1  # R^(-1/2) - I, in that basis
        self.compensation = -(singular / (1 + singular**2))[:, None] * leak_by_position

    def to_beam(self, z: Array, positions: Array) -> Array:
        in_basis = self.shrink * (self.basis @ z) + self.compensation @ (positions - self.positions)
        return self.beam + z + in_basis @ self.basis.conj()

    def gradients(self, by_beam: Array) -> tuple[Array, Array]:
        """From ∂/∂w*: the gradient in z, and the beam's share of the gradient in the positions."""
        in_basis = self.basis @ by_beam
        by_z = 2 * (by_beam + (self.shrink * in_basis) @ self.basis.conj())
        return by_z, 2 * (in_basis.conj() @ self.compensation).real


class LinearVariables:
    """Variables that each move the antennas along a direction, from the region's ``low`` to its ``high``.

    In boxes, each antenna has its own. An ``even`` array has one, which stretches it.
    """

    def __init__(self, region: Region, positions: Array, length: float, even: bool) -> None:
        index = np.arange(positions.size)
        directions = index[None] / np.linalg.norm(index - index.mean()) if even else np.eye(index.size)
        self.directions = length * directions
        coordinates = self.directions / power(self.directions).sum(-1, keepdims=True)
        self.start, self.low, self.high = (coordinates @ x for x in (positions, region.low, region.high))

    def to_positions(self, y: Array) -> Array:
        return y @ self.directions

    def gradient(self, y: Array, positions: Array, by_positions: Array) -> Array:
        return self.directions @ by_positions


class GapVariables:
    """The N + 1 gaps that share out the slack in proportion. The spacing rule then only asks for y ≥ 0."""

    def __init__(self, region: Region, positions: Array, length: float) -> None:
        self.packed, self.slack = region.low, region.slack
        self.start = np.maximum(np.diff(positions - region.low, prepend=0, append=self.slack), 0) / length
        self.low, self.high = np.zeros_like(self.start), np.full_like(self.start, np.inf)
        self.low[self.start.argmax()] = LEAST_SUM * self.start.max()

    def to_positions(self, y: Array) -> Array:
        return self.packed + self.slack * y[:-1].cumsum() / y.sum()

    def gradient(self, y: Array, positions: Array, by_positions: Array) -> Array:
        # A wider gap pushes on the antennas after it, and takes its share from all the gaps.
        after = np.append(by_positions[::-1].cumsum()[::-1], 0)
        return (self.slack * after - by_positions @ (positions - self.packed)) / y.sum()


def position_variables(
    region: Region, positions: Array, length: float, even: bool = False
) -> GapVariables | LinearVariables:
    """Variables for these positions that need only bounds, in units of ``length``."""
    if region.coupled:
        return GapVariables(region, positions, length)
    return LinearVariables(region, positions, length, even)


def descend(
    evaluate: Callable[[Array], tuple[float, Array]], start: Array, low: Array, high: Array, **options: Any
) -> OptimizeResult:
    """L-BFGS-B on a function that returns its value and its gradient."""
    settings: Any = options
    return minimize(evaluate, start, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=settings)


def polish(
    objective: Objective, region: Region | None, beam: Array, positions: Array, even: bool = False
) -> Polished:
    """Descend from one design to a local optimum.

    Without a ``region`` the antennas stay put. With ``even``, they stay evenly spaced.
    """
    n, beam, waves = positions.size, unit(beam), objective.waves
    if region is None or region.rigid:
        region, even = Region(positions, positions, 0, coupled=False), False
    gains = power(beam.sum())[None], power(steering(waves, positions) @ beam)[None]
    (first_value,), (eta,), (by_bob,) = implied_eta(objective, *gains)

    # In these units of the objective and of length, the curvature is roughly 1 in every variable.
    scale = 2 * n * max(-by_bob, LEAST_SLOPE)
    length = np.sqrt(n) / max(np.sqrt(eta @ waves**2 / eta.sum()), LEAST_WAVE)
    of_beam = BeamVariables(waves, eta, beam, positions)
    of_positions = position_variables(region, positions, length, even)

    def to_design(variables: Array) -> tuple[Array, Array]:
        x = of_positions.to_positions(variables[2 * n :])
        return of_beam.to_beam(variables[: 2 * n].view(complex), x), x

    def evaluate(variables: Array) -> tuple[float, Array]:
        w, x = to_design(variables)
        value, by_beam, by_x = value_and_gradients(objective, w, x)
        by_z, through_beam = of_beam.gradients(by_beam)
        by_y = of_positions.gradient(variables[2 * n :], x, by_x + through_beam)
        return (value - first_value) / scale, np.concatenate([by_z.view(float), by_y]) / scale

    unbounded = np.full(2 * n, np.inf)
    start = np.append(np.zeros(2 * n), of_positions.start)
    low, high = np.append(-unbounded, of_positions.low), np.append(unbounded, of_positions.high)
    ftol = (TOLERANCE if objective.quadrature is None else TOLERANCE_UNDER_ERROR) / scale
    gtol = np.sqrt(ftol / 10)  # the value's error is the gradient's, squared
    result = descend(evaluate, start, low, high, maxiter=MAX_ITERATIONS, maxcor=MEMORY, ftol=ftol, gtol=gtol)
    w, x = to_design(result.x)
    value = float(first_value + result.fun * scale)
    return Polished(value, unit(w), region.project(x), converged=result.nit < MAX_ITERATIONS)
