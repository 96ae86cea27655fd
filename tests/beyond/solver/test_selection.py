import tracemalloc
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.special import logit

import masec
from masec.beyond.solver import selection
from yardsticks import FIG6, random_scenario

LINK = FIG6.replace(n_antennas=3, span=8, bob_deg=10, eve_deg=[16, -30], k_factor=10, secrecy_rate=1.5)
ELEMENTS = [5.1, 0, 0.3, 1.7, 8, 3.2]


def assert_best(scenario, elements):
    design = masec.select_antennas(scenario, elements)
    subsets = combinations(sorted(elements), scenario.n_antennas)
    allowed = [x for x in subsets if (np.diff(x) >= scenario.min_spacing).all()]
    assert tuple(design.positions) in allowed
    assert design.outage == pytest.approx(
        min(masec.best_beam(scenario, x).outage for x in allowed), rel=1e-3, abs=0
    )
    return design


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_best_beam_on_every_subset(seed):
    scenario = random_scenario(seed, span=12, min_spacing=0.2)
    assert_best(scenario, np.random.default_rng(seed).uniform(0, 12, scenario.n_antennas + 2))


@pytest.mark.parametrize(
    "changes",
    [
        {"angle_error_deg": 1},
        {"k_factor": np.inf},
        {"k_factor": 0},
        {"n_antennas": 1, "secrecy_rate": 0.1},
        {"eve_deg": [16, -30, 40, 55]},
    ],
    ids=str,
)
def test_equals_brute_force_at_the_edges_of_the_model(changes):
    assert_best(LINK.replace(**changes), ELEMENTS)


def test_equals_brute_force_above_an_outage_of_one_half():
    assert assert_best(LINK.replace(eve_deg=[11, 8], secrecy_rate=4), ELEMENTS[:5]).outage > 0.5


def test_finds_a_subset_that_the_first_ranking_puts_behind_under_angle_error():
    scenario = LINK.replace(
        n_antennas=5, bob_deg=35.1, eve_deg=[-53.4, -29.1], k_factor=24, angle_error_deg=1
    )
    assert_best(
        scenario.replace(power_db=21.3, secrecy_rate=1.16), [1.24, 3.15, 3.66, 4.81, 5.45, 6.95, 7.21]
    )


@pytest.mark.parametrize("spacing", [0, 0.5, 2.5])
@pytest.mark.filterwarnings("ignore:.*millimetres")
def test_keeps_the_spacing_among_repeated_elements(spacing):
    assert_best(LINK.replace(min_spacing=spacing, eve_deg=11), [0, 0, 0.3, 3.2, 8, 8])


@pytest.mark.parametrize("size", [1, 3, 5])
@pytest.mark.parametrize("spacing", [0, 0.7, 1.2])
def test_every_allowed_subset_has_one_number(size, spacing):
    x = np.sort(np.random.default_rng(0).uniform(0, 8, 11))
    subsets = selection.Subsets(x, size, spacing)
    expected = [c for c in combinations(x, size) if (np.diff(c) >= spacing).all()]
    assert sorted(map(tuple, x[subsets[np.arange(subsets.total)]])) == expected


@pytest.mark.parametrize("batch", [1, 3, 20])
def test_batches_rank_every_subset_once(monkeypatch, batch):
    ranked, score = [], selection.fixed_point
    monkeypatch.setattr(selection, "MAX_BATCH", batch)
    monkeypatch.setattr(selection, "fixed_point", lambda *given: ranked.extend(given[1]) or score(*given))
    assert_best(LINK.replace(min_spacing=0), ELEMENTS)
    assert sorted(map(tuple, ranked)) == list(combinations(sorted(ELEMENTS), 3))


