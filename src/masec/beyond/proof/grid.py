"""The most that the residual R² of (C3) can be when each antenna has an interval, by dynamic programming.

An antenna's place is its travel from the region's lower bound, as a share of the slack. In the free region
the spacing rule then says that the travels ascend. All travels here are multiples of powers of two, and so
exact in floating point: no placement is lost between two intervals that meet.
"""

from typing import NamedTuple

import numpy as np

from masec.channel import power, steering
from masec.regions import Region
from masec.support.checks import Array

CELLS = 32  # across the widest interval, at most. From 16 to 64, the time of a proof hardly changes.
FINEST = 2.0**-48  # the least step, with bits to spare in a float
POINTS = np.arange(CELLS + 1)


class Maxima(NamedTuple):
    """R² on a grid, for a batch of B sets of intervals."""

    travels: Array  # (B, N, CELLS + 1) each antenna's grid points
    values: Array  # likewise: the most R² with this antenna at this point, or -inf if it cannot be there
    error: Array  # (B,) the most that a placement between grid points can add


def grid_step(low: Array, high: Array) -> Array:
    """The least power of two with which ``CELLS`` cells cover each antenna's interval.

    Intervals only shrink, and only to grid points, so their ends lie on every later grid too.
    """
    mantissa, exponent = np.frexp(np.maximum((high - low).max(-1) / CELLS, FINEST))
    return np.ldexp(1.0, exponent - (mantissa == 0.5))


def curvature(waves: Array, coefficients: Array) -> Array:
    """Eq. (C6): a bound on the second derivative of one antenna's term, from its Fourier coefficients."""
    waves, sizes = np.append(0, waves), np.insert(np.abs(coefficients), 0, 1, axis=-1)
    return ((sizes @ np.subtract.outer(waves, waves) ** 2) * sizes).sum(-1)


def _terms(waves: Array, coefficients: Array, first: Array, step: Array) -> Array:
    """|1 - Σ c exp(jkx)|² at each antenna's grid points, from its first position and the step."""
    steps, which = np.unique(step, return_inverse=True)
    at_first = coefficients[:, None, :] * steering(waves, first).swapaxes(1, 2)
    return power(1 - at_first @ steering(waves, steps[:, None] * POINTS)[which])


def _best_before(terms: Array, shifts: Array) -> Array:
    """The recursion (C5): for each antenna and grid point, the most that the antennas before it can add.

    ``shifts[:, n]`` says how many cells the grid of antenna n + 1 starts after that of antenna n.
    """
    before, rows = np.zeros_like(terms), np.arange(len(terms))[:, None]
    for n in range(terms.shape[1] - 1):
        so_far = np.maximum.accumulate(before[:, n] + terms[:, n], axis=-1)
        same_travel = POINTS + shifts[:, n, None]
        before[:, n + 1] = np.where(same_travel < 0, -np.inf, so_far[rows, same_travel.clip(0, CELLS)])
    return before


def maxima(region: Region, waves: Array, coefficients: Array, low: Array, high: Array) -> Maxima:
    """Maximise R² over the placements whose travels lie between ``low`` and ``high``, each ``(B, N)``."""
    step = grid_step(low, high)
    travels = low[..., None] + step[:, None, None] * POINTS
    terms = _terms(waves, coefficients, region.low + region.slack * low, region.slack * step)
    terms[travels > high[..., None]] = -np.inf
    if region.coupled:
        shifts = (np.diff(low) / step[:, None]).astype(np.int64)
        after = _best_before(terms[:, ::-1, ::-1], shifts[:, ::-1])[:, ::-1, ::-1]  # the rail, mirrored
        others = _best_before(terms, shifts) + after
    else:
        best = terms.max(-1, keepdims=True)
        others = best.sum(1, keepdims=True) - best
    error = (high > low).sum(-1) * curvature(waves, coefficients) * (region.slack * step) ** 2 / 8
    return Maxima(travels, terms + others, error)
