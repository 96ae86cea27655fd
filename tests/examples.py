"""What the tests of sweeps, plots and files share."""

import io
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import masec

# Zero forcing in Fig. 6's setting, with the antennas 0.5 and 1 wavelength apart
BEFORE, AFTER = pytest.approx(0.854, abs=5e-4), pytest.approx(0.534, abs=5e-4)


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


def through_parquet(table):
    return pd.read_parquet(io.BytesIO(table.drop(columns="design", errors="ignore").to_parquet()))


def varied_table():
    """Rows of every kind: noise, a rate, a level, refusals and failures, with N, M and K that vary."""
    cases = pd.DataFrame(
        [
            {"n_antennas": 1},
            {"n_antennas": 4, "eve_deg": [60, 70], "k_factor": [np.inf, 2.5]},
            {"eve_deg": [20, 60, 70], "k_factor": [4, 4, 4], "angle_error_deg": 0.5},
            {"bob_path_gain": 1e-3},
            {"span": 1},
        ]
    ).rename_axis("trial")
    schemes = {
        "noise": lambda s: masec.best_beam(s, np.arange(s.n_antennas), len(s.eve_deg) == 1),
        "rate": partial(masec.max_rate, outage=0.01, scheme=masec.paper.SCHEMES["FPA+ZF"]),
        "η = 1 ": masec.paper.SCHEMES["FPA+OB"],
    }
    with warnings.catch_warnings(action="ignore"):
        return masec.sweep(masec.paper.SETUPS[6], cases, schemes)


def assert_same_design(new, old):
    for name in masec.Design.__dataclass_fields__:
        a, b = getattr(new, name), getattr(old, name)
        assert a.tobytes() == b.tobytes() and not a.flags.writeable if isinstance(a, np.ndarray) else a == b


def assert_same_table(new, old):
    plain = [table.drop(columns="design", errors="ignore") for table in (new, old)]
    pd.testing.assert_frame_equal(*plain, check_exact=True)
    assert list(new) == list(old)
    for a, b in zip(new.get("design", []), old.get("design", []), strict=True):
        assert a is b is None or assert_same_design(a, b) is None
