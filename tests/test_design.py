import numpy as np
import pytest

import masec
from yardsticks import FIG6, marcum_outage, random_design

W, X = random_design(FIG6, 0)


def test_normalises_and_sorts_weights_with_positions():
    design = masec.Design(FIG6, 1e200 * W[::-1, None], list(X[::-1]))
    assert design.positions == pytest.approx(X)
    assert design.weights == pytest.approx(W / np.linalg.norm(W))
    assert design.outage == pytest.approx(marcum_outage(FIG6, W, X), rel=1e-9)
    assert not design.weights.flags.writeable


def test_floor_is_the_rayleigh_tail_at_full_gain():
    threshold = (5 - 7 / 10**2.5) / 8
    assert masec.Design(FIG6, W, X).floor == pytest.approx(np.exp(-threshold * 5), rel=1e-9)


@pytest.mark.parametrize(
    ("weights", "positions", "words"),
    [
        (W[:4], X, "weights has 4"),
        (W, X[:4], "positions has 4"),
        (0 * W, X, "weights are all zero"),
        (W * np.nan, X, "weights holds NaN"),
        (X, W, "positions must be a real"),
        (W, X + 1, "span"),
        (W, X / 3, "min_spacing"),
    ],
)
def test_refuses(weights, positions, words):
    with pytest.raises((ValueError, TypeError), match=words):
        masec.Design(FIG6, weights, positions)


def test_summary_is_escaped():
    design = masec.Design(FIG6, W, X, converged=False, message="a <b>")
    assert f"{design.outage:.4g}" in str(design)
    assert "a &lt;b&gt;" in design._repr_html_()
