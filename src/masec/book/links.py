"""What a chapter reads off its link, and what it does where a method does not apply."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from masec import channel
from masec.beamformers import zero_forcing
from masec.design import Design
from masec.regions import packed
from masec.scenario import PER_EAVESDROPPER, Scenario, per_eve
from masec.support.checks import Array

__all__ = ["applicable", "draw_channels", "fading", "free_length", "gains", "least_power_db", "nearest"]
__all__ += ["nominal", "nulls", "packed", "sine_gap", "spread", "threshold", "wavenumbers"]


def spread(link: Scenario) -> Array:
    """Even positions over the whole rail."""
    return np.linspace(0, link.span, link.n_antennas)


def wavenumbers(link: Scenario) -> Array:
    """2π sin θ of eq. (2), for Bob and then each eavesdropper."""
    return channel.wavenumbers(np.append(link.bob_deg, link.eve_deg))


def gains(link: Scenario, w: Array, x: Array) -> Array:
    """The beam gains at Bob and then at each eavesdropper."""
    return channel.beam_gain(w, x, np.append(link.bob_deg, link.eve_deg))


def fading(link: Scenario) -> tuple[Array, Array]:
    """Each eavesdropper's Rician factor K and path gain β."""
    if np.isinf(link.k_factor).any():
        raise ValueError("This chapter's formulas need some scatter; for k_factor = inf, use 1000 or so.")
    return per_eve(link, "k_factor"), per_eve(link, "eve_path_gain")


def threshold(link: Scenario, bob_gain: Array | float) -> Array | float:
    """The threshold t of eq. (9)."""
    ratio, noise = 2**link.secrecy_rate, link.noise_power / 10 ** (link.power_db / 10)
    return (link.bob_path_gain * bob_gain - (ratio - 1) * noise) / ratio


def least_power_db(link: Scenario) -> float:
    """The power at which MRT just carries the rate to Bob. A rate of nearly 0 counts as 0.01."""
    needed = (2 ** max(link.secrecy_rate, 0.01) - 1) * link.noise_power
    return float(10 * np.log10(needed / (link.bob_path_gain * link.n_antennas)))


def draw_channels(link: Scenario, x: Array, draws: int, seed: int = 0) -> Array:
    """The eavesdroppers' channels (1) at their nominal angles, in the shape (draws, M, N)."""
    k, beta = (values[:, None] for values in fading(link))
    direct = np.exp(1j * np.outer(wavenumbers(link)[1:], x))
    real, imag = np.random.default_rng(seed).normal(size=(2, draws, *direct.shape))
    return np.sqrt(beta / (k + 1)) * (np.sqrt(k) * direct + (real + 1j * imag) / np.sqrt(2))


def nominal(link: Scenario) -> Scenario:
    """The link with exact angles, as the paper takes them."""
    if np.any(link.angle_error_deg):
        print("The derivation takes the angles as exact, so its checks leave out angle_error_deg.")
    return link.replace(angle_error_deg=0)


def nearest(link: Scenario) -> Scenario:
    """The link with only the eavesdropper whose wavenumber is nearest to Bob's, at her nominal angle."""
    k = wavenumbers(link)
    index = abs(k[1:] - k[0]).argmin()
    hers = {name: per_eve(link, name)[index] for name in PER_EAVESDROPPER}
    return link.replace(**hers | {"angle_error_deg": 0})


def sine_gap(link: Scenario) -> float:
    """D, the gap between the sines of Bob's angle and the nearest eavesdropper's."""
    return float(np.ptp(wavenumbers(nearest(link))) / (2 * np.pi))


def free_length(link: Scenario) -> float:
    """Eq. (Z3): the shortest even array with a free null on the nearest eavesdropper, or inf if none."""
    n, gap = link.n_antennas, sine_gap(link)
    turns = max(np.ceil(n * gap * link.min_spacing), 1)
    return (n - 1) / n * (turns + (turns % n == 0)) / gap if gap > 1e-9 else np.inf


def applicable(link: Scenario, schemes: Mapping[str, Callable[[Scenario], Design]]) -> dict[str, Design]:
    """Each scheme's design. Those that refuse the link are left out, and one sentence says why."""
    designs: dict[str, Design] = {}
    refused: dict[str, list[str]] = {}
    for name, scheme in schemes.items():
        try:
            designs[name] = scheme(link)
        except ValueError as reason:
            refused.setdefault(str(reason), []).append(name)
    for why, names in refused.items():
        print(f"{why} (Left out: {', '.join(names)}.)")
    return designs


def nulls(link: Scenario, arrays: Mapping[str, Array]) -> dict[str, Design]:
    """Zero forcing from each of these arrays that allows it."""

    def nulling(x: Array, link: Scenario) -> Design:
        return Design(link, zero_forcing(link, x), x)

    return applicable(link, {name: partial(nulling, x) for name, x in arrays.items()})
