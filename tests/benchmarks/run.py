"""Prints the tables of the performance page. Run it with `make bench`."""

import platform
import time
import tracemalloc
import warnings
from functools import partial

import gx2
import numpy as np
import scipy
from fastlmmclib.quadform import qf
from scipy import optimize, special

import masec
from masec.beyond.solver.beam import slnr
from masec.beyond.solver.objective import Objective
from masec.beyond.solver.polish import value_and_gradients
from masec.paper import GRIDS, SCHEMES, SETUPS
from yardsticks import mp_tail, random_scenario, rugged_scenario


def timed(function, *arguments, repeats=1):
    """The result, and the shortest of the times in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
    return result, min(times)


def table(title, header, rows):
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|")


def slsqp(s):
    """16 starts of SciPy's SLSQP on the log of (19), with finite differences; the best one's exact outage."""
    n, rng = s.n_antennas, np.random.default_rng(0)
    waves = 2 * np.pi * np.sin(np.radians([s.bob_deg, *s.eve_deg]))
    k = np.broadcast_to(s.k_factor, len(s.eve_deg))
    scatter, snr = np.asarray(s.eve_path_gain) / (k + 1), 10 ** (s.power_db / 10) / s.noise_power
    spacing = optimize.LinearConstraint(np.diff(np.eye(3 * n)[2 * n :], axis=0), s.min_spacing)

    def log_outage(z):
        g = abs(np.exp(1j * np.outer(waves, z[2 * n :])) @ (z[:n] + 1j * z[n : 2 * n])) ** 2 / np.sum(
            z[: 2 * n] ** 2
        )
        t = max(((1 + snr * s.bob_path_gain * g[0]) / 2**s.secrecy_rate - 1) / snr, 0)
        mean, variance = scatter @ (1 + k * g[1:]), scatter**2 @ (1 + 2 * k * g[1:])
        return np.log(max(special.gammaincc(mean**2 / variance, t * mean / variance), 1e-300))

    ends = []
    for _ in range(16):
        x = np.arange(n) * s.min_spacing + np.sort(rng.uniform(0, s.span - (n - 1) * s.min_spacing, n))
        w = masec.zero_forcing(s, x) + masec.mrt(s, x) / 4
        bounds = [(None, None)] * (2 * n) + [(0, s.span)] * n
        start, options = np.concatenate([w.real, w.imag, x]), {"ftol": 1e-9, "maxiter": 300}
        ends.append(
            optimize.minimize(
                log_outage, start, method="SLSQP", bounds=bounds, constraints=spacing, options=options
            )
        )
    z = min(ends, key=lambda end: end.fun).x
    return masec.secrecy_outage(s, z[:n] + 1j * z[n : 2 * n], z[2 * n :])


def optimisers():
    cases = {f"Fig. {n}": SETUPS[n] for n in (6, 7, 9, 13)} | {"Fig. 10, L = 14": SETUPS[10].replace(span=14)}
    cases |= {f"generated {seed}": random_scenario(seed) for seed in range(5)}
    rows, speedups = [], []
    for name, s in cases.items():
        ours, seconds = timed(masec.optimize, s, repeats=3)
        rivals = [
            timed(lambda s: SCHEMES["MA+OB"](s).outage, s),
            timed(slsqp, s),
            timed(lambda s: SCHEMES["MA+ZF"](s).outage, s),
        ]
        speedups.append([t / seconds for _, t in rivals])
        cells = [f"{t / seconds:.3g}× / {outage / ours.outage:.3f}" for outage, t in rivals]
        rows.append([name, f"{s.n_antennas}, {len(s.eve_deg)}", f"{1e3 * seconds:.0f} ms", *cells])
    rows.append(["geometric mean", "", "", *(f"{v:.3g}×" for v in np.exp(np.log(speedups).mean(0)))])
    table(
        "Optimisers: time / outage, over optimize's",
        ["Scenario", "N, M", "`optimize`", "MA+OB", "SLSQP", "MA+ZF"],
        rows,
    )


def proofs():
    sweeps = [masec.sweep(SETUPS[n], GRIDS[n], {"": masec.optimize}, progress=False) for n in GRIDS]
    figures = [design.scenario for sweep in sweeps for design in sweep["design"]]
    rugged = [rugged_scenario(seed) for seed in range(1000, 1060)]
    groups = {
        "Figs. 8 to 13": figures,
        "generated": [random_scenario(seed) for seed in range(1000, 1040)],
        "rugged, M = 3 or 4": [s for s in rugged if len(s.eve_deg) <= 4],
        "rugged, M = 5 or 6": [s for s in rugged if len(s.eve_deg) > 4],
        "crowded": [
            SETUPS[6].replace(n_antennas=14, span=span, eve_deg=np.linspace(-70, 80, 12), secrecy_rate=2)
            for span in (15, 20, 30)
        ],
    }
    rows = []
    for name, scenarios in groups.items():
        found, searches = zip(*(timed(masec.optimize, s) for s in scenarios))
        results, seconds = zip(*(timed(masec.certify, s, "free", 1e-3, 20) for s in scenarios))
        gaps = [1 - r.lower_bound / r.design.outage for r in results]
        misses = np.array([1 - r.design.outage / d.outage for r, d in zip(results, found)])
        rows.append(
            [
                name,
                f"{sum(r.proved for r in results)} of {len(results)}",
                f"{np.median(seconds):.2g} s, {np.median(np.divide(seconds, searches)):.2g}×",
                f"{max(gaps):.2%}",
                f"{sum(misses > 0.003)}, worst {misses.max():.1%}",
            ]
        )
    table("Proofs", ["Scenarios", "Proved", "Median time", "Widest gap", "Misses of `optimize`"], rows)


def steps():
    def jammed(seed, m, rate):
        rng = np.random.default_rng(seed)
        bob, *eves, span = rng.uniform([-50, *[-80] * m, 4], [50, *[80] * m, 13])
        return SETUPS[6].replace(span=span, bob_deg=bob, eve_deg=eves, power_db=15, secrecy_rate=rate)

    rugged = [rugged_scenario(seed) for seed in range(1000, 1030)]
    groups = {f"rugged, step 1/{k}": (rugged, 1 / k, False) for k in (2, 4, 8)}
    groups["rugged, step 1/2, 1° of error"] = [s.replace(angle_error_deg=1) for s in rugged[:10]], 0.5, False
    for m, rate, count in (1, 4.3, 20), (3, 2.5, 10):
        groups[f"M = {m}, step 1/2, with noise"] = [jammed(seed, m, rate) for seed in range(count)], 0.5, True
    rows = []
    for name, (scenarios, step, noisy) in groups.items():
        search, results = partial(masec.optimize, artificial_noise=noisy), []
        for s in scenarios:
            s = s.replace(span=step * np.floor(s.span / step))
            (ours, seconds), (smooth, unstepped) = timed(search, s, "free", step), timed(search, s)
            rounded = masec.best_beam(s, step * np.floor(smooth.positions / step + 0.5 + 1e-9), noisy)
            longer = [search(s, "free", step, seed, starts=1024).outage for seed in (1, 2)]
            best = min(ours.outage, rounded.outage, *longer)
            results.append([ours.outage / best, rounded.outage / best, seconds, seconds / unstepped])
        *ratios, seconds, slower = np.transpose(results)
        misses = [f"{sum(r > 1.01)} of {r.size}, worst {r.max():.3g}×" for r in ratios]
        rows.append([name, *misses, f"{np.median(seconds):.2g} s, {np.median(slower):.2g}×"])
    table("A motor's grid", ["Scenarios", "Misses of `optimize`", "Misses of rounding", "Median time"], rows)


def angle_error():
    link = SETUPS[6].replace(k_factor=10, power_db=15)
    rugged = {"n_antennas": 6, "span": 13.8, "bob_deg": -37.3, "eve_deg": [-49.1, -9.1, -29.2]}
    cases = [
        SETUPS[6],
        link.replace(span=20, eve_deg=56.25),
        link.replace(n_antennas=6, span=10, eve_deg=[20, 55, 70]),
        link.replace(n_antennas=16, span=24, eve_deg=[20, 35, 52, 70]),
        link.replace(power_db=25, secrecy_rate=1.6, **rugged),
        rugged_scenario(4008),
    ]
    rows = []
    for exact in cases:
        s = exact.replace(angle_error_deg=1)
        d, seconds = timed(masec.optimize, s, repeats=3)
        scoring = timed(masec.secrecy_outage, s, d.weights, d.positions, repeats=3)[1]
        ratio = seconds / timed(masec.optimize, exact, repeats=3)[1]
        longer = [masec.optimize(s, rng=seed, starts=1024).outage for seed in (1, 2, 3)]
        seeds = np.array([masec.optimize(s, rng=seed).outage for seed in range(16)])
        misses = seeds / min(*longer, *seeds) - 1
        size = f"{s.n_antennas}, {len(s.eve_deg)}, {s.span:.3g}"
        times = f"{1e3 * scoring:.2g} ms", f"{seconds:.2g} s", f"{ratio:.0f}×"
        rows.append([size, *times, f"{sum(misses > 0.01)}, worst {misses.max():.1%}"])
    header = ["N, M, span", "`secrecy_outage`", "`optimize`", "Time ÷ time at exact angles"]
    table("Angle error", [*header, "Misses in 16 seeds"], rows)


def jamming():
    noisy = partial(masec.optimize, artificial_noise=True)
    cases = {
        "Fig. 6": SETUPS[6],
        "Fig. 6, 1° of error": SETUPS[6].replace(angle_error_deg=1),
        "Fig. 7": SETUPS[7],
        "Fig. 7, 1° of error": SETUPS[7].replace(angle_error_deg=1),
        "Fig. 13, M = 3": SETUPS[13].replace(eve_deg=SETUPS[13].eve_deg[:3]),
        "Fig. 13": SETUPS[13],
    }
    rows = []
    for name, s in cases.items():
        d, seconds = timed(noisy, s)
        scoring = timed(masec.secrecy_outage, s, d.weights, d.positions, d.an_fraction, repeats=2)[1]
        ratio = seconds / timed(masec.optimize, s, repeats=2)[1]
        rate = f"{timed(masec.max_rate, s, 0.01, noisy)[1]:.2g} s" if len(s.eve_deg) == 1 else ""
        size = f"{s.n_antennas}, {len(s.eve_deg)}"
        rows.append(
            [name, size, f"{d.outage:.1e}", f"{scoring:.2g} s", f"{seconds:.2g} s", f"{ratio:.0f}×", rate]
        )
    header = [
        "Setting",
        "N, M",
        "Outage",
        "`secrecy_outage`",
        "`optimize`",
        "Time ÷ time without noise",
        "`max_rate`",
    ]
    table("Artificial noise", header, rows)


def tails():
    def by_gx2(t, los, scatter):
        return gx2.cdf(t, scatter / 2, np.full(los.size, 2), 2 * los / scatter, 0, 0, side="upper")

    def by_davies(t, los, scatter):
        return qf(t, scatter / 2, np.full(los.size, 2, "int32"), 2 * los / scatter, acc=1e-12)[0]

    los, rows = np.array([1.0, 2.0, 0.5, 0.2]), []
    for spread, scatter in {"4": np.geomspace(1, 0.25, 4), "1e6": np.geomspace(1, 1e-6, 4)}.items():
        for target in (1e-2, 1e-6, 1e-12, 1e-100):
            t = optimize.brentq(
                lambda t, s=scatter, p=target: np.log(masec.leakage_tail(t, los, s) / p), 1, 400
            )
            true, cells = mp_tail(t, los, scatter), []
            for method in (masec.leakage_tail, by_gx2, by_davies):
                with warnings.catch_warnings(action="ignore"):
                    value, seconds = timed(method, t, los, scatter, repeats=3)
                cells.append(f"{1e3 * seconds:.2f} ms / {max(abs(float(value) / true - 1), 1e-16):.0e}")
            rows.append([spread, f"{target:.0e}", *cells])
    table("Tails: time / relative error", ["Spread", "Tail", "`leakage_tail`", "gx2", "Davies"], rows)


def crowd(n, m):
    return SETUPS[6].replace(
        n_antennas=n, span=0.75 * n, eve_deg=np.linspace(47, 85, m), secrecy_rate=np.log2(2 * n / m)
    )


def growth():
    rows = []
    for n, m in [(8, 7), (80, 7), (160, 7), (64, 16), (80, 35), (80, 70), (160, 70)]:
        s = crowd(n, m)
        objective, x = Objective(s), np.random.default_rng(0).uniform(*masec.boxes(s), size=(32, n))
        ascent = timed(slnr, objective.waves, x, np.ones(m), repeats=20)[1] / len(x)
        polish = timed(value_and_gradients, objective, np.ones(n, complex), x[0], repeats=20)[1]
        seconds = timed(masec.optimize, s)[1]
        tracemalloc.start()
        masec.optimize(s)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [
                n,
                m,
                f"{1e6 * ascent:.0f} µs",
                f"{1e6 * polish:.0f} µs",
                f"{seconds:.2f} s",
                f"{peak / 1e6:.0f} MB",
            ]
        )
    table(
        "Growth",
        ["N", "M", "Ascent step, per start", "Exact gradient", "`optimize`", "Peak of arrays"],
        rows,
    )

    rows = []
    for m in (1, 4, 16, 64):
        s = crowd(80, m).replace(angle_error_deg=0.5, secrecy_rate=3)
        x = np.mean(masec.boxes(s), axis=0)
        rows.append([m, f"{1e3 * timed(masec.secrecy_outage, s, masec.mrt(s, x), x, repeats=3)[1]:.0f} ms"])
    table("Growth under angle error", ["M", "`secrecy_outage`"], rows)


if __name__ == "__main__":
    print(platform.python_version(), *(f"{lib.__name__} {lib.__version__}" for lib in (np, scipy, gx2)))
    optimisers()
    proofs()
    steps()
    angle_error()
    jamming()
    tails()
    growth()
