import itertools
import warnings

import numpy as np
import pytest

import masec
from yardsticks import FIG6


@pytest.mark.parametrize(
    ("bob", "eve", "words", "as_read", "right", "convert"),
    [
        (np.pi / 4, 1.1 * np.pi / 4, "radians", 0.940, 0.394, np.degrees),
        (60, 120, "from the rail", 0.947, 0.0445, lambda angle: 90 - angle),
    ],
)
def test_another_convention_warns_and_the_remedy_works(bob, eve, words, as_read, right, convert):
    with pytest.warns(UserWarning, match=words) as caught:
        design = masec.optimize(FIG6.replace(bob_deg=bob, eve_deg=eve))
        masec.best_beam(design.scenario, design.positions)
    assert [(w.filename, "from broadside" in str(w.message)) for w in caught] == [(__file__, True)]
    assert design.outage == pytest.approx(as_read, abs=5e-4)
    with warnings.catch_warnings(action="error"):
        meant = FIG6.replace(bob_deg=convert(bob), eve_deg=convert(eve))
    assert masec.optimize(meant).outage == pytest.approx(right, rel=2e-3)


@pytest.mark.parametrize(
    "angles",
    [
        (0, np.pi / 6),
        (-np.pi / 7, 3 * np.pi / 4),
        np.radians([37.3, -52.8]),
        np.float32([np.pi / 3, 1.1 * np.pi / 3]),
        (0.7854, 0.8639),
        (0.785, 0.9),
        (0.8727, 0.9599),
        (np.pi / 4, *np.random.default_rng(0).uniform(-1.5, 1.5, 3)),
        (1.0472, 2.0944),
        (45, *np.radians([50, 60])),
        (np.pi / 4, 49.5),
    ],
)
def test_radians_in_any_spelling(angles):
    with pytest.warns(UserWarning, match="radians") as caught:
        masec.Scenario(**vars(FIG6) | {"bob_deg": angles[0], "eve_deg": angles[1:]})
    assert caught[0].filename == __file__


def test_ordinary_angles_never_warn():
    rng = np.random.default_rng(0)
    small = [0, 0.1, 0.125, 0.175, 1 / 3, 0.5, 1, 1.5, 1.57, 2, 3, -1, 6]
    ordinary = [*itertools.product(small, small), (45, 90), (-90, 90), (-20, 120)]
    ordinary += [(0, angle) for n in range(2, 60) for angle in np.linspace(0, 3, n)]
    ordinary += [(0, angle) for angle in (*np.geomspace(0.01, 10, 50), *np.arange(0, 3, 0.025))]
    ordinary += [(0, *np.linspace(-1, 1, n)) for n in range(2, 40)]
    ordinary += [(0, angle) for angle in rng.uniform(-60, 60, 1000)]
    ordinary += [rng.uniform(-90, 90, rng.integers(2, 6)) for _ in range(1000)]
    ordinary += [(0, *angles) for angles in rng.normal(0, 1, (200, 3))]
    ordinary += [(0, 1.775), (0, 2.289), (0, *np.degrees(np.arctan(np.array([1, 2, 5]) / 500)))]
    with warnings.catch_warnings(record=True, action="always") as caught:
        for bob, *eves in ordinary:
            FIG6.replace(bob_deg=bob, eve_deg=eves)
            assert not caught, (bob, eves)


@pytest.mark.parametrize("ghz", [2.4, 3, 3.5, 5.8, 28, 30, 60])
@pytest.mark.parametrize(("unit", "per_metre"), [("metres", 1), ("millimetres", 1000)])
def test_lengths_in_another_unit(ghz, unit, per_metre):
    wavelength = per_metre * 0.299792458 / ghz
    with pytest.warns(UserWarning, match=f"like {unit}.*wavelengths") as caught:
        odd = FIG6.replace(span=4 * wavelength, min_spacing=wavelength / 2)
        odd.replace(power_db=10)
    assert len(caught) == 1 and caught[0].filename == __file__
    x = np.arange(5) * wavelength / 2
    for function in (masec.secrecy_outage, masec.gamma_outage, masec.simulate_outage):
        with pytest.warns(UserWarning, match=f"as if in {unit}.*wavelengths"):
            function(FIG6, np.ones(5), x)
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match=unit):
        masec.best_beam(FIG6, x)


@pytest.mark.filterwarnings("error")
def test_ordinary_lengths_never_warn():
    rng = np.random.default_rng(0)
    for spacing in (0, 1e-6, 0.01, 0.05, 1 / 16, 1 / 12, 0.1, 0.25, 1 / 3, 0.5, 0.7, 1, 1.5, 2, 3):
        for n, slack in itertools.product([1, 2, 5, 64], [0, 0.3, 1, 4, 1000]):
            span = max((n - 1) * spacing + slack, n > 1 and spacing < 0.1)
            scenario = FIG6.replace(n_antennas=n, span=float(span), min_spacing=spacing)
            if n == 2:
                masec.best_beam(scenario, [0, spacing])
            masec.mrt(scenario, np.linspace(-span / 2, span / 2, n) + rng.uniform(-0.02, 0.02, n))
    masec.mrt(FIG6, np.arange(5) / 4)


@pytest.mark.parametrize("field", ["noise_power", "bob_path_gain", "eve_path_gain", "k_factor"])
def test_a_negative_gain_gets_a_hint_about_db(field):
    with pytest.raises(ValueError, match=rf"{field} .*linear, not in dB.*10 \*\* \(-87 / 10\)"):
        FIG6.replace(**{field: -87})
