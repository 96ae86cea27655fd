"""Slow, plain calculations that share no code with the package, and generated scenarios."""

import mpmath as mp
import numpy as np
from scipy import optimize, stats

import masec

FIG6 = masec.paper.SETUPS[6]


def mp_tail(t, los, scatter):
    """The tail in 25 digits, by adaptive quadrature along a straight ray from the saddle point."""
    with mp.workdps(25):
        top = mp.mpf(max(scatter))
        t, pairs = t / top, [(m / top, s / top) for m, s in zip(los, scatter)]

        def integrand(u):
            exponent, product = -u * t, u
            for m, s in pairs:
                exponent += m * u / (1 - s * u)
                product *= 1 - s * u
            return mp.exp(exponent) / product

        upper = t > sum(m + s for m, s in pairs)
        low, high = (mp.mpf(0), mp.mpf(1)) if upper else (mp.mpf(-1e12), mp.mpf(0))
        for _ in range(80):
            c = (low + high) / 2
            rising = sum(s / (1 - s * c) + m / (1 - s * c) ** 2 for m, s in pairs) - 1 / c > t
            low, high = (low, c) if rising else (c, high)
        width = mp.sqrt(sum(s * (s + 2 * m / (1 - s * c)) / (1 - s * c) ** 2 for m, s in pairs) + c**-2) ** -1
        ray, peak = width * mp.expjpi(0.35), integrand(c)
        area, error = mp.quad(
            lambda v: (integrand(c + ray * v) / peak * ray).imag / width,
            [0, 1, 3, 8, 25, 80, 250, 800],
            method="gauss-legendre",
            maxdegree=6,
            error=True,
        )
        assert error < 1e-12
        return float((not upper) + area * width * peak / mp.pi)


def gains(weights, positions, angles_deg):
    phases = 2 * np.pi * np.outer(np.sin(np.radians(angles_deg)), positions)
    return abs(np.exp(1j * phases) @ weights) ** 2 / np.vdot(weights, weights).real


def powers(s, g):
    """From a scenario and the gains: the threshold of (9), and the powers of (13), for finite K."""
    snr = 10 ** (s.power_db / 10) / s.noise_power
    k = np.broadcast_to(s.k_factor, len(s.eve_deg))
    scatter = np.asarray(s.eve_path_gain) / (k + 1)
    return ((1 + snr * s.bob_path_gain * g[0]) / 2**s.secrecy_rate - 1) / snr, k * scatter * g[1:], scatter


def leakage(scenario, weights, positions):
    return powers(scenario, gains(weights, positions, [scenario.bob_deg, *scenario.eve_deg]))


def marcum_outage(scenario, weights, positions):
    """The outage from SciPy's noncentral chi-square law, for eavesdroppers with equal statistics."""
    t, los, scatter = leakage(scenario, weights, positions)
    assert np.ptp(scatter) == 0
    return stats.ncx2.sf(max(2 * t / scatter[0], 1e-3), 2 * los.size, 2 * los.sum() / scatter[0])


def best_outage_at(scenario, positions):
    """For one eavesdropper, the best beam lies on an arc from the null to MRT; search the arc."""
    bob, eve = np.exp(
        -2j * np.pi * np.outer(np.sin(np.radians([scenario.bob_deg, *scenario.eve_deg])), positions)
    )
    along = eve * np.vdot(eve, bob) / len(positions)
    return optimize.minimize_scalar(
        lambda share: marcum_outage(scenario, bob - (1 - share) * along, positions),
        bounds=(0, 1),
        options={"xatol": 1e-5},
    ).fun


def random_scenario(seed, **changes):
    """Unequal eavesdroppers, few enough to be nulled."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 9)
    m, bob = rng.integers(1, min(n, 5)), rng.uniform(-50, 50)
    return masec.Scenario(
        n_antennas=n,
        span=(n - 1) * rng.uniform(0.55, 1.3),
        bob_deg=bob,
        eve_deg=bob + rng.choice([-1, 1], m) * rng.uniform(4, 30, m),
        k_factor=rng.uniform(0.5, 12, m),
        eve_path_gain=rng.uniform(0.4, 3, m),
        bob_path_gain=rng.uniform(1, 2),
        noise_power=rng.uniform(0.5, 2),
        power_db=rng.uniform(12, 30),
        secrecy_rate=rng.uniform(1, 3),
    ).replace(**changes)


def link(*values, **more):
    names = "n_antennas", "span", "bob_deg", "eve_deg", "k_factor", "power_db", "secrecy_rate"
    return masec.Scenario(**dict(zip(names, values, strict=True)), **more)


def rugged_scenario(seed):
    """A long rail and barely more antennas than eavesdroppers, which gives very many local optima."""
    rng = np.random.default_rng(seed)
    m = rng.integers(3, 7)
    n = m + rng.integers(1, 3)
    return masec.Scenario(
        n_antennas=n,
        span=n * rng.uniform(1, 3),
        bob_deg=rng.uniform(-50, 50),
        eve_deg=rng.uniform(-80, 80, m),
        k_factor=rng.uniform(2, 30, m),
        eve_path_gain=rng.uniform(0.3, 1, m),
        power_db=15,
        secrecy_rate=rng.integers(2, 4),
    )


def random_design(scenario, seed):
    """A beam between MRT and a null, with some noise, at random positions in the boxes."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(*masec.boxes(scenario))
    noise = rng.normal(size=x.size) + 1j * rng.normal(size=x.size)
    return masec.zero_forcing(scenario, x) + 0.2 * masec.mrt(scenario, x) + 0.03 * noise, x


def taylor_order(function, point, slope_along, direction):
    """How the error of a first-order model falls with the step: 2 if the slope is right, 1 if not."""
    errors = [abs(function(point + h * direction) - function(point) - h * slope_along) for h in (1e-4, 1e-5)]
    return np.log10(errors[0] / errors[1])
