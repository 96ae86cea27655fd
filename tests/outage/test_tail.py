import mpmath as mp
import numpy as np
import pytest
from scipy.optimize import brentq

import masec
from masec.outage.tail import tail_odds
from yardsticks import mp_tail, taylor_order


def generated(seed):
    """Powers spread over six decades, and a threshold that gives a tail from 0.999 to 1e-200."""
    rng = np.random.default_rng(seed)
    m = [1, 2, 3, 5, 8, 2, 3, 5, 32, 48][seed % 10]
    scatter = 10 ** rng.uniform(-6, 0, m)
    los = 10 ** rng.uniform(-6, 0, m) * (rng.random(m) < 0.8)
    target = [0.999, 0.5, 1e-3, 1e-12, 1e-60, 1e-200, 0.9][seed % 7]
    log_t = brentq(lambda v: np.log((masec.leakage_tail(np.exp(v), los, scatter) + 1e-300) / target), -30, 12)
    return np.exp(log_t), los, scatter


@pytest.mark.parametrize("seed", range(35))
def test_against_mpmath(seed):
    case = generated(seed)
    assert masec.leakage_tail(*case) == pytest.approx(mp_tail(*case), rel=1e-9, abs=0)


@pytest.mark.parametrize("m", [1, 2, 7, 64])
@pytest.mark.parametrize("t", [1e-3, 1, 8, 450])
def test_rayleigh_against_partial_fractions(m, t):
    scatter = np.geomspace(1, 1e-6, m)
    with mp.workdps(120):
        s = list(map(mp.mpf, scatter))
        exact = sum(mp.exp(-t / a) * mp.fprod(a / (a - b) for b in s if b != a) for a in s)
    assert masec.leakage_tail(t, np.zeros(m), scatter) == pytest.approx(float(exact), rel=1e-9, abs=0)


def test_is_a_falling_probability_at_any_scale():
    rng = np.random.default_rng(1)
    for _ in range(150):
        m = rng.integers(1, 6)
        los, scatter = 10 ** rng.uniform(-12, 12, (2, m)) * (rng.random((2, m)) < 0.85)
        mean, spread = (los + scatter).sum(), np.sqrt(scatter @ (scatter + 2 * los))
        thresholds = np.sort([*(mean * np.geomspace(1e-20, 1e20, 9)), *(mean + spread * np.arange(-3, 4))])
        tails = np.array([masec.leakage_tail(t, los, scatter) for t in thresholds])
        assert ((tails >= 0) & (tails <= 1)).all()
        assert (np.diff(tails) <= 1e-12).all()
    for scale in (1e-200, 1e200):
        assert masec.leakage_tail(3 * scale, scale, scale) == pytest.approx(mp_tail(3, [1], [1]), rel=1e-9)


def test_cases_without_an_integral():
    assert masec.leakage_tail(-1, [1], [1]) == masec.leakage_tail(3, [1, 2], 0) == 1
    assert masec.leakage_tail(np.inf, [1], [1]) == masec.leakage_tail(3.1, [1, 2], 0) == 0
    assert masec.leakage_tail(5, [2, 0], [0, 1]) == pytest.approx(np.exp(-3), rel=1e-9)


@pytest.mark.parametrize("threshold", [0.5, 4, 60])
def test_derivatives(threshold):
    point, scatter = np.array([threshold, 1, 0.2, 2]), np.array([0.5, 0.1, 0.02])
    direction = np.array([1, -0.5, 2, 0.7])
    odds = tail_odds(point[:1], point[None, 1:], scatter)
    slope = np.append(odds.by_threshold, odds.by_los) @ direction
    order = taylor_order(lambda p: tail_odds(p[:1], p[None, 1:], scatter).value[0], point, slope, direction)
    assert order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [((np.nan, 1, 1), "threshold"), ((1, -1, 1), "los_power"), ((1, [1, 2], [1, 2, 3]), "scatter_power")],
)
def test_refuses(arguments, field):
    with pytest.raises(ValueError, match=field):
        masec.leakage_tail(*arguments)
