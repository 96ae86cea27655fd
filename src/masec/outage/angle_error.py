"""The tail when each eavesdropper's angle has an independent Gaussian error.

Each factor of the moment generating function becomes an average over one angle, so the cost is linear in
M. Such a factor can grow along a bent contour, so the contour here is a vertical line, and a smooth taper
sums its alternating terms (the Fourier-series method of Abate and Whitt, tilted to the saddle point).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfc, expit

from .. import checks, progress
from ..channel import Link, power, steering, wavenumbers
from ..checks import Array
from ..scenario import Scenario, per_eve
from .tail import Odds

DAMPING = 16.0  # the trapezoid rule's aliases are exp(-DAMPING) of the Chernoff bound
AGREEMENT = 1e-4  # two successive refinements must agree this well
MAX_ANGLES = 2**16  # per eavesdropper, before any refinement
MAX_TERMS = 2**26  # angles times contour nodes, per eavesdropper
CHUNK = 2**20  # array entries in memory at once


@dataclass(frozen=True)
class Quadrature:
    """Trapezoid nodes over the angle errors, and the number of nodes on the contour."""

    waves: Array  # (M, Q)
    log_weights: Array  # (Q,)
    n_terms: int

    @classmethod
    def of(
        cls, scenario: Scenario, positions: Array, threshold: float, least: float, fine: float, most: int
    ) -> "Quadrature":
        """Nodes for an array as wide as ``positions`` and an outage of at least ``least``.

        They must follow the ripple of the pattern, which grows with the aperture, and the edge where the
        leakage crosses the threshold, which sharpens with K. ``fine`` multiplies their density, and
        there are at most about ``most``.
        """
        link = Link.of(scenario)
        angles, errors = per_eve(scenario, "eve_deg"), per_eve(scenario, "angle_error_deg")
        reach = min(np.sqrt(-2 * np.log(max(least, 1e-300) * 1e-5)), 38)  # in standard deviations
        sharpness = np.sqrt(threshold / max(link.scatter.max(), threshold / 600))
        n_terms = int((24 + 3 * sharpness) * max(fine, 1))
        cosine = np.minimum(np.abs(np.cos(np.radians(angles))) + reach * np.radians(errors), 1)
        turn = 2 * np.pi * np.radians(errors) * cosine  # phase per wavelength and standard deviation
        swing = turn * np.linalg.norm(positions - positions.mean())  # bounds the amplitude's slope
        edge = np.minimum(
            6.4 * np.sqrt(per_eve(scenario, "k_factor")),  # as blurred by the scatter
            5.8 * (24 + 3 * sharpness) * np.sqrt(link.los / threshold),  # or by the taper
        )
        bandwidth = fine * np.hypot(6 + 2 * turn * np.ptp(positions), swing * edge).max()
        half = int(min(np.ceil(reach * bandwidth / (2 * np.pi)), max(most // 2, reach)))
        z = np.linspace(-reach, reach, 2 * half + 1)
        log_weights = -(z**2) / 2 - np.log(np.exp(-(z**2) / 2).sum())
        return cls(wavenumbers(angles[:, None] + errors[:, None] * z), log_weights, n_terms)


def _tilt(u: Array, los: Array, scatter: Array, log_weights: Array) -> tuple[Array, Array, Array]:
    """At a real u: 1 / (1 - s u), each angle's share of its factor, and log G(u)."""
    r = 1 / (1 - scatter * u[:, None])
    exponents = log_weights + los * (r * u[:, None])[..., None]
    top = exponents.max(-1)
    shares = np.exp(exponents - top[..., None])
    total = shares.sum(-1)
    return r, shares / total[..., None], (np.log(r * total) + top).sum(-1)


