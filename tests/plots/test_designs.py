import matplotlib.style
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.linalg import null_space

import masec
from masec import plots
from masec.paper import SCHEMES
from yardsticks import FIG6, gains

DESIGN = SCHEMES["MA+ZF"](FIG6)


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


def test_refuses_what_is_no_design(ax):
    with pytest.raises(TypeError, match="designs"):
        plots.layout(FIG6, ax)


@pytest.mark.parametrize("draw", [plots.beam_pattern, plots.layout])
def test_names_stand_as_typed_and_look_different(ax, draw):
    names = ["_mine", "a_$^$", *(f"design {i}" for i in range(10))]
    draw(dict.fromkeys(names, DESIGN), ax).figure.draw_without_rendering()
    texts = ax.get_legend().get_texts() if draw is plots.beam_pattern else ax.get_yticklabels()
    assert [text.get_text() for text in texts[:12]] == names
    assert len({line.get_color() for line in ax.lines[:12]}) == 12


def test_the_books_style_embeds_truetype_fonts(tmp_path):
    with matplotlib.style.context("masec.book"):
        plots.beam_pattern(DESIGN, Figure().subplots()).figure.savefig(tmp_path / "beam.pdf")
    pdf = (tmp_path / "beam.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_the_pattern_shows_the_noise_and_the_beam_with_its_share():
    x = np.arange(5) / 2
    design = masec.Design(FIG6, masec.mrt(FIG6, x), x, an_fraction=0.75)
    ax = masec.plots.beam_pattern(design)
    (angles, signal), (_, noise) = (line.get_data() for line in ax.lines[:2])
    rows = np.exp(2j * np.pi * np.outer(np.sin(np.radians([45, *angles])), x))
    expected = 0.75 / 4 * (abs(rows[1:] @ null_space(rows[:1])) ** 2).sum(-1)
    assert 10 ** (noise / 10) == pytest.approx(expected, abs=1e-9)
    assert 10 ** (signal.max() / 10) == pytest.approx(0.25 * 5)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["signal", "noise"]


def test_axes_that_would_take_degrees_for_radians_are_refused():
    table = masec.sweep(masec.paper.SETUPS[6], {"eve_deg": [20, 60]}, {"ula": masec.best_uniform_array})
    design, ax = table["design"][0], Figure().add_subplot(projection="polar")
    for draw, what in (
        (masec.plots.beam_pattern, design),
        (masec.plots.layout, design),
        (masec.plots.curves, table),
    ):
        with pytest.raises(ValueError, match="ax must be ordinary axes"):
            draw(what, ax)
    assert not ax.lines
