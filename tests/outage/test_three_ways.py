import tracemalloc

import numpy as np
import pytest
from scipy import stats

import masec
from masec.outage.secrecy import outage_floor
from yardsticks import FIG6, leakage, mp_tail, random_design, random_scenario

WAYS = [masec.secrecy_outage, masec.gamma_outage, lambda *a: masec.simulate_outage(*a, draws=500).outage]


@pytest.mark.parametrize("seed", range(8))
def test_on_generated_scenarios(seed):
    scenario = random_scenario(seed)
    w, x = random_design(scenario, seed)
    t, los, scatter = leakage(scenario, w, x)
    exact = masec.secrecy_outage(scenario, w, x)
    assert exact == pytest.approx(mp_tail(t, los, scatter) if t > 0 else 1, rel=1e-9, abs=0)
    estimate = masec.simulate_outage(scenario, w, x, draws=50_000, confidence=0.9999)
    assert estimate.low <= exact <= estimate.high
    mean, variance = (v.sum() for v in stats.ncx2.stats(2, 2 * los / scatter, scale=scatter / 2))
    fit = stats.gamma.sf(t, mean**2 / variance, scale=variance / mean)
    assert masec.gamma_outage(scenario, w, x) == pytest.approx(fit, rel=1e-9, abs=0)


def test_the_floor_is_met_by_mrt_with_every_eavesdropper_in_a_null():
    scenario, x = FIG6.replace(bob_deg=0, eve_deg=np.degrees(np.arcsin([0.4, -0.8]))), np.arange(5) / 2
    assert outage_floor(scenario) == pytest.approx(mp_tail(*leakage(scenario, np.ones(5), x)), rel=1e-9)


@pytest.mark.parametrize("outage", WAYS)
def test_limits(outage):
    x = np.arange(5.0)
    null, mrt, pure = masec.zero_forcing(FIG6, x), masec.mrt(FIG6, x), FIG6.replace(k_factor=np.inf)
    assert outage(pure, null, x) == 0
    assert outage(pure, mrt, x) == 1
    assert outage(FIG6.replace(power_db=-20), mrt, x) == 1


@pytest.mark.parametrize("outage", WAYS)
def test_units_do_not_matter(outage):
    w, x = random_design(FIG6, 0)
    physical = FIG6.replace(bob_path_gain=1e-11, eve_path_gain=1e-11, noise_power=1e-9, power_db=45)
    assert outage(physical, w, x) == pytest.approx(outage(FIG6, w, x), rel=1e-9)


def test_rayleigh_twins_are_erlang():
    twins, x = FIG6.replace(k_factor=0, eve_deg=[60, 60]), np.arange(5.0)
    t = (5 - 7 / 10**2.5) / 8
    for outage in WAYS[:2]:
        assert outage(twins, masec.mrt(twins, x), x) == pytest.approx((1 + t) * np.exp(-t), rel=1e-9)


def test_interval_is_clopper_pearson_and_honest_at_zero_hits():
    w, x = random_design(FIG6, 0)
    some = masec.simulate_outage(FIG6, w, x, draws=1e3, rng=np.random.default_rng(3))
    assert some == masec.simulate_outage(FIG6, w, x, draws=1000, rng=3)
    assert (some.low, some.high) == pytest.approx(stats.binomtest(some.hits, 1000).proportion_ci())
    none = masec.simulate_outage(FIG6.replace(eve_path_gain=1e-6), w, x, draws=1000)
    assert (none.hits, none.low, none.high) == (0, 0, pytest.approx(1 - 0.025**0.001))


def test_simulation_memory_is_bounded():
    tracemalloc.start()
    masec.simulate_outage(FIG6, *random_design(FIG6, 0), draws=2_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # all draws at once would take 160 MB


@pytest.mark.parametrize("options", [{"draws": 0}, {"draws": 2.5}, {"rng": "a"}, {"confidence": 95}])
def test_simulation_refuses(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        masec.simulate_outage(FIG6, *random_design(FIG6, 0), **options)
