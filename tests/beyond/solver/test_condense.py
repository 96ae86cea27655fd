import numpy as np
import pytest

import masec
from masec.beyond.solver.beam import typical_eta
from masec.beyond.solver.condense import TOLERANCE, condensed
from masec.beyond.solver.objective import Objective
from yardsticks import random_scenario


def matrix(waves, eta, x):
    """The sum in R of (B2)."""
    return np.exp(1j * np.subtract.outer(x, x)[..., None] * waves) @ eta


@pytest.mark.parametrize("seed", range(12))
def test_few_rows_give_the_same_matrix(seed):
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    errors = rng.choice([0, 0.01, 1, 3], len(scenario.eve_deg))
    errors[0] = 1
    objective = Objective(scenario.replace(angle_error_deg=errors))
    eta = typical_eta(objective) * 10 ** rng.uniform(-1, 3, objective.waves.size)
    waves, weights = condensed(objective, eta, scenario.span)
    assert weights.min() > 0 and waves.size <= objective.waves.size / 2
    ends = scenario.span * (np.arange(scenario.n_antennas) % 2)
    for x in (ends, *rng.uniform(0, scenario.span, (20, scenario.n_antennas))):
        error = matrix(waves, weights, x) - matrix(objective.waves, eta, x)
        assert np.linalg.norm(error, 2) <= TOLERANCE * errors.size


def test_a_rail_too_long_for_a_short_rule_keeps_its_rows():
    objective = Objective(masec.paper.SETUPS[6].replace(span=2000, angle_error_deg=3))
    eta = typical_eta(objective)
    waves, weights = condensed(objective, eta, 2000)
    assert np.array_equal(waves, objective.waves) and np.array_equal(weights, eta)
