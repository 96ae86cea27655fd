import contextlib
from functools import partial

import numpy as np
import pandas as pd
import pytest

import masec
from masec.sweeps import workers
from yardsticks import FIG6

NOISY = partial(masec.optimize, artificial_noise=True)
RATES = {
    "plain": partial(masec.max_rate, outage=0.1),
    "noisy": partial(masec.max_rate, outage=0.1, scheme=NOISY),
}
POWERS = {"power_db": [10, 20]}


def test_a_table_without_either_has_the_columns_that_it_always_had():
    table = masec.sweep(FIG6, POWERS, {"optimize": masec.optimize})
    assert list(table) == ["power_db", "scheme", "outage", "gamma_outage", "converged", "error", "design"]


def test_a_design_from_another_scenario_keeps_its_noise():
    fixed = NOISY(FIG6)
    table = masec.sweep(FIG6, POWERS, {"fixed": lambda _: fixed, "plain": masec.optimize})
    expected = masec.secrecy_outage(
        FIG6.replace(power_db=20), fixed.weights, fixed.positions, fixed.an_fraction
    )
    assert table["outage"][2] == expected
    assert table["an_fraction"].tolist() == [fixed.an_fraction, 0] * 2
    assert table["gamma_outage"].isna().tolist() == [True, False] * 2
    assert masec.plots.curves(table, y="an_fraction").get_yscale() == "linear"
    with pytest.warns(UserWarning) as caught:
        masec.plots.curves(table, y="gamma_outage")
    assert "covers no artificial noise" in str(caught[0].message)


def test_rates_are_swept_cached_and_drawn(tmp_path, monkeypatch):
    first = masec.sweep(FIG6, POWERS, RATES, n_jobs=2, cache=tmp_path)
    assert first["max_rate"][0] == masec.max_rate(FIG6.replace(power_db=10), 0.1).scenario.secrecy_rate
    assert (first["outage"] <= 0.1).all() and first["an_fraction"][3] > 0

    monkeypatch.setattr(workers, "solve", None)  # every row must come from the cache
    second = masec.sweep(FIG6, POWERS, RATES, cache=tmp_path)
    assert second.drop(columns="design").equals(first.drop(columns="design"))
    assert list(map(str, second["design"])) == list(map(str, first["design"]))

    first.to_csv(tmp_path / "rates.csv")
    for table in (first, pd.read_csv(tmp_path / "rates.csv")):
        ax = masec.plots.curves(table)
        assert "rate" in ax.get_ylabel() and ax.lines[1].get_ydata() == pytest.approx(first["max_rate"][1::2])


def test_a_row_has_only_the_results_that_its_own_scheme_gave():
    plain = masec.paper.SCHEMES["FPA+ZF"]
    schemes = {
        "plain": plain,
        "rate": partial(masec.max_rate, outage=0.5, scheme=plain),
        "noisy": lambda s: masec.Design(s, masec.mrt(s, range(5)), range(5), 0.5),
        "broken": lambda s: 1 / 0,
    }
    with pytest.warns(UserWarning, match="1 of 4 rows"):
        table = masec.sweep(FIG6, {}, schemes)
    rate = schemes["rate"](FIG6).scenario.secrecy_rate
    np.testing.assert_array_equal(table["max_rate"], [np.nan, rate, np.nan, np.nan])
    np.testing.assert_array_equal(table["an_fraction"], [0, 0, 0.5, np.nan])
    assert table["gamma_outage"].notna().tolist() == [True, True, False, False]
    assert not table["converged"][3]


def test_a_rate_chosen_for_another_scenario_is_not_reported():
    elsewhere = masec.max_rate(FIG6, 0.1)
    table = masec.sweep(FIG6, POWERS, {"fixed": lambda _: elsewhere})
    assert "max_rate" not in table and table["design"][0].scenario.secrecy_rate == 3


def test_the_cache_notices_a_change_of_fraction_alone(tmp_path):
    def scheme(scenario):
        return masec.Design(scenario, np.ones(5), np.arange(5), float((tmp_path / "share").read_text()))

    for share in ("0.999", "1"):  # the outage is 1 with both
        (tmp_path / "share").write_text(share)
        with pytest.warns(UserWarning, match="no longer gives") if share == "1" else contextlib.nullcontext():
            table = masec.sweep(FIG6, POWERS, {"own": scheme}, cache=tmp_path / "cache")
        assert (table["an_fraction"] == float(share)).all()
