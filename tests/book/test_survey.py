"""A survey gives the same result however it was saved, and the layout that is saved does what was shown."""

import ast
import itertools

import nbformat
import numpy as np
import pandas as pd
import pytest

import masec
from pages import WITH_A_LINK

CELLS = nbformat.read(WITH_A_LINK["motors-or-a-switch"], 4).cells
CLEAN = "bob_m,bob_deg,eve1_m,eve1_deg,eve2_m,eve2_deg\n9.5,10,12,-30.5,20,40\n8,-5,11.125,35,,\n"
NUMBERS = [[9.5, 10, 12, -30.5, 20, 40], [8, -5, 11.125, 35, np.nan, np.nan]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def run(cells, **parameters):
    names = {}
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        if "plt.show()" not in cell.source:
            exec(cell.source.replace("plt.style.use", "str"), names)
        if "parameters" in cell.metadata.get("tags", []):
            names |= parameters
    return names


def site(**parameters):
    return run(itertools.takewhile(lambda cell: "## The contest" not in cell.source, CELLS), **parameters)


@pytest.fixture(scope="module")
def chapter():
    """Its imports and functions alone."""
    nodes = [node for cell in CELLS if cell.cell_type == "code" for node in ast.parse(cell.source).body]
    kept = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)]
    names = {}
    exec("\n".join(map(ast.unparse, kept)), names)
    return names


@pytest.fixture
def read(chapter, tmp_path):
    def read(content):
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return chapter["read_survey"](tmp_path / "s.csv")

    return read


