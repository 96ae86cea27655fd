from functools import partial

import numpy as np
import pytest

import masec
from yardsticks import FIG6

NOISY = partial(masec.optimize, artificial_noise=True)


@pytest.mark.parametrize("target", [0.9, 0.01, 1e-8])
@pytest.mark.parametrize(("power", "bob"), [(0, 1), (25, 1), (90, 1), (-10, 1e3)])
def test_against_the_closed_form_under_rayleigh_fading(target, power, bob):
    scenario = FIG6.replace(k_factor=0, bob_path_gain=bob, eve_path_gain=0.1, power_db=power)
    snr = 10 ** (power / 10)
    expected = np.log2((1 + 5 * bob * snr) / (1 - 0.1 * snr * np.log(target)))
    design = masec.max_rate(scenario, target)
    assert expected - 1e-3 < design.scenario.secrecy_rate <= expected + 1e-9
    assert design.outage <= target == design.outage_target
    assert f"{design.scenario.secrecy_rate:.3f}" in str(design)


@pytest.mark.parametrize("scheme", [NOISY, masec.best_uniform_array, masec.paper.SCHEMES["MA+ZF"]])
def test_the_scheme_meets_the_target_there_and_misses_it_just_above(scheme):
    design = masec.max_rate(FIG6.replace(span=8), 0.01, scheme)
    higher = design.scenario.replace(secrecy_rate=design.scenario.secrecy_rate + 1e-3)
    assert scheme(design.scenario).outage == design.outage <= 0.01 < scheme(higher).outage


def test_a_fixed_design_is_scored_at_each_rate():
    fixed = NOISY(FIG6)
    design = masec.max_rate(FIG6, fixed.outage, lambda _: fixed)
    assert 3 - 1e-3 < design.scenario.secrecy_rate <= 3 and design.an_fraction == fixed.an_fraction
    assert fixed.outage_target is None


def test_without_fading_it_is_the_secrecy_capacity():
    scenario, x = FIG6.replace(k_factor=np.inf), np.arange(5.0)
    w = masec.mrt(scenario, x)
    bob, eve = np.log2(1 + 10**2.5 * masec.beam_gain(w, x, [45, 49.5]))
    found = masec.max_rate(scenario, 0.1, lambda s: masec.Design(s, w, x)).scenario.secrecy_rate
    assert bob - eve - 1e-3 < found < bob - eve


def test_a_rate_at_which_the_scheme_gives_up_is_not_met():
    def with_a_margin(scenario):
        return masec.best_beam(scenario.replace(secrecy_rate=scenario.secrecy_rate + 2), np.arange(5))

    scenario = FIG6.replace(k_factor=0, eve_path_gain=1e-9)  # all but deaf, so only Bob's capacity limits
    found = masec.max_rate(scenario, 0.01, with_a_margin).scenario.secrecy_rate
    assert found == pytest.approx(np.log2(1 + 5 * 10**2.5) - 2, abs=1e-3)


def test_stops_at_the_highest_rate_that_a_scenario_takes():
    scenario = FIG6.replace(power_db=300, bob_path_gain=1e30)
    assert masec.max_rate(scenario, 0.01, lambda s: masec.best_beam(s, range(5))).scenario.secrecy_rate > 97


def test_says_so_if_no_rate_meets_the_target():
    least = masec.optimize(FIG6.replace(secrecy_rate=0)).outage
    with pytest.raises(ValueError, match=f"No secrecy rate meets.*{least:.3g}"):
        masec.max_rate(FIG6, least / 2)


@pytest.mark.parametrize(
    "options",
    [{"outage": 0}, {"outage": 1}, {"outage": "1%"}, {"scheme": "MA+OB"}, {"scheme": lambda s: 0.3}],
)
def test_refuses(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        masec.max_rate(FIG6, **{"outage": 0.1} | options)
