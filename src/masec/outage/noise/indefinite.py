"""The exact tail of a difference of Rician powers, by the contour integral of ``tail``.

The form is λ₊|X₊|² - λ₋|X₋|² - c‖X‖², eq. (N6). Its moment generating function is that of a sum, with the
powers of the last two terms negative, so it has singularities on both sides of the origin. Arrays have a
row per case and one column per term, the positive one first.
"""

import numpy as np
from scipy.special import expit

from masec.outage.tail import LEAN, UNDERFLOW, on_hyperbola
from masec.support.checks import Array

BISECTION_STEPS = 64 / 2.0 ** np.arange(19)  # find a logit between -128 and 128, to within 3e-4
# Where the line of sight outweighs the scatter ℓ / s times, the integrand can grow like exp(lean² ℓ / 4s)
# along the hyperbola. So the lean shrinks as the root of that ratio grows, and the step with it.
LEAN_TIMES_ROOT, LEAST_LEAN, STEPS_PER_LEAN = 2, 1e-5, 5
BLOCK = 64  # nodes that are added at a time
NEGLIGIBLE = 1e-13  # a node this small ends the contour; straight up from there, the integrand only shrinks
LAST_NODE = 40  # a safeguard: the nodes shrink at least like exp(-v), so they are negligible before this


def _saddle(t: Array, los: Array, scatter: Array, counts: Array) -> Array:
    """The root of Ψ' between 0 and the nearest singularity, on the side with the smaller probability."""
    right = t >= (los + counts * scatter).sum(-1)
    limit = 1 / np.where(right, scatter[:, 0], scatter.min(-1))
    logit = np.zeros_like(t)
    for step in BISECTION_STEPS:
        u = limit * expit(np.minimum(logit, 30))  # any further would round to the singularity itself
        r = 1 / (1 - scatter * u[:, None])
        slope = (r * (counts * scatter + los * r)).sum(-1) - t - 1 / u
        logit += np.where(slope * u < 0, step, -step)
    return u


def _integral(t: Array, los: Array, scatter: Array, counts: Array, u0: Array) -> Array:
    """Eq. (E2) over the integrand's peak, for powers that are already tilted to the saddle point ``u0``."""
    width = ((scatter * (counts * scatter + 2 * los)).sum(-1) + u0**-2) ** -0.5
    lean = np.clip(LEAN_TIMES_ROOT / np.sqrt(1 + los[:, 0] / scatter[:, 0]), LEAST_LEAN, LEAN)
    step, total = lean / STEPS_PER_LEAN, np.zeros_like(t)
    rows, first, size = np.arange(t.size), 0, BLOCK
    while rows.size:
        v = step[rows, None] * (np.arange(first, first + size) + 0.5)
        du, tangent = (width[rows, None] * part for part in on_hyperbola(v, lean[rows, None]))
        factor = 1 - scatter[rows, :, None] * du[:, None]
        exponent = (los[rows, :, None] * du[:, None] / factor - counts[:, None] * np.log(factor)).sum(1)
        exponent -= t[rows, None] * du
        alive = np.minimum.accumulate((exponent.real > np.log(NEGLIGIBLE)) & (v < LAST_NODE), axis=1)
        terms = np.exp(np.where(alive, exponent, -np.inf)) * tangent / (u0[rows, None] + du)
        total[rows] += terms.imag.sum(-1) * step[rows] / np.pi
        rows, first = rows[alive[:, -1]], first + size
        size = BLOCK * int(np.clip(first // BLOCK, 1, max(2**12 // (rows.size + 1), 1)))  # bounds the memory
    return total


def log_tail(t: Array, los: Array, scatter: Array, counts: Array) -> Array:
    """The logarithm of the probability that the form reaches ``t`` > 0.

    Term i is a sum of ``counts[i]`` powers, each with the scattered power ``scatter[:, i]``, and with
    ``los[:, i]`` of line of sight between them. Beyond underflow, the result is Chernoff's bound.
    """
    los, scatter, counts = los[:, counts > 0], scatter[:, counts > 0], counts[counts > 0]
    u0 = _saddle(t, los, scatter, counts)
    r = 1 / (1 - scatter * u0[:, None])
    smaller = (counts * np.log(r) + los * r * u0[:, None]).sum(-1) - u0 * t
    seen = smaller > UNDERFLOW
    integral = _integral(t[seen], (los * r * r)[seen], (scatter * r)[seen], counts, u0[seen])
    smaller[seen] += np.log(np.abs(integral))
    return np.where(u0 > 0, smaller, np.log1p(-np.exp(np.where(u0 > 0, -np.inf, smaller))))
