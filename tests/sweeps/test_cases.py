import numpy as np
import pandas as pd
import pytest

import masec
from examples import through_csv, through_parquet
from yardsticks import FIG6

SCHEME = {"FPA+ZF": masec.paper.SCHEMES["FPA+ZF"]}
CASES = [
    {"eve_deg": 60, "k_factor": 4},
    {"eve_deg": [60, 70], "k_factor": np.array([4, np.inf]), "span": 7.9},
    {"k_factor": (4, 9, 1), "eve_deg": np.array([[60, 70, 20.5]]), "n_antennas": 6},
]


def scenarios(vary, scenario=FIG6):
    return [design.scenario for design in masec.sweep(scenario, vary, SCHEME, errors="raise")["design"]]


def test_fields_move_together_and_the_rest_keep_their_value():
    table = masec.sweep(FIG6, CASES, SCHEME)
    assert list(table)[:5] == ["eve_deg", "k_factor", "span", "n_antennas", "scheme"]
    assert list(table["span"]) == [4, 7.9, 4]
    assert list(table["k_factor"]) == [(4,), (4, np.inf), (4, 9, 1)]
    assert list(table["outage"]) == [SCHEME["FPA+ZF"](FIG6.replace(**case)).outage for case in CASES]


def test_other_spellings_of_the_same_cases():
    right = [FIG6.replace(**case) for case in CASES]
    frame = masec.sweep(FIG6, CASES, SCHEME).iloc[:, :4]
    single = frame.astype({"span": np.float32})
    mixed = frame.assign(eve_deg=[60, *frame["eve_deg"][1:]])
    for vary in (
        iter(CASES),
        [{"span": None} | case for case in CASES],
        through_csv(frame.assign(eve_deg=[list(np.array(angles, float)) for angles in frame["eve_deg"]])),
        pd.DataFrame(CASES),
        single,
        frame.set_index("span"),
        through_csv(mixed),
        through_parquet(frame),
        through_csv(through_parquet(frame)),
    ):
        assert scenarios(vary) == right


@pytest.mark.parametrize(
    "spans",
    [
        np.array([[2.0, 4.1, 6]]),
        np.array([[2.0], [4.1], [6]]),
        np.float32([2, 4.1, 6]),
        [np.array([[2]], np.uint8), np.array(4.1), [6]],
        pd.DataFrame({"L": [2, 4.1, 6]}),
    ],
)
def test_matlabs_vectors_are_three_numeric_points(spans):
    column = masec.sweep(FIG6, {"span": spans}, SCHEME)["span"]
    assert column.dtype == float and list(column) == [2, 4.1, 6]


def test_a_row_of_angles_is_one_case_and_a_cell_array_is_several():
    def angles(values):
        return [scenario.eve_deg for scenario in scenarios({"eve_deg": values})]

    cells = np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = np.array([[60.0]]), np.array([[60.0, 70]])
    assert angles(np.array([[60, 70]])) == [(60, 70)]
    assert angles(np.array([[60], [70]])) == [(60,), (70,)]
    assert angles(cells) == [(60,), (60, 70)]


def test_a_bad_value_costs_its_own_row():
    cases = [{"span": "long"}, {"eve_deg": [1, [2, 3]]}, {"span": np.nan}, {"span": [3, 4]}, {}]
    with pytest.warns(UserWarning, match="4 of 5 rows"):
        table = masec.sweep(FIG6, cases, SCHEME)
    assert [error.split()[1] for error in table["error"][:4]] == ["span", "eve_deg", "span", "span"]
    with pytest.raises(TypeError, match="span"):
        scenarios(cases)


def test_a_named_index_labels_the_cases():
    angles = np.random.default_rng(0).uniform(-60, 20, 30)
    cases = pd.DataFrame({"eve_deg": angles}, pd.RangeIndex(1, 31, name="trial"))
    table = masec.sweep(FIG6, cases, SCHEME | {"again": SCHEME["FPA+ZF"]})
    assert list(table)[:3] == ["eve_deg", "trial", "scheme"]
    assert list(table["trial"]) == list(cases.index.repeat(2))
    assert "angle" in masec.plots.curves(through_csv(table), log=False).get_xlabel()

    both = pd.concat(dict.fromkeys((10, 20), cases), names=["power_db"])
    table = masec.sweep(FIG6, both, SCHEME)
    (line,) = masec.plots.curves(table).lines
    assert line.get_xydata() == pytest.approx(table.groupby("power_db")["outage"].mean().reset_index().values)
    with pytest.raises(ValueError, match="index is named 'scheme'"):
        masec.sweep(FIG6, cases.rename_axis("scheme"), SCHEME)
