import functools

import joblib
import numpy as np
import pandas as pd
import pytest
import tqdm

import masec
from masec.paper import SCHEMES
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


def test_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")

    def where(scenario):
        x = np.arange(scenario.n_antennas)
        return masec.Design(scenario, masec.mrt(scenario, x), x, message=distributed.get_worker().address)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        remote = masec.sweep(FIG6, VARY, schemes(), n_jobs=-1, cache=tmp_path)
        addresses = masec.sweep(FIG6, VARY, {"where": where})["design"]
    assert all(design.message.startswith("tcp://127.0.0.1") for design in addresses)
    pd.testing.assert_frame_equal(numbers(remote), numbers(masec.sweep(FIG6, VARY, schemes())), rtol=1e-9)


def test_failures_stay_as_rows_with_one_warning():
    broken = {"FPA+ZF": SCHEMES["FPA+ZF"], "tuple": lambda scenario: (1, 2)}
    with pytest.warns(UserWarning, match="5 of 6 rows") as caught:
        table = masec.sweep(FIG6, {"n_antennas": [1, 4, 20]}, broken)
    assert len(caught) == 1
    assert list(table["outage"].isna()) == list(table["error"].notna())
    for row, words in [(0, "Zero forcing"), (3, "masec.Design"), (4, "span")]:
        assert words in table["error"][row]


def test_a_design_for_another_scenario_is_scored_on_the_row():
    design = masec.optimize(FIG6)
    table = masec.sweep(FIG6, {"k_factor": [1]}, {"frozen": lambda scenario: design})
    assert table["outage"][0] == masec.secrecy_outage(
        FIG6.replace(k_factor=1), design.weights, design.positions
    )


def test_progress_shows_on_long_runs_only(capsys, monkeypatch):
    run = functools.partial(masec.sweep, FIG6, {}, {"FPA+ZF": SCHEMES["FPA+ZF"]})
    monkeypatch.setattr(tqdm, "tqdm", lambda real=tqdm.tqdm, **options: real(**options | {"delay": 0}))
    run(progress=False)
    assert capsys.readouterr().err == ""
    run()
    assert "1/1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vary": {"k": [1]}}, "no field 'k'"),
        ({"vary": {"span": 3}}, "list of values"),
        ({"vary": {"span": []}}, "empty"),
        ({"vary": {"span": range(2000), "k_factor": range(2000)}}, "coarser"),
        ({"schemes": ["MA+OB"]}, "schemes"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"cache": __file__}, "cache"),
    ],
)
def test_refuses(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        masec.sweep(**{"scenario": FIG6, "vary": {}, "schemes": SCHEMES} | changes)
