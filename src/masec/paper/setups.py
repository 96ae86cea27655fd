"""The settings in the paper's captions, by figure number, and the grids that we sweep them over."""

from collections.abc import Mapping
from typing import Any

from masec.scenario import Scenario

from .readonly import ReadOnly

_FIG6 = Scenario(n_antennas=5, span=4, bob_deg=45, eve_deg=49.5, k_factor=4, power_db=25)
_AT_15_DB = _FIG6.replace(power_db=15)
_FIG13_ANGLES = (51.75, 60.75, 63.0, 65.25, 67.5, 69.75, 72.0)

# A field that a figure sweeps, or that its caption does not need, keeps the value of Fig. 6.
SETUPS: Mapping[int, Scenario] = ReadOnly(
    {
        2: _FIG6.replace(span=2, eve_deg=(30, 45, 18)),
        6: _FIG6,
        7: _AT_15_DB.replace(eve_deg=(67.5, 72)),
        8: _AT_15_DB.replace(span=3),
        9: _AT_15_DB.replace(span=3, k_factor=10),
        10: _AT_15_DB,
        11: _FIG6,
        12: _AT_15_DB,
        13: _FIG6.replace(n_antennas=8, span=5.5, eve_deg=_FIG13_ANGLES),
    }
)

GRIDS: Mapping[int, Mapping[str, tuple[Any, ...]]] = ReadOnly(
    {
        8: {"k_factor": (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20)},
        9: {"eve_deg": tuple(45 * ratio / 100 for ratio in range(105, 181, 5))},
        10: {"span": (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20)},
        11: {"power_db": (2, 3.5, 5, 6.5, 8, 10, 12.5, 15, 17.5, 20, 25, 30, 35, 40)},
        12: {"n_antennas": tuple(range(2, 10))},
        13: {"eve_deg": tuple(_FIG13_ANGLES[:m] for m in range(1, 8))},
    }
)
