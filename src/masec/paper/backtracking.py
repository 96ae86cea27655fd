"""The line search that Algorithms 2 and 3 share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masec.support import checks, progress
from masec.support.checks import Array

RUNGS = 8  # step sizes tried in one NumPy call; the first that passes is taken, as if one by one
SMALLEST_STEP = 1e-30
ROUNDING = 1e-14  # by which, relatively, a value may fall short of the model

Step = tuple[Array, Array, Array]  # the new points, their values, and how many step sizes each took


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

    @cached_property
    def ladder(self) -> Array:
        """The first step sizes, as a column."""
        return self.step * self.shrink ** np.arange(RUNGS)[:, None]


def backtrack(
    objective: Callable[[Array], Array],
    project: Callable[[Array], Array],
    point: Array,
    value: Array,
    gradient: Array,
    settings: Settings,
) -> Step:
    """One projected ascent step from each of the points ``(B, 1, N)``, whose values are ``(B, 1)``.

    The step shrinks until the objective reaches the quadratic model (33). Its inner product is
    2 Re(aᴴb) for complex weights, and aᵀb for real positions. The trials lie along the middle axis.
    """
    progress.step()
    linear = (2 * gradient if point.dtype.kind == "c" else gradient).view(float)
    rows, least = np.arange(len(point)), value - ROUNDING * np.abs(value)
    steps, found = settings.ladder, None
    while True:
        candidates = project(point + steps * gradient)
        move, values = (candidates - point).view(float), objective(candidates)
        passed = values - least >= np.add.reduce((linear - move / steps) * move, -1)
        first = passed.argmax(1)
        done, step = (
            passed[rows, first],
            (candidates[rows, first, None], values[rows, first, None], first + 1),
        )
        if found is None:
            if np.count_nonzero(done) == done.size:  # as nearly always
                return step
            found, waiting = (point.copy(), value.copy(), 0 * rows), np.ones_like(done)
        done &= waiting
        found[0][done], found[1][done] = step[0][done], step[1][done]
        found[2][waiting] += np.where(done, step[2], RUNGS)[waiting]
        waiting &= ~done
        if not waiting.any() or steps[-1] < SMALLEST_STEP:
            return found
        steps = steps * settings.shrink**RUNGS
