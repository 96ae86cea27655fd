"""The exact tail of a sum of Rician powers, by saddle-point inversion of its moment generating function.

With line-of-sight powers ℓ and scattered powers s, the sum has Φ(u) = Π exp(ℓ u / (1 - s u)) / (1 - s u).
The integral (E2) of exp Ψ(u) = Φ(u) exp(-u t) / u up a contour, over 2πj, is P(sum ≥ t) if the contour passes
to the right of 0, or -P(sum < t) if to the left. We take the side with the smaller probability, pass through
the saddle point (E3), where nothing cancels, and apply the trapezoid rule on the hyperbola (E4), along which
the integrand dies quickly. Tags and symbols are those of the chapter "Exact outage".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from masec.channel import apply
from masec.support import checks
from masec.support.checks import Array

# The hyperbola leans this far from the vertical. Between 0 and π/4 no eavesdropper's factor can grow
# along it, however widely the powers are spread; halfway leaves the trapezoid rule the widest margin.
LEAN = np.pi / 8
CONTOUR_SCALE = 1.5  # the hyperbola's size, in widths of the saddle; empirical, like its steps and ends

SADDLE_TOLERANCE = 0.02  # in widths; (E2) holds for any crossing point, so near the saddle is enough
MAX_NEWTON_STEP = 3  # in log b, against overshooting where the slope is small; empirical
BRACKET = 100  # in log b, each side of the first guess: a generous 43 decades
MAX_ITERATIONS = 200  # a safeguard: about 60 bisections narrow that bracket to rounding

NO_SCATTER = 1e-24  # s / ℓ at which a power varies by only about 1e-12 of itself, and counts as constant
NO_THRESHOLD = 1e-17  # t / max s, which bounds P(sum < t); below this the tail rounds to 1
UNDERFLOW_MARGIN = 30  # the scatter's norm passes (2 √M + 30) √(max s) with probability below exp(-30²)
UNDERFLOW = -750  # a probability with a lower logarithm, or lower log-odds, is 0 as a float
MAX_POWERS = 4096  # bounds the memory of one call


class Odds(NamedTuple):
    """log(P / (1 - P)), which keeps its digits at both ends, and its derivatives."""

    value: Array
    by_threshold: Array
    by_los: Array


def on_hyperbola(v: Array, lean: Array | float) -> tuple[Array, Array]:
    """Eq. (E4): points and tangents at the parameters v, from the saddle and in units of its width."""
    nodes = CONTOUR_SCALE * (np.sin(lean) * (np.cosh(v) - 1) + 1j * np.cos(lean) * np.sinh(v))
    return nodes, CONTOUR_SCALE * (np.sin(lean) * np.sinh(v) + 1j * np.cos(lean) * np.cosh(v))


def hyperbola(step: float, end: float) -> tuple[Array, Array]:
    """The trapezoid rule's nodes and weights on the contour's upper half."""
    nodes, tangents = on_hyperbola(np.arange(step / 2, end, step), LEAN)
    return nodes, tangents * step / np.pi  # not 2π, since the lower half adds as much again


FINE = hyperbola(0.07, 6.2)  # to rounding error
COARSE = hyperbola(0.22, 5.0)  # to about 1e-5, for searches


def _gaussian_saddle(threshold: Array, los: Array, scatter: Array) -> tuple[Array, Array]:
    """Eq. (E3) for a Gaussian with the sum's mean and variance: 1 if u₀ is right of 0, else 0; and |u₀|."""
    excess = threshold - los.sum(-1) - scatter.sum()
    variance = 2 * los @ scatter + scatter @ scatter
    return (excess >= 0).astype(float), (np.abs(excess) + np.sqrt(excess**2 + 4 * variance)) / (2 * variance)


