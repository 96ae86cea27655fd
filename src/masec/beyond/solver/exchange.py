"""Exchange moves: take one antenna out, and put it back wherever on the rail it adds most to the SLNR.

The SLNR is the least cost of a ridge regression, with one observation per antenna. A new antenna at x adds
its own squared residual, |1 - Σ c* exp(jkx)|², over one plus its leverage. That residual is the term that the
proof of optimality maximises, and one product of matrices gives it for the whole rail.
"""

import numpy as np

from masec.channel import apply, power, steering
from masec.regions import Region
from masec.support import progress
from masec.support.checks import Array

MOVES = 8  # per placement. Half as many miss more optima, and twice as many find hardly more.
SITES_PER_RIPPLE = 4  # enough to land on the right peak, which the ascent then climbs
MAX_SITES = 512  # per move. A longer rail is sampled, differently each time.
BATCH = 1024  # placements at once, which bounds the memory
CLEARANCE = 0.8  # of the spacing: a site may be a little too near a neighbour, who is then pushed aside


def slnr_added(waves: Array, positions: Array, eta: Array, sites: Array, paired: bool = False) -> Array:
    """By how much one more antenna raises the SLNR of each placement ``(B, N)``, at each of the sites.

    ``paired`` placements are symmetric about 0, and gain an antenna at -x as well. The two have conjugate
    residuals and the same leverage, and a cross leverage says how much of what they add is the same.
    """
    rows, new = steering(waves, positions), steering(waves, sites)
    adjoint, added = rows.conj().swapaxes(1, 2), [new, new.conj()] if paired else [new]
    if waves.size > positions.shape[1]:  # the same from the smaller system
        weighted = adjoint * eta
        cross = [(weighted.reshape(-1, waves.size) @ h).reshape(*positions.shape, sites.size) for h in added]
        solved = np.linalg.inv(weighted @ rows + np.eye(positions.shape[1])) @ cross[0]
        residual = 1 - solved.sum(1)
        leverages = [eta @ (h.conj() * new) - (c.conj() * solved).sum(1) for h, c in zip(added, cross)]
    else:
        inverse = np.linalg.inv(rows @ adjoint + np.diag(1 / eta))  # applied to every site
        residual = 1 - apply(inverse, rows.sum(-1)).conj() @ new
        products = ((h.conj()[:, None] * new).reshape(-1, sites.size) for h in added)
        leverages = [inverse.reshape(len(positions), -1) @ product for product in products]
    own = 1 + np.maximum(leverages[0].real, 0)
    if not paired:
        return power(residual) / own
    shared = (leverages[1].conj() * residual**2).real
    return 2 * (own * power(residual) - shared) / np.maximum(own**2 - power(leverages[1]), 1)


def exchange(waves: Array, region: Region, positions: Array, eta: Array, rng: np.random.Generator) -> Array:
    """The placements of the free region after ``MOVES`` exchanges, each of an antenna drawn at random."""
    if len(positions) > BATCH:
        parts = np.array_split(positions, len(positions) // BATCH + 1)
        return np.concatenate([exchange(waves, region, part, eta, rng) for part in parts])
    span, rows = region.high[-1], np.arange(len(positions))[:, None, None]
    ripples = span * np.ptp(np.append(0, waves)) / (2 * np.pi)
    count = min(int(SITES_PER_RIPPLE * (ripples + 1)), MAX_SITES)
    step = span / count
    near = np.arange(-(reach := int(CLEARANCE * region.spacing / step)), reach + 1)
    for _ in range(MOVES):
        progress.step()
        offset = rng.random()
        sites = np.clip((np.arange(count + 2) - offset) * step, 0, span)  # both ends are always sites
        positions = rng.permuted(positions, axis=1)
        added = slnr_added(waves, positions[:, 1:], eta, sites)
        taken = np.rint(positions[:, 1:, None] / step + offset).astype(int) + near
        added[rows, taken.clip(0, count + 1)] = -1
        positions[:, 0] = sites[added.argmax(-1)]
    return region.project(np.sort(positions))
