"""The last digits: L-BFGS-B on the exact objective, over weights and positions together."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ..channel import position_gradient, power, steering, unit, weight_gradient
from ..checks import Array
from ..regions import Region
from .beam import fair_prices
from .objective import Objective

MAX_ITERATIONS = 400


class Polished(NamedTuple):
    value: float
    beam: Array  # with phases relative to Bob's
    positions: Array
    converged: bool


def value_and_gradients(objective: Objective, beam: Array, positions: Array) -> tuple[float, Array, Array]:
    """The objective of a beam of any norm, with ∂/∂w* and ∂/∂x."""
    rows, norm = steering(objective.waves, positions), power(beam).sum()
    at_bob, amplitudes = beam.sum(), rows @ beam
    bob_gain, gains = power(at_bob) / norm, power(amplitudes) / norm
    (value,), (by_bob,), (slopes,) = objective(bob_gain[None], gains[None])
    by_beam = (
        by_bob * at_bob
        + weight_gradient(rows, amplitudes, slopes)
        - (by_bob * bob_gain + slopes @ gains) * beam
    )
    return value, by_beam / norm, position_gradient(objective.waves, rows, beam, amplitudes, slopes) / norm


def polish(objective: Objective, region: Region | None, beam: Array, positions: Array) -> Polished:
    """Descend from one design to a local optimum. Without a ``region`` the antennas stay put.

    Two changes of variables make the problem well scaled, with simple bounds. The beam moves in
    coordinates that soften the stiff directions of its nulls, and follows the antennas so as to keep those
    nulls. In the free region the antennas move through the N + 1 gaps that share out the slack.
    """
    n, beam = positions.size, unit(beam)
    rows = steering(objective.waves, positions)
    gains = power(beam.sum())[None], power(rows @ beam)[None]
    (level,), (by_bob,), _ = objective(*gains)
    prices = fair_prices(objective, *gains)[1][0]
    rows *= np.sqrt(prices)[:, None]
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    soften = (1 + singular**2) ** -0.5 - 1
    follow = -(singular / (1 + singular**2))[:, None] * (
        left.conj().T @ (1j * objective.waves[:, None] * rows * beam)
    )
    scale = 2 * n * max(-by_bob, 0.01)  # roughly the objective's curvature in the beam
    length = np.sqrt(n) / max(np.sqrt(prices @ objective.waves**2 / prices.sum()), 1e-3)

    if region is None or region.slack < 1e-12:
        region = Region(positions, positions, 0, coupled=False)
    if region.coupled:
        start = np.maximum(np.diff(positions - region.low, prepend=0, append=region.slack), 0) / length
        low, high = np.zeros(n + 1), np.full(n + 1, np.inf)
    else:
        start, low, high = positions / length, region.low / length, region.high / length
    slack = region.slack

    def unpack(z: Array) -> tuple[Array, Array]:
        shift, y = z[: 2 * n].view(complex), z[2 * n :]
        x = region.low + slack * y[:-1].cumsum() / (y.sum() + 1e-300) if region.coupled else y * length
        return beam + shift + (soften * (right @ shift) + follow @ (x - positions)) @ right.conj(), x

    def evaluate(z: Array) -> tuple[float, Array]:
        w, x = unpack(z)
        value, by_beam, by_x = value_and_gradients(objective, w, x)
        stiff = right @ by_beam
        by_x = by_x + 2 * (stiff.conj() @ follow).real
        if region.coupled:
            behind = np.append(by_x[::-1].cumsum()[::-1], 0)
            by_y = (slack * behind - by_x @ (x - region.low)) / (z[2 * n :].sum() + 1e-300)
        else:
            by_y = by_x * length
        by_shift = 2 * (by_beam + (soften * stiff) @ right.conj())
        return (value - level) / scale, np.concatenate([by_shift.view(float), by_y]) / scale

    free = np.full(2 * n, np.inf)
    result = minimize(
        evaluate,
        np.concatenate([np.zeros(2 * n), start]),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(np.append(-free, low), np.append(free, high)),
        options={
            "maxiter": MAX_ITERATIONS,
            "maxcor": 20,
            "ftol": 1e-9 / scale,
            "gtol": 1e-5 / np.sqrt(scale),
        },
    )
    w, x = unpack(result.x)
    return Polished(
        float(level + result.fun * scale), unit(w), region.project(x), result.nit < MAX_ITERATIONS
    )
