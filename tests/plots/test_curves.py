import io
import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import masec
from examples import through_csv, through_parquet
from masec import paper, plots
from yardsticks import FIG6

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO = {"MA+ZF": paper.SCHEMES["MA+ZF"], "FPA+ZF": paper.SCHEMES["FPA+ZF"]}
MINE = {"mine": TWO["MA+ZF"], "also mine": TWO["FPA+ZF"]}


def look(line):
    return line.get_color(), line.get_marker(), line.get_linestyle()


def title_words(ax):
    return set(re.findall(r"\w+", ax.get_legend().get_title().get_text().lower()))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def picture(table, **options):
    ax = plots.curves(table, **options)
    ax.figure.draw_without_rendering()
    lines = {line.get_label(): (look(line), line.get_xydata().round(12).tolist()) for line in ax.lines}
    return lines, ax.get_xlabel(), [tick.get_text() for tick in ax.get_xticklabels()]


def made_up(**columns):
    rows = pd.DataFrame(itertools.product(*columns.values()), columns=list(columns))
    return rows.assign(outage=np.linspace(0.1, 0.9, len(rows)))


def test_other_fields_split_a_scheme(ax):
    table = masec.sweep(FIG6, {"k_factor": [100, 1], "span": [3, 6]}, {"MA+ZF": TWO["MA+ZF"]})
    assert plots.curves(table, ax) is ax
    assert legend(ax) == ["MA+ZF, span = 3", "MA+ZF, span = 6"]
    assert list(ax.lines[0].get_ydata()) == list(table["outage"][[2, 0]])
    assert ax.get_yscale() == "log" and not ax.collections


@pytest.mark.slow
@pytest.mark.parametrize(
    "vary",
    [
        {"span": [3, 4.5, 6], "k_factor": [0.1 + 0.2, 4]},
        {"span": [3, 6], "eve_deg": [[60], [60, 70.5]]},
        {"eve_deg": [[60], [60, 70], [60, 70, 80]]},
        {"eve_deg": [[20, 60], [60, 70]]},
        {"eve_deg": [[60], [70]]},
        {"k_factor": [1, 4, np.inf]},
    ],
)
def test_the_same_picture_after_saving_joining_or_grouping(vary):
    table = masec.sweep(FIG6.replace(power_db=10, secrecy_rate=1), vary, MINE)
    before, right = table.copy(), picture(table, log=False)
    grouped = table.groupby(["scheme", *vary])
    for changed in (
        through_csv(table),
        through_csv(through_csv(table)),
        through_parquet(table),
        through_csv(through_parquet(table)),
        pd.concat([table[:3], table[3:].reset_index(drop=True)]).reset_index(),
        grouped.mean(numeric_only=True),
        grouped.mean(numeric_only=True).reset_index(),
        grouped["outage"].mean(),
        table.astype({"scheme": "category"}),
        table.convert_dtypes() if "k_factor" not in vary else table,
    ):
        assert picture(changed, log=False) == right
    assert table.equals(before)


def test_unlike_sweeps_keep_every_row():
    joined = pd.concat([masec.sweep(FIG6, vary, TWO) for vary in ({"span": [3, 6]}, {"k_factor": [1, 9]})])
    lines = picture(joined)[0]
    assert [[x for x, _ in lines[f"MA+ZF, k_factor = {k}"][1]] for k in (1, 4, 9)] == [[4], [3, 6], [4]]
    with pytest.warns(UserWarning, match="4 of 8 rows have no span"):
        assert list(picture(through_csv(joined))[0]) == list(TWO)
    lines = picture(through_csv(joined).fillna({"span": 4}))[0]
    assert len(lines) == 6 and "MA+ZF, k_factor not given" in lines


def test_joined_sweeps_of_two_scenarios_say_what_differs():
    tables = {f"{p} dB": masec.sweep(FIG6.replace(power_db=p), {"span": [3, 6]}, TWO) for p in (15, 25)}
    assert len(plots.curves(pd.concat(tables)).lines) == 4
    assert "over power_db" in plots.curves(pd.concat(tables.values())).get_legend().get_title().get_text()
    assert legend(plots.curves(pd.concat(tables, names=["run"])))[:2] == [f"MA+ZF, run = {p}" for p in tables]


