import functools
import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import masec
from masec.paper import SCHEMES
from masec.sweeps import cases, run
from yardsticks import FIG6

VARY = {"n_antennas": np.array([3, 4]), "eve_deg": [[55, 70], np.array([20, 60])]}


def schemes():
    def local(scenario):  # cannot be imported, like a function in a notebook
        x = np.linspace(0, scenario.span, scenario.n_antennas)
        return masec.Design(scenario, masec.mrt(scenario, x), x)

    return {
        "RAP+ZF": SCHEMES["RAP+ZF"],
        "boxes": functools.partial(masec.optimize, region="boxes"),
        "mine": local,
    }


def numbers(table):
    return table.drop(columns="design")


def test_table_is_tidy_and_keeps_each_design():
    table = masec.sweep(FIG6, VARY, schemes())
    assert list(table) == [*VARY, "scheme", "outage", "gamma_outage", "converged", "error", "design"]
    assert len(table.groupby([*VARY, "scheme"])) == len(table) == 12
    for row in table.itertuples():
        scenario = FIG6.replace(n_antennas=row.n_antennas, eve_deg=row.eve_deg)
        assert row.design.scenario == scenario
        assert row.outage == schemes()[row.scheme](scenario).outage


def test_workers_do_not_change_results():
    one, two = (numbers(masec.sweep(FIG6, VARY, schemes(), n_jobs=n)) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, rtol=1e-9)


def test_failures_stay_as_rows_with_one_warning():
    broken = {"FPA+ZF": SCHEMES["FPA+ZF"], "tuple": lambda scenario: (1, 2)}
    with pytest.warns(UserWarning, match="5 of 6 rows") as caught:
        table = masec.sweep(FIG6, {"n_antennas": [1, 4, 20]}, broken)
    assert len(caught) == 1
    assert list(table["outage"].isna()) == list(table["error"].notna())
    for row, words in [(0, "Zero forcing"), (3, "masec.Design"), (4, "span")]:
        assert words in table["error"][row]


@pytest.mark.parametrize("sizes", [[4, 5], [4, 1]])
@pytest.mark.filterwarnings("ignore:1 of 2 rows")
def test_a_good_rows_error_is_none(sizes):
    assert masec.sweep(FIG6, {"n_antennas": sizes}, {"FPA+ZF": SCHEMES["FPA+ZF"]})["error"][0] is None


@pytest.mark.parametrize("installed", [False, True])
@pytest.mark.parametrize("fault", ["1 / 0", "s.replace(span=-1)", "np.linalg.inv([[0]])"])
def test_a_failure_names_the_users_last_line_or_else_where_the_package_was_entered(lab, fault, installed):
    if installed:
        (lab.folder / "other-1.0.dist-info").mkdir()
    lab.write("inner", f"def helper(s):\n    return {fault}")
    outer = "import inner\ndef scheme(s):\n    return masec.max_rate(s, 0.1, lambda s: inner.helper(s))"
    with pytest.warns(UserWarning, match="1 of 1 rows"):
        (error,) = masec.sweep(FIG6, {}, {"mine": lab.load("outer", outer).scheme})["error"]
    file, line, function = re.search(r'file "(.*?)", line (\d+), in ([^:]+)', error).groups()
    assert (Path(file).name, function) == (("outer.py", "scheme") if installed else ("inner.py", "helper"))
    code = Path(file).read_text().splitlines()[int(line) - 1].strip()
    assert code in error and ("max_rate" if installed else fault) in code


@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda grid: pd.DataFrame(grid).to_dict("records")])
def test_the_limit_counts_cases_times_schemes(form, monkeypatch):
    monkeypatch.setattr(cases, "MAX_ROWS", 4)
    two = dict.fromkeys("ab", SCHEMES["FPA+ZF"])
    assert len(masec.sweep(FIG6, form({"span": [4, 5]}), two)) == 4
    with pytest.raises(ValueError, match="vary and schemes.*coarser"):
        masec.sweep(FIG6, form({"span": [4, 5, 6]}), two)


def test_a_design_for_another_scenario_is_scored_on_the_row():
    design = masec.optimize(FIG6)
    table = masec.sweep(FIG6, {"k_factor": [1]}, {"frozen": lambda scenario: design})
    assert table["outage"][0] == masec.secrecy_outage(
        FIG6.replace(k_factor=1), design.weights, design.positions
    )


def test_the_bar_shows_before_the_first_row_ends(capsys, monkeypatch):
    def waits_for_the_bar(scenario):
        for _ in range(6000):
            if "0/1" in capsys.readouterr().err:
                return SCHEMES["FPA+ZF"](scenario)
            time.sleep(0.01)

    assert run.BAR_DELAY < 2
    monkeypatch.setattr(run, "BAR_DELAY", 0)
    assert masec.sweep(FIG6, {}, {"slow": waits_for_the_bar})["error"][0] is None


def test_no_bar_also_silences_the_schemes(capsys, monkeypatch):
    monkeypatch.setattr(run, "BAR_DELAY", 0)
    monkeypatch.setattr(masec.support.progress, "DELAY", 0)
    masec.sweep(FIG6, {}, {"optimize": masec.optimize}, progress=False)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vary": {"k": [1]}}, "no field 'k'"),
        ({"vary": {"span": 3}}, "list of values"),
        ({"vary": {"span": []}}, "empty"),
        ({"vary": {"span": range(2000), "k_factor": range(2000)}}, "coarser"),
        ({"schemes": ["MA+OB"]}, "schemes"),
        ({"vary": []}, "empty"),
        ({"vary": 3}, "list or a DataFrame"),
        ({"vary": [{"span": 4}, 6]}, r"vary\[1\] is a"),
        ({"vary": [{"span": 4}, {"spam": 6}]}, "no field 'spam'"),
        ({"vary": pd.DataFrame({"span": [4], "draw": [0]})}, "no field 'draw'"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"errors": "ignore"}, "errors"),
        ({"cache": __file__}, "cache"),
    ],
)
def test_refuses(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        masec.sweep(**{"scenario": FIG6, "vary": {}, "schemes": SCHEMES} | changes)
