import mpmath as mp
import numpy as np
import pytest
from scipy.linalg import null_space

import masec
from yardsticks import FIG6, gains, random_design, random_scenario

X = np.arange(5) * 0.5


@pytest.mark.parametrize("seed", range(8))
def test_beams(seed):
    scenario = random_scenario(seed)
    w, x = random_design(scenario, seed)
    angles = [scenario.bob_deg, *scenario.eve_deg]
    assert masec.beam_gain(w, x, angles) == pytest.approx(gains(w, x, angles))
    assert gains(masec.mrt(scenario, x), x, angles)[0] == pytest.approx(x.size)
    rows = np.exp(2j * np.pi * np.outer(np.sin(np.radians(angles)), x))
    best = np.linalg.norm(rows[0] @ null_space(rows[1:])) ** 2
    assert gains(masec.zero_forcing(scenario, x), x, angles) == pytest.approx([best] + [0] * len(angles[1:]))


def test_null_survives_the_singular_gram_matrix_of_fig13():
    scenario, x = masec.paper.SETUPS[13], np.arange(8) / 2
    with mp.workdps(60):
        rows = mp.matrix(
            [[mp.expjpi(2 * p * mp.sin(mp.radians(a))) for p in x] for a in (45, *scenario.eve_deg)]
        )
        true_gain = float(1 / ((rows * rows.H) ** -1)[0, 0].real)
    assert gains(masec.zero_forcing(scenario, x), x, [45])[0] == pytest.approx(true_gain, rel=1e-5, abs=0)


def test_repeated_directions_cost_one_null():
    with pytest.warns(UserWarning, match="behind the array"):
        many = FIG6.replace(eve_deg=[49.5] * 6 + [180 - 49.5])
    assert masec.zero_forcing(many, X) == pytest.approx(masec.zero_forcing(FIG6, X))


@pytest.mark.parametrize(
    ("changes", "positions", "words"),
    [
        ({"eve_deg": [45, 70]}, X, "Bob's direction"),
        ({"eve_deg": [0, 10, 20, 30, 70]}, X, "n_antennas of at least 6"),
        ({"bob_deg": 30, "eve_deg": -30}, 2 * X, "grating lobe"),
    ],
)
def test_says_why_no_null_exists(changes, positions, words):
    with pytest.raises(ValueError, match=words):
        masec.zero_forcing(FIG6.replace(**changes), positions)
