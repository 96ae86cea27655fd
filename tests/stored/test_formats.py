"""What users stored with an earlier release opens, plots and evaluates.

Commit d6c1a18 wrote the files of format 1. Never write them again.
"""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import masec

HERE = Path(__file__).parent


def test_a_pickled_table_evaluates():
    table = pd.read_pickle(HERE / "sweep-format-1.pkl")
    solved = table.dropna(subset="outage")
    assert (len(table), len(solved)) == (12, 11) and "Zero forcing" in table["error"][2]
    for row in solved.itertuples():
        design = copy.deepcopy(row.design)
        scenario, w, x = design.scenario, design.weights, design.positions
        assert scenario.replace(n_antennas=row.n_antennas, eve_deg=row.eve_deg) == scenario
        assert masec.Design(scenario, w, x).outage == pytest.approx(row.outage, rel=1e-3)
        assert masec.gamma_outage(scenario, w, x) == pytest.approx(row.gamma_outage, rel=1e-9)
        assert design.floor <= design.outage == row.outage and not w.flags.writeable
        assert f"{row.outage:.4g}" in str(design)
        assert (design.an_fraction, design.outage_target, design.level) == (0, None, None)
    named = dict(zip(solved["scheme"], solved["design"]))
    assert len(masec.plots.layout(named, Figure().subplots()).lines) == 2


@pytest.mark.parametrize(("read", "suffix"), [(pd.read_pickle, "pkl"), (pd.read_csv, "csv")])
def test_a_stored_table_plots(read, suffix):
    table = read(HERE / f"sweep-format-1.{suffix}")
    ax = masec.plots.curves(table, Figure().subplots())
    assert [line.get_label() for line in ax.lines] == [
        f"{scheme}, eve_deg = {angles}" for scheme in ("MA+ZF", "optimize") for angles in ("49.5", "(55, 70)")
    ]
    stored = table["outage"].to_numpy().reshape(3, 2, 2).transpose(2, 1, 0).reshape(4, 3)
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], stored)