def with_column(text, head, *cells, mark=","):
    return "".join(f"{first}{mark}{line}\n" for first, line in zip([head, *cells], text.splitlines()))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        GERMAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        with_column(GERMAN, "Größe", '"a;\nb"', "Café", mark=";").encode("cp1252"),
        with_column(CLEAN, "", "0", "1"),
        "Site A, floor 2\n\n" + CLEAN.replace("\n", "\n,,,,,\n \n"),
        CLEAN.upper().replace("_", " ").replace(",", " , "),
        CLEAN.replace("_m", " (m)")
        .replace("_deg", " [°]")
        .replace("-30.5", "−30.5°")
        .replace("9.5", "9.5 m"),
        CLEAN.replace(",,\n", "\n"),
        CLEAN.replace(",,\n", ",NA,-\n"),
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    ],
)
def test_a_file_as_people_save_it(read, content, capsys):
    np.testing.assert_array_equal(read(content), NUMBERS)
    assert capsys.readouterr().out in ("", "Not used: Größe\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("35", ""), "Row 3, column eve1_deg.*both a distance and an angle"),
        ("Title\n\n" + CLEAN.replace("9.5,10", ","), "Row 4, column bob_m"),
        (CLEAN.replace("-30.5", "(30.5)"), "Row 2, column eve1_deg.*plain number"),
        (CLEAN.replace(",,\n", ",0,0\n"), "Row 3, column eve2_m.*empty cells"),
        (CLEAN.replace("40", "140"), "Row 2, column eve2_deg.*from broadside"),
        (CLEAN.replace("20", '"1,200"'), "Row 2, column eve2_m.*thousands"),
        (GERMAN.replace("20", "1.200"), "Row 2, column eve2_m.*thousands"),
        ("bob_m;bob_deg;eve1_m;eve1_deg\n1,200;0;900;20\n800;0;900;20", "Row 2, column bob_m.*thousands"),
        (CLEAN.replace(".", ","), "Row 2 runs on past column eve2_deg.*semicolons"),
        (CLEAN.replace("eve2_deg", "eve2_rad"), "0 columns eve2_deg"),
        (CLEAN.replace("eve2_m", "Eve1 M"), "2 columns eve1_m"),
        (with_column(CLEAN, "note", '"open', "x"), "Row 2 has a stray quotation mark"),
        (with_column(CLEAN, "note", '"', '"'), "Row 2, column note, quotes whole rows"),
        (with_column(CLEAN, "note", "", "Average"), "Row 3, column note.*summary"),
        (b"PK\x03\x04\x00\x81\xff", "save it as CSV"),
        (CLEAN.splitlines()[0], "two rows"),
    ],
)
def test_an_error_names_the_place_and_the_remedy(read, content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_a_column_that_is_not_used_is_named(read, capsys):
    read(with_column(CLEAN, "eve3_angle", "5", "6"))
    assert "eve3_angle" in capsys.readouterr().out


def test_the_contest_names_a_missing_angle(chapter):
    whole = np.random.default_rng(0).uniform(-60, 60, (8, 3))
    gap, empty = whole.copy(), whole * [1, 1, np.nan]
    gap[5, 1] = np.nan
    for rows, words in ((gap, whole), "5 has no angle in column 1"), ((whole, empty), "column 2"):
        with pytest.raises(ValueError, match=words):
            chapter["hold_contest"](masec.paper.SETUPS[6], *rows, [5], np.random.default_rng(0))


@pytest.mark.slow
def test_the_saved_layout_fails_as_often_as_the_table_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, columns = (
        np.random.default_rng(0),
        [f"{who}_{unit}" for who in ("bob", "eve1", "eve2") for unit in ("m", "deg")],
    )
    survey = pd.DataFrame(
        rng.uniform([20, -40, 30, -60, 25, -60], [60, 40, 90, 60, 70, 60], (60, 6)), columns=columns
    )
    survey.iloc[::3, 2:4] = survey.iloc[::5, 4:] = np.nan
    survey.to_csv("mine.csv", sep=";", decimal=",")
    link = masec.paper.SETUPS[6].replace(n_antennas=4, eve_deg=[0, 0], k_factor=[20, 5], secrecy_rate=1.5)
    ran = site(survey="mine.csv", link=link, carrier_hz=5.8e9, rail_mm=400, build="switch", most_rows=50)

    sheet, wavelength = pd.read_csv("layout.csv"), 299.792458 / 5.8
    assert list(sheet["carrier_hz"]) == [5.8e9] * 6 and sheet["position_mm"].max() <= 400
    failed = []
    for row in survey.to_numpy()[ran["order"][1::2]]:
        loss_db = 20 * np.log10(row[::2]) + 20 * np.log10(5.8e9) - 147.552  # Friis
        gains, there = 10 ** (-loss_db / 10), np.isfinite(row[2::2])
        eves = row[3::2][there], gains[1:][there], np.array([20, 5])[there]
        scenario = link.replace(
            span=400 / wavelength,
            bob_deg=row[1],
            bob_path_gain=gains[0],
            noise_power=10 ** ((-173.975 + 80 + 7) / 10),
            **dict(zip(["eve_deg", "eve_path_gain", "k_factor"], eves if there.any() else (0, 1e-25, 0))),
        )
        failed.append(masec.select_antennas(scenario, sheet["position_mm"] / wavelength).outage > 0.01)
    assert len(failed) == 25 and 0 < sum(failed) < 25 and failed == list(ran["lost"]["switch"])


@pytest.mark.slow
def test_few_rows_are_said_to_be_few(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text(CLEAN)
    assert site(survey="mine.csv")["chosen"] != "switch"
    assert capsys.readouterr().out.count("too few") >= 2


@pytest.mark.slow
def test_under_angle_error_the_fit_beats_the_packed_array(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    link = run(CELLS[:3])["link"].replace(angle_error_deg=1)
    ran = site(link=link, spare=0, most_rows=120)
    packed = {"packed": lambda scenario: masec.best_beam(scenario, np.arange(5) / 2)}
    fails = masec.sweep(ran["site"], ran["cases"], packed)["outage"] > 0.01
    assert ran["lost"][ran["chosen"]].sum() < fails.sum()
