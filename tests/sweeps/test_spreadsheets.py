"""Tables as spreadsheets save them: whatever holds data is used, or named in a message."""

import io

import pandas as pd
import pytest

import masec
from examples import through_csv
from yardsticks import FIG6

pytestmark = pytest.mark.filterwarnings("error")
ULA = {"ula": masec.best_uniform_array}
CLEAN = pd.DataFrame({"bob_deg": [0, 10], "eve_deg": [20, -30]})


def swept(text, **options):
    return masec.sweep(FIG6, pd.read_csv(io.StringIO(text), **options), ULA, errors="raise")


@pytest.mark.parametrize(
    "text",
    [
        "bob_deg,eve_deg\n0,20\n10,-30\n,\n,",
        "bob_deg,eve_deg\n,\n0,20\n ,\xa0\n10,-30",
        "bob_deg,eve_deg,\n0,20,\n10,-30, \n,,",
        ",bob_deg,eve_deg\n7,0,20\n3,10,-30\n4,,\n,,",
        ",bob_deg,eve_deg\nhall,0,20\nroof,10,-30",
        "bob_deg,eve_deg,span\n0, [20], \n10,-30 ,4",
    ],
)
def test_empty_rows_and_cells_are_no_data(text):
    table = swept(text)
    assert list(table["bob_deg"]) == [0, 10] and table["outage"].mean() == pytest.approx(0.045, abs=5e-4)


def test_an_empty_row_with_a_label_is_the_base_scenario():
    table = swept("site,span\nA,6\n,\nB,\n ,", index_col=0)
    assert list(table["site"]) == ["A", "B"] and list(table["span"]) == [6, 4]
    assert list(swept(",span\nA,6\nB,")["span"]) == [6, 4]
    for base in [{}], {}:
        assert masec.sweep(FIG6, base, ULA)["design"].item().scenario == FIG6


def test_a_dict_of_columns_is_not_taken_for_its_keys_in_silence():
    with pytest.warns(UserWarning, match="only its keys"):
        masec.sweep(FIG6, CLEAN.to_dict(), ULA)


def test_tables_that_pandas_wrote_stay_quiet():
    assert list(masec.sweep(FIG6, through_csv(CLEAN[::-1]).set_index("bob_deg"), ULA)["eve_deg"]) == [-30, 20]
    stacked = pd.concat(dict.fromkeys((10, 20), CLEAN), names=["power_db"])
    for table in CLEAN, CLEAN[::-1], through_csv(CLEAN), stacked, pd.concat({"a": CLEAN, "b": CLEAN}):
        for vary in table, through_csv(table), table.convert_dtypes():
            assert list(masec.sweep(FIG6, vary, ULA)["bob_deg"]) == list(table["bob_deg"])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("bob_deg,eve_deg,\n0,20,3", {}, "'Unnamed: 2' has data"),
        ("bob_deg,eve_deg,\n10,20,0", {}, "'Unnamed: 2' has data"),
        ("bob_deg,,eve_deg\n0,3,20", {}, "'Unnamed: 1' has data"),
        (",bob_deg\n-20,0", {}, "'Unnamed: 0' has data"),
        ("bob_deg,eve_deg\n0.5,20,25", {}, "'index' has data.*index_col=False"),
        ("bob_deg,eve_deg,power_db\n0,20,25,\n10,-30,25,", {}, "'power_db' is empty throughout.*shifts"),
        ("site;span\nA;6\nB;8", {"index_col": 0}, "no field.*sep"),
    ],
)
def test_data_that_is_not_used_is_named(text, options, words):
    with pytest.warns(UserWarning, match=words):
        swept(text, **options)


@pytest.mark.parametrize(
    "cell", ["[20,5 60,5]", "(20,5, 60,5)", "[20 60,5]", "(30.5)", "( 30 )", "[20, (30)]"]
)
def test_a_cell_with_two_readings_is_refused(cell):
    with pytest.raises(TypeError, match="eve_deg.*decimal commas.*minus sign"):
        swept(f"bob_deg;eve_deg\n0;{cell}", sep=";", decimal=",")
    with pytest.raises(TypeError, match="bob_deg"):
        swept(f"bob_deg;eve_deg\n{cell};0", sep=";")


@pytest.mark.parametrize("cell", ["[20,60]", "(20, 60)", "[20. 60.]", "(np.float64(20.0), np.int64(60))"])
def test_a_list_is_read_however_it_is_printed(cell):
    assert swept(f"bob_deg;eve_deg\n0;{cell}", sep=";")["design"].item().scenario.eve_deg == (20, 60)