def saddle(threshold: Array, los: Array, scatter: Array) -> tuple[Array, Array, Array]:
    """Eq. (E3): the saddle point u₀, its width ω, and 1 / (1 - s u₀), with the largest s scaled to 1.

    Newton's method runs on log b, where u₀ = b / (1 + b) right of 0 and u₀ = -b left of it, so that no step
    can cross a singularity. It drives the log-ratio of the positive and negative terms of Ψ' to 0, and
    bisects where a step would leave the bracket.
    """
    right, guess = _gaussian_saddle(threshold, los, scatter)
    side, log_b = 2 * right - 1, np.log(guess)
    low, high = log_b - BRACKET, log_b + BRACKET
    b_coefficient = right[:, None] - side[:, None] * scatter  # gives 1 - s u₀ without cancellation
    for _ in range(MAX_ITERATIONS):
        b = np.exp(log_b)
        stretch = 1 + right * b  # b / |u₀|
        pole = stretch / b  # 1 / |u₀|
        r = stretch[:, None] / (1 + b_coefficient * b[:, None])
        scatter_mean, los_mean = scatter * r, los * r * r  # of each power, after exponential tilting
        variance = (scatter_mean * (scatter_mean + 2 * los_mean)).sum(-1)
        positive, negative = (scatter_mean + los_mean).sum(-1) + (1 - right) * pole, threshold + right * pole
        width = (variance + pole**2) ** -0.5  # 1 / √Ψ''
        unsettled = np.abs(positive - negative) * width > SADDLE_TOLERANCE
        if not unsettled.any():
            break
        residual = side * np.log(positive / negative)
        slope = ((variance + (1 - right) * pole**2) / positive + right * pole**2 / negative) * b / stretch**2
        low, high = np.where(residual < 0, log_b, low), np.where(residual < 0, high, log_b)
        trial = log_b - np.minimum(np.maximum(residual / slope, -MAX_NEWTON_STEP), MAX_NEWTON_STEP)
        log_b = np.where(unsettled, np.where((low < trial) & (trial < high), trial, (low + high) / 2), log_b)
    return side / pole, width, r


def tail_odds(threshold: Array, los: Array, scatter: Array, contour: tuple[Array, Array] = FINE) -> Odds:
    """The log-odds of (E2) for thresholds ``(B,)`` > 0, powers ``(B, M)`` and ``(M,)``, not all s = 0."""
    scale = scatter.max()
    threshold, los, scatter = threshold / scale, los / scale, scatter / scale
    u0, width, r = saddle(threshold, los, scatter)
    nodes, weights = contour
    du = width[:, None] * nodes
    u = u0[:, None] + du
    # Φ(u) exp(-u t) is taken relative to its value at the saddle, so that nothing overflows.
    log_peak = (np.log(r) + los * r * u0[:, None]).sum(-1) - u0 * threshold
    ratio = 1 / (1 - (scatter * r)[:, :, None] * du[:, None, :])  # (1 - s u₀) / (1 - s u)
    exponent = (((los * r * r)[:, None, :] @ ratio)[:, 0] - threshold[:, None]) * du
    terms = ratio.prod(1) * np.exp(exponent) * weights
    integral = (terms / u).imag.sum(-1)
    side = np.sign(u0)
    log_smaller = log_peak + np.log(side * integral * width)  # of the tail and its complement
    larger = -np.expm1(log_smaller)
    # Differentiating multiplies the integrand by -u for t, and by u / (1 - s u) for ℓ.
    to_odds = side / (integral * larger * scale)
    return Odds(
        side * (log_smaller - np.log(larger)),
        -terms.imag.sum(-1) * to_odds,
        r * apply(ratio, terms).imag * to_odds[:, None],
    )


def tail(threshold: float, los: Array, scatter: Array) -> float:
    """One tail probability, including the cases that need no integral."""
    constant = scatter <= NO_SCATTER * los
    threshold, los, scatter = threshold - los[constant].sum(), los[~constant], scatter[~constant]
    if not scatter.size:
        return float(threshold <= 0)
    if threshold <= NO_THRESHOLD * scatter.max():
        return 1.0
    # The root of the sum differs from that of its line-of-sight part by at most the scatter's norm.
    gap = np.sqrt(threshold) - np.sqrt(los.sum())
    if abs(gap) > (UNDERFLOW_MARGIN + 2 * np.sqrt(los.size)) * np.sqrt(scatter.max()):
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

    Returns
    -------
    float
        The tail probability, by saddle-point inversion.

    References
    ----------
    Al-Naffouri et al. (2016), for the integral; Trefethen and Weideman (2014), for the trapezoid rule on it.

    Examples
    --------
    >>> import masec
    >>> round(masec.leakage_tail(3, los_power=0, scatter_power=1), 4)  # Rayleigh fading: exp(-3)
    0.0498
    >>> round(masec.leakage_tail(3, los_power=[1, 0.5], scatter_power=[0.2, 0.1]), 4)
    0.0674
    """
    threshold = checks.scalar("threshold", threshold, allow_inf=True)
    checks.paired(los_power=los_power, scatter_power=scatter_power)
    los, scatter = checks.vector("los_power", los_power, 0), checks.vector("scatter_power", scatter_power, 0)
    if los.size > MAX_POWERS:
        raise ValueError(f"los_power has {los.size} values; give at most {MAX_POWERS}.")
    if scatter.size not in (1, los.size):
        raise ValueError(
            f"scatter_power has {scatter.size} values, but los_power has {los.size}; "
            "give one value, or one per eavesdropper."
        )
    return tail(threshold, los, np.broadcast_to(scatter, los.shape))
