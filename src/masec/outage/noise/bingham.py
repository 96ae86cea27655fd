"""The complex Bingham distribution: unit vectors v with a density proportional to exp(vᴴ K v).

Only the eigenvalues of K matter, and the functions take them in ascending order, over leading batch axes.
In the eigenvectors' basis the phases of v are uniform, and its squared entries are exponential variables that
are conditioned to sum to 1.
"""

import numpy as np
from scipy.special import gammaln

from masec.channel import phasor
from masec.outage.tail import COARSE
from masec.support.checks import Array

NEWTON_STEPS = 4  # any b > 0 is valid, and these come near enough to the best


def _saddle(gaps: Array) -> Array:
    """The b with Σ 1 / (b + gap) = 1, by Newton's method on the reciprocal, which is nearly linear."""
    b = np.ones((*gaps.shape[:-1], 1))
    for _ in range(NEWTON_STEPS):
        terms = 1 / (b + gaps)
        total = terms.sum(-1, keepdims=True)
        b = b + total * (total - 1) / (terms * terms).sum(-1, keepdims=True)
    return b


def log_constant(eigenvalues: Array) -> Array:
    """The logarithm of the mean of exp(vᴴ K v) over the unit sphere, to about 1e-5.

    That mean is (M - 1)! times the inverse Laplace transform of 1 / Π (z - eigenvalue), at 1. Partial
    fractions would give it too, but they cancel where eigenvalues are close.
    """
    gaps = eigenvalues[..., -1:] - eigenvalues
    b = _saddle(gaps)
    terms = 1 / (b + gaps)
    width = (terms * terms).sum(-1) ** -0.5
    nodes, weights = COARSE
    step = -width[..., None] * nodes  # the hyperbola of the exact tail, opening to the left
    product = np.ones_like(step)
    for term in np.moveaxis(terms, -1, 0):
        product *= 1 + term[..., None] * step
    integral = width * (phasor(step.imag, np.exp(step.real)) / product @ weights).imag
    return (
        gammaln(gaps.shape[-1]) + eigenvalues[..., -1] + b[..., 0] + np.log(terms).sum(-1) + np.log(integral)
    )


def draw(eigenvalues: Array, rng: np.random.Generator) -> Array:
    """One vector for each row of ``eigenvalues``, in the eigenvectors' basis.

    Normalised Gaussian vectors are the candidates of a rejection sampler (Kent et al., 2018).
    """
    gaps, m = eigenvalues[:, -1:] - eigenvalues, eigenvalues.shape[1]
    precision = _saddle(gaps) + gaps
    shares, pending = np.empty_like(gaps), np.arange(len(gaps))
    while pending.size:
        trial = rng.standard_exponential((pending.size, m)) / precision[pending]
        shares[pending] = trial = trial / trial.sum(-1, keepdims=True)
        y = (precision[pending] * trial).sum(-1)  # the ratio of the densities is yᴹ exp(-y), highest at M
        pending = pending[rng.standard_exponential(pending.size) < y - m - m * np.log(y / m)]
    return phasor(2 * np.pi * rng.random(gaps.shape), np.sqrt(shares))
