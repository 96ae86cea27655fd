import itertools

import numpy as np
import pytest

import masec
from masec.beyond.solver.stepped import on_grid, round_to_grid
from masec.regions import Region
from yardsticks import FIG6, best_outage_at, random_scenario


@pytest.mark.parametrize("region", ["free", "boxes"])
@pytest.mark.parametrize(("n", "span", "step", "eve"), [(3, 3, 0.3, 60), (4, 4.1, 0.4, 5), (3, 9, 0.7, -20)])
def test_equals_exhaustive_search(n, span, step, eve, region):
    scenario = FIG6.replace(n_antennas=n, span=span, eve_deg=eve)
    low, high = masec.boxes(scenario) if region == "boxes" else (0, span)
    placements = map(np.array, itertools.combinations(np.arange(0, span + 1e-9, step), n))
    allowed = [
        x for x in placements if np.diff(x).min() > 0.499 and (abs(x - np.clip(x, low, high)) < 1e-9).all()
    ]
    best = min(best_outage_at(scenario, x) for x in allowed)
    assert masec.optimize(scenario, region, step).outage == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_on_the_grid_and_no_worse_than_rounding(seed):
    scenario, step = (
        random_scenario(seed, angle_error_deg=0.5 * (seed == 7)),
        [0.25, 0.1, 0.5, 0.001][seed % 4],
    )
    scenario = scenario.replace(span=np.ceil(scenario.span))
    design, smooth = masec.optimize(scenario, position_step=step), masec.optimize(scenario)
    assert design.positions / step == pytest.approx(np.rint(design.positions / step), abs=1e-9)
    rounded = step * np.floor(smooth.positions / step + 0.5 + 1e-6)
    beam = smooth.weights * masec.mrt(scenario, rounded) / masec.mrt(scenario, smooth.positions)
    assert design.outage <= masec.Design(scenario, beam, rounded).outage * (1 + 1e-4)


@pytest.mark.parametrize(("region", "step"), [("free", 1.1), ("boxes", 0.7), ("free", 1e9)])
def test_a_step_that_leaves_no_room(region, step):
    with pytest.raises(ValueError, match="position_step.*no room"):
        masec.optimize(FIG6, region, step)


def test_rounding_keeps_the_spacing_of_antennas_that_stand_halfway_between_grid_points():
    scenario = FIG6.replace(min_spacing=0.3)
    region = on_grid(scenario, Region.named(scenario, "free"), 0.1)
    packed = region.low + 0.1 * (np.arange(20)[:, None] + 0.5)
    assert np.diff(round_to_grid(region, 0.1, packed)).min() > 0.3 - 1e-9
