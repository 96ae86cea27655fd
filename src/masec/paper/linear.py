"""Section IV-A: the line through the inverse gamma function, and Algorithm 1, which bisects on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, roots_legendre

from masec.support import checks, progress
from masec.support.checks import Array

FIT_RANGE = (1.0, 20.0)  # the paper gives none; published results rely on this, though (0, 6) does better
TAU = 0.01
NODES, NODE_WEIGHTS = roots_legendre(64)


def linear_model(epsilon: ArrayLike, *, fit_range: ArrayLike = FIT_RANGE) -> tuple[Array, Array]:
    """κ(ε) and ρ(ε) for 0 ≤ ε < 1.

    They are the slope and intercept of the least-squares line through the ε-quantile of the gamma law,
    as its shape f₁ runs over ``fit_range``. The paper gives no range. Good designs have f₁ near the number
    of eavesdroppers, so ``(0, 6)`` makes a stronger baseline than the default.

    Returns
    -------
    kappa, rho : numpy.ndarray
        The slope and the intercept, each in the shape of ``epsilon``.

    References
    ----------
    Hu et al. (2024), Section IV-A, Figs. 3 and 4.

    Examples
    --------
    >>> import masec
    >>> kappa, rho = masec.paper.linear_model([0.5, 0.9])
    >>> kappa.round(2).tolist(), rho.round(2).tolist()
    ([1.0, 1.22], [-0.32, 1.81])
    """
    levels = checks.numbers("epsilon", epsilon, 0, 1)
    if (levels == 1).any():
        raise ValueError("epsilon must be below 1, where the quantile is infinite.")
    ends = checks.vector("fit_range", fit_range, 0)
    if ends.size != 2 or ends[0] >= ends[1]:
        raise ValueError(f"fit_range must be two rising numbers such as (1, 20), not {fit_range!r}.")
    middle, half = ends.mean(), (ends[1] - ends[0]) / 2
    quantiles = gammaincinv(middle + half * NODES, levels[..., None])
    kappa = 1.5 * quantiles @ (NODES * NODE_WEIGHTS) / half
    return kappa, quantiles @ NODE_WEIGHTS / 2 - kappa * middle


@dataclass(frozen=True)
class Bisection:
    """The result of Algorithm 1.

    Attributes
    ----------
    epsilon
        The largest level found feasible, or 0 if none was.
    solution
        What the solver returned at that level or, if none was feasible, at the lowest one tried.
    history
        Each level tried, with the solver's optimal value there.
    """

    epsilon: float
    solution: Any
    history: tuple[tuple[float, float], ...]


def bisect_batch(
    solve: Callable[[Array, Array], tuple[Array, Any]],
    size: int,
    tau: float,
    fit_range: ArrayLike,
) -> list[Bisection]:
    """Algorithm 1 for ``size`` problems in step; ``solve`` returns a value and a solution for each."""
    tau = checks.scalar("tau", tau, 1e-9, 0.5)
    low, high = np.zeros(size, int), np.full(size, int(np.ceil(1 / tau - 1e-9)))  # in units of tau
    kept: list[Any] = [None] * size
    history: list[list[tuple[float, float]]] = [[] for _ in range(size)]
    while (open_ := np.flatnonzero(high - low > 1)).size:
        level = (low + high) // 2
        progress.stage(f"{(high - low).max():,} levels left to bisect")
        values, solutions = solve(*linear_model(level * tau, fit_range=fit_range))
        for i in open_:
            history[i].append((round(float(level[i] * tau), 12), float(values[i])))
            if values[i] > 0:
                low[i], kept[i] = level[i], solutions[i]
            else:
                high[i] = level[i]
                kept[i] = kept[i] if low[i] else solutions[i]
    return [Bisection(round(float(low[i] * tau), 12), kept[i], tuple(history[i])) for i in range(size)]


@progress.shown("Algorithm 1")
def bisection(
    solve: Callable[[float, float], tuple[float, Any]], *, tau: float = TAU, fit_range: ArrayLike = FIT_RANGE
) -> Bisection:
    """Algorithm 1: maximise γ(f₁, f₂) for any f₁ and f₂, by bisection on the level ε.

    Parameters
    ----------
    solve
        ``solve(kappa, rho)`` solves (P3.4). It returns the maximum of f₂ - κ f₁ - ρ, or any number of the
        same sign, and the point that reaches it.
    tau
        The spacing of the grid of levels.
    fit_range
        As in :func:`linear_model`.

    Returns
    -------
    Bisection
        The largest feasible level, the point that ``solve`` returned there, and each level tried.

    References
    ----------
    Hu et al. (2024), Section IV-A, Algorithm 1.

    Examples
    --------
    >>> import masec
    >>> def solve(kappa, rho):  # a single point, with f₁ = 5 and f₂ = 8
    ...     return 8 - kappa * 5 - rho, "the point"
    >>> masec.paper.bisection(solve).epsilon  # γ(5, 8) is 0.90
    0.9
    """

    def solve_one(kappa: Array, rho: Array) -> tuple[Array, Any]:
        value, solution = solve(float(kappa[0]), float(rho[0]))
        return np.array([checks.scalar("the value from solve", value, allow_inf=True)]), [solution]

    return bisect_batch(solve_one, 1, tau, fit_range)[0]
