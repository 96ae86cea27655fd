"""The line search that Algorithms 2 and 3 share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import checks, progress
from ..checks import Array

RUNGS = 8  # step sizes tried in one NumPy call; the first that passes is taken, as if one by one
SMALLEST_STEP = 1e-30


@dataclass(frozen=True)
class Settings:
    """What the paper leaves open: δ, χ, and when to stop."""

    step: float = 1.0
    shrink: float = 0.5
    tolerance: float = 1e-7
    max_iterations: int = 20_000

    @classmethod
    def checked(cls, step: float, shrink: float, tolerance: float, max_iterations: int) -> "Settings":
        return cls(
            checks.scalar("step", step, 0, 1e6, positive=True),
            checks.scalar("shrink", shrink, 0.01, 0.99),
            checks.scalar("tolerance", tolerance, 0),
            checks.count("max_iterations", max_iterations, 1e7),
        )


def backtrack(
    objective: Callable[[Array], Array],
    project: Callable[[Array], Array],
    point: Array,
    value: Array,
    gradient: Array,
    settings: Settings,
) -> tuple[Array, Array, Array]:
    """One projected ascent step from each row of ``point``: the new points, their values, and the trials.

    The step shrinks until the objective reaches the quadratic model (33). Its inner product is
    2 Re(aᴴb) for complex weights, and aᵀb for real positions.
    """
    progress.step()
    twice = 2 if point.dtype.kind == "c" else 1
    rows = np.arange(len(point))
    steps = settings.step * settings.shrink ** np.arange(RUNGS)[:, None, None]
    new_point, new_value, trials, waiting = point, value, np.zeros_like(rows), np.ones(len(point), bool)
    while True:
        candidates = project(point + steps * gradient)
        move = candidates - point
        values = objective(candidates)
        model = ((twice * gradient - move / steps).conj() * move).real.sum(-1)
        passed = values - value >= model - 1e-14 * np.abs(value)
        first = passed.argmax(0)
        done = waiting & passed[first, rows]
        new_point = np.where(done[:, None], candidates[first, rows], new_point)
        new_value = np.where(done, values[first, rows], new_value)
        trials += np.where(done, first + 1, RUNGS * waiting)
        waiting = waiting & ~done
        if not waiting.any() or steps[-1] < SMALLEST_STEP:
            return new_point, new_value, trials
        steps = steps * settings.shrink**RUNGS