def test_fig_13_counts_its_eavesdroppers():
    ax = plots.curves(masec.sweep(paper.SETUPS[13], paper.GRIDS[13], {"FPA+ZF": TWO["FPA+ZF"]}))
    assert list(ax.lines[0].get_xdata()) == list(range(1, 8)) and ax.get_xlabel() == "Eavesdroppers $M$"


def test_fields_that_move_together_make_one_curve():
    cases = [{"eve_deg": [60, 70, 20][:m], "k_factor": [4, 9, 1][:m], "span": 3 + m} for m in (1, 2, 3)]
    assert legend(plots.curves(masec.sweep(FIG6, cases, TWO))) == list(TWO)


@pytest.mark.slow
@pytest.mark.parametrize(("draws", "shared"), [(5, False), (40, False), (40, True)])
def test_random_geometries_are_averaged(draws, shared):
    angles = np.random.default_rng(0).uniform(-60, 20, (2, draws, 2))
    cases = [
        {"span": span, "eve_deg": a} for i, span in enumerate([3, 6]) for a in angles[0 if shared else i]
    ]
    table = masec.sweep(FIG6, cases, TWO)
    ax = plots.curves(table)
    assert legend(ax) == list(TWO) and len(ax.collections) == 2
    assert {"mean", str(draws), "eve_deg"} <= title_words(ax)
    assert ax.lines[0].get_ydata() == pytest.approx(table["outage"][::2].to_numpy().reshape(2, -1).mean(1))
    assert picture(through_csv(table).sample(frac=1, random_state=0)) == picture(table)


def test_the_band_is_the_means_95_percent_interval():
    values = np.random.default_rng(0).uniform(0.2, 0.8, 400)
    ax = plots.curves(pd.DataFrame({"span": np.repeat([3, 6], 400), "scheme": "a", "outage": [*values] * 2}))
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    error = values.std() / 20
    # A 2.5% quantile of 1,000 resamples is uncertain by 0.085 standard errors.
    assert [edges.min(), edges.max()] == pytest.approx(
        values.mean() + np.array([-1.96, 1.96]) * error, abs=4 * 0.085 * error
    )


def test_by_overrides_the_guess():
    grid = made_up(span=[3, 6], k_factor=range(25), scheme=["a"])
    sample = made_up(span=[3, 6], k_factor=np.random.default_rng(0).uniform(1, 9, 25), scheme=["a"])
    assert len(plots.curves(sample).lines) == len(plots.curves(grid, by=[]).lines) == 1
    assert len(plots.curves(grid).lines) == len(plots.curves(sample, by=["scheme", "k_factor"]).lines) == 25
    with pytest.warns(UserWarning, match="Only some points are means over k_factor"):
        plots.curves(sample[:26], by=[])


def test_the_axis_is_not_the_random_geometry_and_counts_only_angles():
    angles = [tuple(pair) for pair in np.random.default_rng(0).uniform(-60, 20, (30, 2))]
    assert picture(made_up(eve_deg=angles, span=[3, 6], scheme=["a"]))[1].startswith("Rail")
    assert picture(made_up(k_factor=[4, (1, 8)], scheme=["a"]))[2] == ["4", "(1, 8)"]


def test_columns_of_ones_own():
    table = made_up(span=[3, 6], scheme=["a"], robust=[True, False], seed=[1, 2]).assign(x=[np.ones(2)] * 8)
    ax = plots.curves(table)
    assert legend(ax) == ["a, robust = False", "a, robust = True"]
    assert "over seed" in ax.get_legend().get_title().get_text()


def test_values_that_differ_by_rounding_share_a_curve():
    parts = [
        made_up(span=s, k_factor=[k, 1], scheme=[0.2 * 3]) for s, k in [([2, 3], 0.3), ([4, 5], 3 * 0.1)]
    ]
    assert legend(plots.curves(pd.concat(parts))) == ["0.6, k_factor = 0.3", "0.6, k_factor = 1"]