def averaged_odds(threshold: Array, los: Array, scatter: Array, quadrature: Quadrature) -> Odds:
    """The log-odds of the tail for thresholds ``(B,)`` > 0 and line-of-sight powers ``(B, M, Q)``."""
    t, log_weights, n = threshold, quadrature.log_weights, quadrature.n_terms
    # An angle that leaks this much is an outage whatever else happens. Capping it changes the result by
    # under 1e-5, and stops rare, huge leaks from dragging the saddle point away from the threshold.
    cap = np.maximum((np.sqrt(t[:, None]) + 3.1 * np.sqrt(scatter)) ** 2, 1.5 * t[:, None])[..., None]
    capped = np.minimum(los, cap)

    limit = 1 / np.maximum(scatter.max(), t / 3000)
    log_b = np.zeros_like(t)
    for step in 8 / 2.0 ** np.arange(12):  # bisect for the minimum of the Chernoff bound
        r, shares, _ = _tilt(limit * expit(log_b), capped, scatter, log_weights)
        mean = (scatter * r + r * r * (shares * capped).sum(-1)).sum(-1)
        log_b += np.where(mean < t, step, -step)
    c = limit * expit(log_b) - DAMPING / (2 * t)
    c = np.where(np.abs(c * t) < 0.01, -0.01 / t, c)  # keep off the removable singularity at 0

    r, shares, log_peak = _tilt(c, capped, scatter, log_weights)
    k = np.arange(n)
    u = c[:, None] + 1j * np.pi * k / t[:, None]
    ru = 1 / (1 - scatter[:, None] * u[:, None, :])
    drift = ru * u[:, None, :] - (r * c[:, None])[..., None]
    block = max(CHUNK // (drift.size), 1)
    blocks = [slice(q, q + block) for q in range(0, log_weights.size, block)]

    def turned(part: slice) -> Array:
        progress.step()
        return shares[..., part, None] * np.exp(capped[..., part, None] * drift[:, :, None, :])

    first = turned(blocks[0])
    averages = sum((turned(part).sum(2) for part in blocks[1:]), first.sum(2)) + 1e-200
    taper = (-1.0) ** k * erfc((k - n / 2) / (1 + n / 12)) / np.where(k == 0, 4, 2)
    terms = (averages * ru / r[..., None]).prod(1) * taper
    # Taking 1 off G(u) removes the pole, and with it every alias from the left of the threshold.
    whole = terms - np.exp(-log_peak)[:, None] * taper
    integral = (whole / u).real.sum(-1)
    # Below its own rounding error the sum says nothing more.
    integral = np.maximum(integral, 1e-15 * np.abs(terms / u).sum(-1))
    log_tail = np.minimum(log_peak - c * t + np.log(integral / t), -1e-9)
    rest = -np.expm1(log_tail)

    pull = (terms[:, None, :] * ru / averages)[..., None]
    by_los = np.concatenate([first @ pull, *(turned(part) @ pull for part in blocks[1:])], 2)[..., 0].real
    factor = 1 / (integral * rest)
    return Odds(
        log_tail - np.log(rest), -whole.real.sum(-1) * factor, by_los * (los < cap) * factor[:, None, None]
    )


@progress.shown("secrecy_outage")
def averaged_tail(scenario: Scenario, weights: Array, positions: Array, threshold: float) -> float:
    """The outage under angle error, with the nodes doubled until two results agree."""
    link = Link.of(scenario)

    def estimate(least: float, fine: int) -> tuple[float, int]:
        nodes = Quadrature.of(scenario, positions, threshold, least, fine, fine * MAX_ANGLES)
        progress.stage(f"averaging over {nodes.log_weights.size:,} angle errors")
        parts = np.array_split(nodes.waves.ravel(), nodes.waves.size * positions.size // CHUNK + 1)
        gains = np.concatenate([power(steering(part, positions) @ weights) for part in parts])
        los = link.los[:, None] * gains.reshape(nodes.waves.shape)
        sure = np.where(link.scatter == 0, los.min(-1), 0)  # leaks in every draw, so it lowers the threshold
        left, los = threshold - sure.sum(), los - sure[:, None]
        cost = nodes.log_weights.size * nodes.n_terms
        if left <= 1e-12 * threshold:
            return 1.0, cost
        if not link.scatter.any() and los.max(-1).sum() < left:
            return 0.0, cost
        return float(expit(averaged_odds(np.array([left]), los[None], link.scatter, nodes).value[0])), cost

    least = 1e-3
    value, cost = estimate(least, 1)
    while value < least and least > 1e-300:  # the outage may come from errors beyond the last node
        least = max(value / 2, least**3)
        value, cost = estimate(least, 1)
    fine, change = 1, np.inf
    while change > AGREEMENT and 4 * cost <= MAX_TERMS:
        fine, before = 2 * fine, value
        value, cost = estimate(least, fine)
        change = abs(value - before) / max(value, 1e-300)
    if change > 10 * AGREEMENT:
        checks.warn(
            f"The outage under angle_error_deg, {value:.3g}, did not settle to 1e-3 within the node limit. "
            "Check it with simulate_outage, or lower k_factor, span or angle_error_deg.",
            RuntimeWarning,
        )
    return value
