"""What the tests of sweeps and of plots share."""

import io

import pandas as pd
import pytest

# Zero forcing in Fig. 6's setting, with the antennas 0.5 and 1 wavelength apart
BEFORE, AFTER = pytest.approx(0.854, abs=5e-4), pytest.approx(0.534, abs=5e-4)


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


def through_parquet(table):
    return pd.read_parquet(io.BytesIO(table.drop(columns="design", errors="ignore").to_parquet()))