def test_later_calls_keep_the_axis_and_the_size(ax):
    for scheme in "abcd":
        plots.curves(made_up(k_factor=[0, 10, np.inf][: 2 + (scheme == "a")], scheme=[scheme]), ax)
    assert [line.get_xydata()[1, 0] for line in ax.lines] == [1] * 4
    assert ax.get_position().width > 0.6 and ax.get_position().height > 0.7


def test_panels_agree_on_the_colour_of_ones_own_scheme():
    table, (left, right) = made_up(span=[3, 6], scheme=["a", "b"]), plt.subplots(1, 2)[1]
    assert look(plots.curves(table, left).lines[1]) == look(plots.curves(table[1::2], right).lines[0])


def test_a_title_stands_clear_of_the_legend():
    ax = plt.subplots(figsize=(3.5, 3), layout="constrained")[1]
    title = plots.curves(made_up(span=[3, 6], scheme=list(paper.SCHEMES)), ax).set_title("Outage")
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.y1 <= box.y0 < box.y1 <= title.get_window_extent().y0 + 1 < ax.figure.bbox.y1


def test_known_schemes_keep_their_colour_and_no_two_curves_look_alike():
    table = made_up(span=[3, 6], scheme=["MA+OB", "optimize", *"abcdefghijkl"], k_factor=range(6))
    ax = plots.curves(table)
    assert len({look(line) for line in ax.lines}) == len(ax.lines) == 84
    assert {line.get_color() for line in ax.lines[:6]} == {"#0072B2"}
    assert len({line.get_color() for line in ax.lines}) == 14


def test_one_scheme_has_any_number_of_looks():
    ax = plots.curves(made_up(span=[3, 6], scheme=["MA+OB", "a"], k_factor=range(50)), by="k_factor")
    assert len({look(line) for line in ax.lines}) == 100


def test_a_second_call_on_the_same_axes_looks_different(ax):
    for scheme in ("a", "b", "MA+OB", "MA+OB"):
        plots.curves(made_up(span=[3, 6], scheme=[scheme]), ax)
    assert len({look(line) for line in ax.lines}) == len(legend(ax)) == 4


def test_legends_are_rounded_and_literal(ax):
    plots.curves(made_up(span=[3, 6], scheme=["_mine", "a_$^$"], k_factor=[0.1 + 0.2, 1e4 / 3]), ax)
    ax.figure.savefig(io.BytesIO())
    assert legend(ax) == [f"{s}, k_factor = {k}" for s in ("_mine", "a_$^$") for k in ("0.3", "3333")]
    close = plots.curves(made_up(span=[3, 6], scheme=["a"], k_factor=[1.00001, 1.00002]))
    assert legend(close) == ["a, k_factor = 1.00001", "a, k_factor = 1.00002"]


@pytest.mark.slow
@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize(
    ("size", "ks"), [((6.4, 4.8), [1]), ((6.4, 4.8), [1, 2, 3]), ((3.5, 2.6), [1]), (None, range(9))]
)
def test_the_legend_is_inside_the_figure_and_off_the_curves(size, ks, layout):
    ax = plt.subplots(figsize=size, layout=layout)[1] if size else None
    ax = plots.curves(made_up(span=[3, 6], scheme=list(paper.SCHEMES), k_factor=ks), ax)
    ax.figure.draw_without_rendering()
    box, page = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1)
    assert not box.overlaps(ax.bbox) and ax.bbox.width * ax.bbox.height > 0.2 * page.width * page.height
    assert size is None or tuple(ax.figure.get_size_inches()) == size


