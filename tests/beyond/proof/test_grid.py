import itertools

import numpy as np
import pytest

from masec.beyond.proof.grid import CELLS, grid_step, maxima
from masec.regions import Region
from yardsticks import FIG6

SCENARIO = FIG6.replace(n_antennas=3, span=5)


def residual(waves, coefficients, positions):
    return (abs(1 - np.exp(1j * positions[..., None] * waves) @ coefficients) ** 2).sum(-1)


def problem(seed, m):
    """Wavenumbers, coefficients, and intervals that overlap, nest, or hold a single point."""
    rng = np.random.default_rng(seed)
    ends = np.sort(np.sort(rng.integers(0, 17, (2, 3)), axis=0) / 16, axis=seed % 2)
    return rng.uniform(-6, 6, m), rng.normal(size=2 * m).view(complex) / 2, *ends


@pytest.mark.parametrize("name", ["free", "boxes"])
@pytest.mark.parametrize("seed", range(12))
def test_equals_enumeration_of_the_grid(name, seed):
    region, (waves, c, low, high) = Region.named(SCENARIO, name), problem(seed, 3)
    found = maxima(region, waves, c[None], low[None], high[None])
    step = grid_step(low, high)
    travels = np.array(
        list(itertools.product(*(np.arange(a, b + step / 2, step) for a, b in zip(low, high))))
    )
    positions = region.low + region.slack * travels
    allowed = np.diff(positions).min(-1) > 0.5 - 1e-9
    expected = np.full((3, CELLS + 1), -np.inf)
    for n in range(3):
        index = np.rint((travels[allowed, n] - low[n]) / step).astype(int)
        np.maximum.at(expected[n], index, residual(waves, c, positions[allowed]))
    assert found.values[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["free", "boxes"])
def test_the_error_covers_placements_between_grid_points(name):
    region, used = Region.named(SCENARIO, name), []
    for seed in range(1, 80, 2):
        waves, c, low, high = problem(seed, 1 + seed % 3)
        (points,), (values,), (error,) = maxima(region, waves, c[None], low[None], high[None])
        travels = np.random.default_rng(seed).uniform(low, high, (20_000, 3))
        travels = np.sort(travels) if name == "free" else travels  # the ends ascend, so this stays inside
        truth = residual(waves, c, region.low + region.slack * travels)
        for n in range(3):
            cell = np.searchsorted(points[n], travels[:, n], "right").clip(1, CELLS)
            used.append((truth - np.maximum(values[n, cell - 1], values[n, cell])).max() / error)
    assert 0.3 < max(used) <= 1


@pytest.mark.parametrize(("width", "step"), [(1, 1 / 32), (0.75, 1 / 32), (0.5, 1 / 64), (17 / 32, 1 / 32)])
def test_the_step_is_the_least_that_covers(width, step):
    assert grid_step(np.zeros(2), np.array([0.1, width])) == step
