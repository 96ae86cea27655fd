import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import masec
from masec import plots
from masec.paper import SCHEMES
from yardsticks import FIG6, gains

DESIGN = SCHEMES["MA+ZF"](FIG6)


@pytest.fixture
def ax():
    matplotlib.use("agg")
    settings = matplotlib.rcParams.copy()
    yield Figure().subplots()
    assert matplotlib.rcParams == settings


def test_beam_pattern(ax):
    assert plots.beam_pattern(DESIGN, ax, limits_deg=(0, 40)) is ax
    curve, bob, eve = ax.lines
    assert 10 ** (curve.get_ydata() / 10) == pytest.approx(
        gains(DESIGN.weights, DESIGN.positions, curve.get_xdata())
    )
    assert (bob.get_xdata()[0], eve.get_xdata()[0]) == pytest.approx((45, 49.5))


def test_layout(ax):
    assert plots.layout({"a": DESIGN, "MA+ZF": DESIGN}, ax) is ax
    assert np.array_equal(ax.lines[1].get_xdata(), DESIGN.positions)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "MA+ZF"]


def test_curves_split_by_the_other_fields(ax):
    table = masec.sweep(FIG6, {"k_factor": [100, 1], "span": [3, 6]}, {"MA+ZF": SCHEMES["MA+ZF"]})
    assert plots.curves(table, ax) is ax
    assert [line.get_label() for line in ax.lines] == ["MA+ZF, span = 3", "MA+ZF, span = 6"]
    assert list(ax.lines[0].get_ydata()) == list(table["outage"][[2, 0]])
    assert ax.get_yscale() == "log"


def test_curves_over_lists_of_angles(ax):
    table = masec.sweep(FIG6, {"eve_deg": [[60], [60, 70]]}, {"MA+ZF": SCHEMES["MA+ZF"]})
    assert list(plots.curves(table, ax).lines[0].get_xdata()) == ["(60,)", "(60, 70)"]
    with pytest.raises(ValueError, match="no column 'span'"):
        plots.curves(table, ax, x="span")


def test_refuses_what_is_no_design(ax):
    with pytest.raises(TypeError, match="designs"):
        plots.layout(FIG6, ax)