@pytest.mark.parametrize(
    ("outages", "words"),
    [
        ([0, 0, 0, 0], "cannot show the zeros of 'b'"),
        ([np.nan] * 4, "nothing to draw for 'b'"),
        ([np.nan, 0.1, 0.1, 0.1], "mean of 'b' leaves out failed rows"),
    ],
)
def test_nothing_is_dropped_in_silence(outages, words):
    table = made_up(scheme=["a", "b"], span=[3, 3, 6, 6]).assign(outage=[1e-3, 1e-3, 1, 1, *outages])
    with pytest.warns(UserWarning, match=words):
        plots.curves(table)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t, {"x": "power_db"}, "no column 'power_db'"),
        (lambda t: t, {"by": "spam"}, "no column 'spam'"),
        (lambda t: t, {"y": "scheme"}, "column of numbers"),
        (lambda t: t[:0], {}, "at least one row"),
        (lambda t: t.drop(columns="span"), {}, "no varied field"),
        (lambda t: t.groupby("span").mean(numeric_only=True), {}, "no column 'scheme'"),
        (lambda t: t.groupby(["scheme", "span"]).agg(["mean", "max"]), {}, "single statistic"),
    ],
)
def test_refuses(change, options, words):
    with pytest.raises(ValueError, match=words):
        plots.curves(change(made_up(span=[3, 6], scheme=["a"])), **options)


def test_the_legend_counts_the_rows_that_were_used():
    def title(table):
        return title_words(plots.curves(table))

    table = made_up(scheme=["a", "b"], span=[3, 6], seed=range(200))
    assert {"mean", "200", "seed", "95"} <= title(table) and "b" not in title(table)
    table.loc[(table["scheme"] == "b") & (table["seed"] >= 69), "outage"] = np.nan
    assert {"69", "200", "b"} <= title(table.dropna())
    with pytest.warns(UserWarning, match="leaves out failed rows"):
        assert title(table) == title(table.dropna())
        assert title(table[400:]) & {"69", "200"} == {"69"}


def test_the_title_is_short_however_many_fields_are_drawn():
    draws = np.random.default_rng(0).uniform(1, 9, (4, 60))
    table = made_up(span=[3, 6], scheme=["a"] * 30).assign(**dict(zip(masec.plots.tidy.GEOMETRY, draws)))
    title = plots.curves(table).get_legend().get_title().get_text()
    assert "30" in title and max(map(len, title.splitlines())) < 40


def test_the_median_and_its_interval():
    values = np.random.default_rng(0).uniform(0, 1, 400) ** 4
    table = pd.DataFrame({"span": np.repeat([3, 6], 400), "scheme": "a", "outage": [*values] * 2})
    ax = plots.curves(table, statistic="median")
    assert list(ax.lines[0].get_ydata()) == [np.median(values)] * 2
    assert {"median", "400"} <= title_words(ax)
    # The number of values below the median is binomial, with a standard deviation of 10.
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    ranks = np.sort(values).searchsorted([edges.min(), edges.max()])
    assert ranks == pytest.approx([200 - 19.6, 200 + 19.6], abs=4 * 0.85 + 1)
    with pytest.raises(ValueError, match="statistic"):
        plots.curves(table, statistic="mode")


def test_bands_need_no_transparency_and_hide_nothing(caplog):
    ax = plots.curves(made_up(span=[3, 6], seed=range(9), scheme=["a", "b"]))
    ax.figure.savefig(io.BytesIO(), format="eps")
    assert "transparency" not in caplog.text and len(ax.patches) == 2
    assert all(band.get_facecolor().min() > 0.85 for band in ax.collections)
    assert max(band.zorder for band in ax.collections) < min(a.zorder for a in (*ax.lines, *ax.patches))


@pytest.mark.parametrize(("high", "low"), [(0.9, 0.3), (0.5, 0.03), (0.5, 1e-7)])
def test_logarithmic_tick_labels_stay_apart_in_a_figure_one_column_wide(high, low):
    names, outages = ["best ULA", "optimize", "MA+OB", "MA+ZF"], np.geomspace(high, low, 4)
    rows = [
        {"span": span, "scheme": name, "outage": outage * factor}
        for name, factor in itertools.product(names, (1, 1.01))
        for span, outage in enumerate(outages, 2)
    ]
    ax = plots.curves(pd.DataFrame(rows), plt.subplots(figsize=(3.5, 2.6))[1], log=True)
    ax.figure.draw_without_rendering()
    bottom, top = ax.get_ylim()
    labels = [
        t for t in ax.get_yticklabels(which="both") if t.get_text() and bottom <= t.get_position()[1] <= top
    ]
    boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= 2 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