def test_a_close_call_is_settled_by_the_exact_outage_and_a_clear_one_is_not(monkeypatch):
    """The ranking is made to misjudge the best subset by 0.04 in log-odds, as coarse nodes may."""
    scenario, elements = LINK.replace(n_antennas=2, eve_deg=16), [0, 1, 3, 3.005]
    outages = {x: masec.best_beam(scenario, x).outage for x in combinations(elements, 2) if x[1] > x[0] + 0.5}
    best, second, third, *_ = sorted(outages, key=outages.get)
    assert 0 < logit(outages[second]) - logit(outages[best]) < 0.02
    assert logit(outages[third]) - logit(outages[best]) > 0.2
    score, finalists = selection.fixed_point, []

    def misjudged(*given):
        ranked = score(*given)
        ranked.value[(ranked.positions == best).all(-1)] += 0.04
        return ranked

    monkeypatch.setattr(selection, "fixed_point", misjudged)
    monkeypatch.setattr(selection, "best_beam", lambda s, x: finalists.append(x) or masec.best_beam(s, x))
    assert tuple(masec.select_antennas(scenario, elements).positions) == best
    assert set(map(tuple, finalists)) == {best, second}


def test_memory_does_not_grow_with_the_subsets():
    def peak(count):
        tracemalloc.start()
        masec.select_antennas(LINK.replace(min_spacing=0), np.linspace(0, 8, count))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(50) < 1.5 * peak(25)  # 19,600 subsets and 2,300


@pytest.mark.parametrize(("n", "count"), [(5, 44), (50, 10_000)])
def test_too_many_subsets_are_refused_with_another_way(n, count):
    with pytest.raises(ValueError, match=r"more than 1,000,000 subsets.*position_step"):
        masec.select_antennas(LINK.replace(n_antennas=n, span=100), np.linspace(0, 100, count))


@pytest.mark.parametrize(("span", "total"), [(1000, selection.MAX_SUBSETS + 1), (511.5, 1), (511, 0)])
def test_counting_takes_memory_for_the_elements_only_and_not_for_each_antenna(span, total):
    elements = np.linspace(0, span, int(200 * span) + 1)
    tracemalloc.start()
    counted, peak = selection.Subsets(elements, 1024, 0.5 - 1e-6).total, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert min(counted, selection.MAX_SUBSETS + 1) == total
    assert peak < 10 * elements.nbytes


def test_subsets_that_break_the_spacing_do_not_count_towards_the_limit():
    design = masec.select_antennas(LINK.replace(n_antennas=5, span=2), np.linspace(0, 2, 401))
    assert design.positions == pytest.approx(np.arange(5) / 2)


def test_is_a_scheme_under_partial():
    scheme = partial(masec.select_antennas, positions=ELEMENTS)
    table = masec.sweep(LINK, {"n_antennas": [2, 3]}, {"switch": scheme}, progress=False)
    assert list(table["outage"]) == [scheme(LINK.replace(n_antennas=n)).outage for n in (2, 3)]


@pytest.mark.parametrize("spacing", [0.3, 0.7, 1.1])
def test_single_precision_does_not_break_the_spacing_or_the_rail(spacing):
    scenario = LINK.replace(n_antennas=6, min_spacing=spacing, span=6 * spacing)
    single = masec.select_antennas(scenario, np.arange(7, dtype=np.float32) * np.float32(spacing))
    double = masec.select_antennas(scenario, np.arange(7) * spacing)
    assert single.outage == pytest.approx(double.outage, rel=1e-3)


@pytest.mark.parametrize(
    ("positions", "error", "message"),
    [
        ([0, 1], ValueError, "positions has 2 elements.*n_antennas = 3.*add elements"),
        ([0, 0.1, 0.2, 0.6], ValueError, "min_spacing = 0.5.*spread them out"),
        ([0, 1, 2, 9], ValueError, "positions.*keep them between 0 and span = 8"),
        ([-1, 1, 2, 3], ValueError, "positions.*off the rail"),
        ([0, 1, np.nan], ValueError, "positions holds NaN; give a finite number"),
        ([], ValueError, "positions is empty; give"),
        ([[0, 1], [2, 3]], ValueError, "positions has shape.*give a flat list"),
        ("0, 1, 2", TypeError, "positions must be a real number"),
    ],
)
def test_bad_positions_are_refused_with_a_remedy(positions, error, message):
    with pytest.raises(error, match=message):
        masec.select_antennas(LINK, positions)


def test_a_bad_scenario_is_refused():
    with pytest.raises(TypeError, match="scenario must be a masec.Scenario"):
        masec.select_antennas(ELEMENTS, LINK)
    with pytest.raises(ValueError, match="Raise power_db"):
        masec.select_antennas(LINK.replace(power_db=-20), ELEMENTS)
