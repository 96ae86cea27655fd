"""Values as MATLAB, single precision and copies hand them over give the same results as clean ones."""

import ast
import copy
import pickle

import numpy as np
import pytest
from scipy import io

import masec
from masec import paper
from yardsticks import FIG6


def test_single_precision_fields_are_the_decimals_that_they_show():
    fields = {"span": 7.9, "bob_deg": 45.1, "eve_deg": [49.3, 60.7], "min_spacing": 0.7, "k_factor": 3.3}
    assert FIG6.replace(**{name: np.float32(v) for name, v in fields.items()}) == FIG6.replace(**fields)


def test_single_precision_positions_reach_the_end_of_the_rail():
    scenario, x = FIG6.replace(span=7.9), np.linspace(0, 7.9, 5)
    w = masec.mrt(scenario, x)
    design = masec.Design(scenario, w.astype(np.complex64), np.linspace(0, 7.9, 5, dtype=np.float32))
    assert design.positions == pytest.approx(x, abs=1e-15)
    assert design.outage == pytest.approx(masec.Design(scenario, w, x).outage, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*millimetres")
@pytest.mark.parametrize("spacing", np.random.default_rng(0).uniform(0.3, 30, 12))
def test_a_packed_array_worked_out_in_single_precision(spacing):
    x = np.arange(9, dtype=np.float32) * np.float32(spacing)
    for span, least in [(8 * spacing, spacing), (x[-1], x[1]), (x[-1], spacing)]:
        scenario = FIG6.replace(n_antennas=9, span=span, min_spacing=least)
        for design in (masec.Design(scenario, np.ones(9), x), masec.best_beam(scenario, list(x))):
            assert design.positions == pytest.approx(x, rel=1e-6, abs=1e-5)
            assert masec.Design(scenario, design.weights, design.positions).outage == design.outage


def test_double_precision_positions_worked_out_from_single_precision_fields():
    span, spacing = np.float32(7.9), np.float32(0.7)
    scenario = FIG6.replace(span=span, min_spacing=spacing)
    for x in (np.arange(5) * span / 4, [0, 2, 4, 6, span], np.arange(5) * spacing):
        assert masec.Design(scenario, np.ones(5), x).positions == pytest.approx(x, abs=1e-6)
    x = (np.float32(3.3) + np.arange(5, dtype=np.float32) * spacing).tolist()
    assert masec.Design(scenario, np.ones(5), x).positions == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("ghz", [2.4, 28, 39, 60])
@pytest.mark.parametrize("spacing", [0.5, 1 / 3])
def test_positions_typed_back_from_a_printed_design(ghz, spacing):
    wavelength = 299.792458 / ghz
    scenario = FIG6.replace(span=3.7359, min_spacing=spacing)
    design = masec.optimize(scenario)
    printed = np.array(ast.literal_eval(repr(design).partition("positions=")[2][:-1]))
    assert masec.select_antennas(scenario, printed).outage == masec.best_beam(scenario, printed).outage
    in_mm = (design.positions * wavelength).round(2) / wavelength
    for x, rounding in [(printed, 5e-4), (in_mm, 0.005 / wavelength)]:
        for again in (
            masec.Design(scenario, design.weights, x),
            masec.best_beam(scenario, x),
        ):
            assert again.positions == pytest.approx(x, abs=rounding)
            assert np.diff(again.positions).min() > spacing - 1e-12 and again.positions[-1] < 3.7359 + 1e-12


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([0, 1, 2, 3, 4.001], "off the rail"),
        ([0, 1, 1.498, 3, 4], "apart"),
        (1 + 0.4992 * np.arange(5), "apart"),  # each gap could be rounding, but not all of them
        ([-2, -1, 0, 1, 2], "Shift them to start at 0"),
    ],
)
def test_a_real_breach_is_refused(x, words):
    with pytest.raises(ValueError, match=words):
        masec.best_beam(FIG6, x)


def test_a_start_on_the_edges_of_the_boxes():
    scenario = FIG6.replace(span=4.1 * np.sqrt(2))
    ends = masec.boxes(scenario)[1]
    assert paper.pgd(scenario, start=np.float32(ends)).positions == pytest.approx(
        paper.pgd(scenario, start=ends).positions, abs=1e-5
    )


@pytest.mark.parametrize("squeeze", [False, True])
def test_through_a_mat_file(tmp_path, squeeze):
    scenario = FIG6.replace(eve_deg=[49.5, 70], k_factor=[4, 2])
    design = masec.optimize(scenario, rng=3)
    values = vars(scenario) | {"w": design.weights, "x": design.positions, "seed": 3.0}
    io.savemat(tmp_path / "link.mat", values | {"k_factor": np.array([4.0, 2.0], dtype=object)})
    stored = io.loadmat(tmp_path / "link.mat", squeeze_me=squeeze)
    again = masec.Scenario(**{name: stored[name] for name in vars(scenario)})
    assert again == scenario
    assert masec.Design(again, stored["w"], stored["x"]).outage == design.outage
    assert np.array_equal(masec.optimize(again, rng=stored["seed"]).positions, design.positions)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_copies_of_a_design_are_read_only(duplicate):
    design = paper.SCHEMES["MA+ZF"](FIG6)
    twin = duplicate(design)
    assert twin.outage == design.outage
    for array in (twin.weights, twin.positions):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("table", [paper.SCHEMES, paper.SETUPS, paper.GRIDS])
def test_the_papers_tables_pickle_and_stay_read_only(table):
    assert pickle.loads(pickle.dumps(table)) == copy.deepcopy(table) == table
    assert "mine" in table | {"mine": None}
    with pytest.raises(TypeError, match="read-only"):
        table["mine"] = None
