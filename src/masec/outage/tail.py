"""The exact tail of a sum of Rician powers, by inverting its moment generating function.

With line-of-sight powers m and scattered powers s, the sum has G(u) = Π exp(m u / (1 - s u)) / (1 - s u),
and the integral of G(u) exp(-u t) / (2πj u) up a contour is P(sum ≥ t) if the contour passes to the right
of 0, or -P(sum < t) if to the left. We take the side with the smaller probability, pass through the
saddle point, where nothing cancels, and follow a hyperbola, along which the integrand dies quickly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .. import checks
from ..channel import apply
from ..checks import Array

# The hyperbola leans this far from the vertical. Between 0 and π/4 no eavesdropper's factor can grow
# along it, however widely the powers are spread; halfway leaves the trapezoid rule the widest margin.
LEAN = np.pi / 8


class Odds(NamedTuple):
    """log(P / (1 - P)), which keeps its digits at both ends, and its derivatives."""

    value: Array
    by_threshold: Array
    by_los: Array


def hyperbola(step: float, end: float) -> tuple[Array, Array]:
    """Nodes and weights of the upper half of the contour, from the saddle and in units of its width."""
    v = np.arange(step / 2, end, step)
    nodes = 1.5 * (np.sin(LEAN) * (np.cosh(v) - 1) + 1j * np.cos(LEAN) * np.sinh(v))
    return nodes, 1.5 * (np.sin(LEAN) * np.sinh(v) + 1j * np.cos(LEAN) * np.cosh(v)) * step / np.pi


FINE = hyperbola(0.07, 6.2)  # to rounding error
COARSE = hyperbola(0.22, 5.0)  # to about 1e-5, for searches


def saddle(threshold: Array, los: Array, scatter: Array) -> tuple[Array, Array, Array]:
    """The saddle point c, its width, and 1 / (1 - s c), with the largest scattered power scaled to 1.

    Newton's method runs on log b, where c = b / (1 + b) right of 0 and c = -b left of it, so that no step
    can cross a singularity. It starts from the Gaussian approximation and keeps a bracket.
    """
    excess = threshold - los.sum(-1) - scatter.sum()
    variance = 2 * los @ scatter + scatter @ scatter
    right = (excess >= 0).astype(float)
    side = 2 * right - 1
    log_b = np.log((np.abs(excess) + np.sqrt(excess**2 + 4 * variance)) / (2 * variance))
    low, high = log_b - 100, log_b + 100
    opening = right[:, None] - side[:, None] * scatter
    for _ in range(200):
        b = np.exp(log_b)
        stretch = 1 + right * b
        pole = stretch / b  # 1 / |c|
        r = stretch[:, None] / (1 + opening * b[:, None])
        sr, mrr = scatter * r, los * r * r
        bend = (sr * (sr + 2 * mrr)).sum(-1)
        rising, falling = (sr + mrr).sum(-1) + (1 - right) * pole, threshold + right * pole
        width = (bend + pole**2) ** -0.5
        unsettled = np.abs(rising - falling) * width > 0.02
        if not unsettled.any():
            break
        miss = side * np.log(rising / falling)
        slope = ((bend + (1 - right) * pole**2) / rising + right * pole**2 / falling) * b / stretch**2
        low, high = np.where(miss < 0, log_b, low), np.where(miss < 0, high, log_b)
        trial = log_b - np.minimum(np.maximum(miss / slope, -3), 3)
        log_b = np.where(unsettled, np.where((low < trial) & (trial < high), trial, (low + high) / 2), log_b)
    return side / pole, width, r


def tail_odds(threshold: Array, los: Array, scatter: Array, contour: tuple[Array, Array] = FINE) -> Odds:
    """The log-odds of the tail for thresholds ``(B,)`` > 0, powers ``(B, M)`` and ``(M,)``, not all s = 0."""
    scale = scatter.max()
    threshold, los, scatter = threshold / scale, los / scale, scatter / scale
    c, width, r = saddle(threshold, los, scatter)
    du = width[:, None] * contour[0]
    u = c[:, None] + du
    # Every factor is taken relative to its value at the saddle, so that nothing overflows.
    ratio = 1 / (1 - (scatter * r)[:, :, None] * du[:, None, :])
    drift = ((los * r * r)[:, None, :] @ ratio)[:, 0] - threshold[:, None]
    terms = ratio.prod(1) * np.exp(drift * du) * contour[1]
    integral = (terms / u).imag.sum(-1)
    side = np.sign(c)
    log_peak = (np.log(r) + los * r * c[:, None]).sum(-1) - c * threshold
    log_small = log_peak + np.log(side * integral * width)
    large = -np.expm1(log_small)
    factor = side / (integral * large * scale)
    return Odds(
        side * (log_small - np.log(large)),
        -terms.imag.sum(-1) * factor,
        r * apply(ratio, terms).imag * factor[:, None],
    )


def tail(threshold: float, los: Array, scatter: Array) -> float:
    """One tail probability, including the cases that need no integral."""
    steady = scatter <= 1e-24 * los  # nothing random that a float could show
    threshold, los, scatter = threshold - los[steady].sum(), los[~steady], scatter[~steady]
    if not scatter.size:
        return float(threshold <= 0)
    if threshold <= 1e-17 * scatter.max():
        return 1.0
    # The root of the sum differs from that of its line-of-sight part by at most the scatter's norm.
    gap = np.sqrt(threshold) - np.sqrt(los.sum())
    if abs(gap) > (30 + 2 * np.sqrt(los.size)) * np.sqrt(scatter.max()):
        return float(gap < 0)
    return float(expit(tail_odds(np.array([threshold]), los[None], scatter).value[0]))


def leakage_tail(threshold: float, los_power: ArrayLike, scatter_power: ArrayLike) -> float:
    r"""The probability that :math:`\sum_i |X_i + Y_i|^2` reaches ``threshold``.

    The :math:`Y_i` are independent, circular complex Gaussian. The relative error is below 1e-9 for
    results down to 1e-200; results below about 1e-308 are 0.

    Parameters
    ----------
    threshold
        One number, in the unit of the powers.
    los_power
        :math:`|X_i|^2`, one per eavesdropper, up to 4096 of them.
    scatter_power
        :math:`\mathbb{E}|Y_i|^2`: one value for all, or one each. Zero is allowed.
    """
    threshold = checks.scalar("threshold", threshold, allow_inf=True)
    los, scatter = checks.vector("los_power", los_power, 0), checks.vector("scatter_power", scatter_power, 0)
    if los.size > 4096:
        raise ValueError(f"los_power has {los.size} values; give at most 4096.")
    if scatter.size not in (1, los.size):
        raise ValueError(
            f"scatter_power has {scatter.size} values, but los_power has {los.size}; "
            "give one value, or one per eavesdropper."
        )
    return tail(threshold, los, np.broadcast_to(scatter, los.shape))
