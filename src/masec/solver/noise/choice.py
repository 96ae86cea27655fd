"""From candidate placements to the best design with noise, or to the one without if that is no worse."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ... import progress
from ...channel import Link
from ...checks import Array
from ...design import Design, revised
from ...outage.form import noise_level
from ...outage.noise import STANDARD_ERROR
from ...regions import Region
from ...scenario import LENGTH_TOLERANCE, Scenario
from ..ascent import ELITE, successive_halving
from ..beam import ETA_RANGE, lowest
from ..finish import report
from ..polish import Polished
from ..search import random_starts
from .rough import NormalFit, Rough
from .sampled import polish_on_draws, quick_outage

# The SLNR does not see whether the eavesdroppers can cancel the noise's line of sight. So its best placements
# are taken from several groups of starts, for variety, and some of the starts themselves join them.
GROUPS, UNASCENDED = 4, 256
DESCENTS, FINALISTS = 6, 2  # candidates refined on the rough outage, and then on draws
SAME = 1e-3  # rough log-outages this close are taken for one design, or its mirror image
CLOSE = 0.06  # a finalist's log-outage on the draws may be this far behind, and still win when scored in full
SAME_PLACE, SAME_BEAM = 0.1, 0.99  # in wavelengths, and in overlap: two finalists this alike count as one
CLEAR_GAIN = 3 * STANDARD_ERROR  # by which an estimate must beat the exact outage without noise
LEAST_GAIN = 1e-6  # and by which an exact outage must, to be worth any noise
RARE = -2  # below this logarithm the typical weight ranks well; above it, the normal fit is tried too


class Start(NamedTuple):
    value: float  # of a stand-in
    beam: Array
    positions: Array
    fraction: float


def candidates(scenario: Scenario, region: Region, starts: int, rng: np.random.Generator) -> Array:
    """Placements with a high SLNR at the weights that noise implies, after an even one and some random ones.

    Without scatter, the eavesdroppers' SINR under MRT falls as the SLNR for eta = q · los rises. The noise
    that comes by scatter adds to their own, and lowers that weight.
    """
    link, n = Link.of(scenario), scenario.n_antennas
    q = noise_level(link, 0.5, max(n, 2))
    eta = np.clip(q * link.los / (1 + q * link.scatter * (n - 1)), *ETA_RANGE)
    positions = random_starts(region, starts, rng)
    positions[0] = region.low + region.slack * np.linspace(0, 1, n)
    groups, waves = np.array_split(positions, min(GROUPS, starts)), link.waves[1:] - link.waves[0]
    ascended = [successive_halving(waves, region, group, eta) for group in groups]
    return np.concatenate([positions[:UNASCENDED], *ascended])


def shortlist(scenario: Scenario, placements: Array) -> Iterator[tuple[Rough, Array, Array]]:
    """The placements worth refining, each with a stand-in that suits it, and its settings.

    All placements are first ranked at the settings that suit the first one.
    """
    progress.stage("ranking placements for noise")
    for kind in (Rough, NormalFit):
        rough = kind(scenario)
        settings = rough.descend(None, rough.scan(placements[:1])[0][0], placements[0])[1]
        kept = placements[lowest(rough(np.tile(settings, (len(placements), 1)), placements), ELITE, SAME)]
        grid, values = rough.scan(kept)
        enough = kind is Rough and (values.min() < RARE or rough.waves.shape[1] == 1)
        for i in np.argsort(values, kind="stable")[: DESCENTS if enough and not rough.exact else FINALISTS]:
            yield rough, kept[i], grid[i]
        if enough:
            return


def _refined(
    scenario: Scenario, placements: Array, region: Region | None, allowed: Callable[[Array], Array]
) -> list[Start]:
    """Designs from a descent on a stand-in, without repeats."""
    found: list[Start] = []

    def keep(rough: Rough, value: float, settings: Array, x: Array) -> None:
        if all(abs(value - other.value) > SAME for other in found):
            (beam,), (fraction,) = rough.design(settings[None], x[None])
            found.append(Start(value, beam, x, fraction))

    for rough, x, settings in shortlist(scenario, placements):
        progress.stage("refining a design with noise")
        value, settings, moved = rough.descend(region, settings, x)
        gaps = np.sort(np.diff([moved, allowed(moved)]))
        if np.ptp(gaps, axis=0).max() <= LENGTH_TOLERANCE:  # at most shifted or mirrored
            keep(rough, value, settings, allowed(moved))
        else:  # on a motor's grid, the start may be the better of the two
            for placement in (moved, x):
                keep(rough, *rough.descend(None, settings, allowed(placement)))
    if isinstance(rough, NormalFit):  # it is too rough to rule out the two obvious placements
        for x in placements[:2]:
            keep(rough, *rough.descend(None, settings, allowed(x)))
    return found


def with_noise(
    plain: Design,
    placements: Array,
    region: Region | None = None,
    allowed: Callable[[Array], Array] = lambda positions: positions,
) -> Design:
    """The best of ``plain`` and of designs with noise, at its positions or from these placements.

    They move within ``region``, if there is one, and ``allowed`` then maps each to the placement to use.
    """
    scenario = plain.scenario
    if scenario.n_antennas == 1:
        return revised(plain, message="no noise: Bob would hear all of it from one antenna")
    if plain.outage == 0:
        return revised(plain, message="no noise: the outage is 0 without it")
    found = _refined(scenario, np.vstack([plain.positions, placements]), region, allowed)
    if Rough(scenario).exact:
        value, beam, x, fraction = min(found, key=lambda start: start.value)
        return _best_of(plain, [(Polished(value, beam, x, converged=True), fraction)], LEAST_GAIN)

    progress.stage("polishing on sampled channels")
    if len(found) > FINALISTS:
        found.sort(key=lambda start: quick_outage(scenario, start.positions, start.beam, start.fraction))
    polished = []
    for _, beam, x, fraction in found[:FINALISTS]:
        value, beam, fraction, converged = polish_on_draws(scenario, x, beam, fraction)
        polished.append((Polished(value, beam, x, converged), fraction))
    return _best_of(plain, polished, CLEAR_GAIN)


def _rivals(best: Polished, other: Polished) -> bool:
    """Whether the other design is close enough behind, and different enough, to be scored in full too."""
    moved = np.abs(best.positions - other.positions).max() > SAME_PLACE
    turned = abs(np.vdot(best.beam, other.beam)) < SAME_BEAM
    return bool(other.value <= best.value + CLOSE and (moved or turned))


def _best_of(plain: Design, polished: list[tuple[Polished, float]], gain: float) -> Design:
    first, *others = sorted(polished, key=lambda entry: entry[0].value)
    close = [first, *(entry for entry in others if _rivals(first[0], entry[0]))]
    best = min((report(plain.scenario, *entry) for entry in close), key=lambda design: design.outage)
    if best.outage < plain.outage * (1 - gain):
        return best
    return revised(plain, message="no noise: it did not clearly lower the outage")
