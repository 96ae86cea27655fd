"""Scenarios and designs as named lists, each with an entry per row, and ``None`` where a row has none."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..design import Design, restored
from ..regions import checked_placement
from ..scenario import FIELDS, PER_EAVESDROPPER, Scenario, newly_typed

NAMES = {  # in a file, a name says its unit
    "span": "span_wavelengths",
    "min_spacing": "min_spacing_wavelengths",
    "positions": "positions_wavelengths",
    "secrecy_rate": "secrecy_rate_bps_hz",
    "max_rate": "max_rate_bps_hz",
    **{name: f"{name}_linear" for name in ("k_factor", "bob_path_gain", "eve_path_gain", "noise_power")},
}
ARRAYS = ("positions", "weights_real", "weights_imag")
SHARES = ("outage", "an_fraction", "outage_target", "level")  # from 0 to 1; the last two may be None
KEYS = {name: NAMES.get(name, name) for name in (*FIELDS, *ARRAYS, *SHARES, "converged", "message")}
RAGGED = [KEYS[name] for name in (*PER_EAVESDROPPER, *ARRAYS)]  # a row's entry is a list


def _record(fields: Mapping[str, Any] | None, design: Design | None) -> dict[str, Any]:
    record = dict(fields or {})
    for name in PER_EAVESDROPPER if fields else ():
        record[name] = ["inf" if value == math.inf else value for value in np.ravel(record[name]).tolist()]
    if design:
        arrays = design.positions, design.weights.real, design.weights.imag
        record |= {name: array.tolist() for name, array in zip(ARRAYS, arrays)}
        record |= {name: getattr(design, name) for name in (*SHARES, "converged", "message")}
    return record


def encode(scenarios: Sequence[Mapping[str, Any] | None], rows: Sequence[Design | None]) -> dict[str, Any]:
    records = list(map(_record, scenarios, rows))
    return {key: [record.get(name) for record in records] for name, key in KEYS.items()}


def _design(record: dict[str, Any], scenario: Scenario) -> Design:
    arrays = [checks.vector(KEYS[name], record[name]) for name in ARRAYS]
    if any(array.size != scenario.n_antennas for array in arrays):
        raise ValueError("it needs a position and a weight for each of n_antennas")
    weights = np.column_stack(arrays[1:]).view(complex)[:, 0]
    if not math.isclose(math.hypot(*arrays[1], *arrays[2]), 1):
        raise ValueError("its weights do not have unit norm")
    if not isinstance(record["message"], str) or record["converged"] not in (True, False):
        raise ValueError("message must be text, and converged true or false")
    given = [name for name in SHARES if name in SHARES[:2] or record[name] is not None]
    return restored(
        {name: checks.scalar(name, record[name], 0, 1) for name in given}
        | {"scenario": scenario, "weights": weights, "positions": checked_placement(scenario, arrays[0], 0)}
        | {"converged": bool(record["converged"]), "message": record["message"]}
    )


def decode(document: dict[str, Any]) -> list[Design | None]:
    """The designs, checked but not computed again."""
    for key in KEYS.values():
        if not isinstance(document[key], list) or len(document[key]) != len(document["n_antennas"]):
            raise ValueError(f"{key} does not have one entry for each row, as n_antennas has")
    rows: list[Design | None] = []
    scenario = functools.cache(Scenario)  # the schemes of a case share theirs
    for values in zip(*map(document.get, KEYS.values())):
        record = dict(zip(KEYS, values))
        if all(record[name] is None for name in ARRAYS):
            rows.append(None)
            continue
        try:
            fields = {name: record[name] for name in FIELDS}
            for name in PER_EAVESDROPPER:
                fields[name] = tuple(math.inf if value == "inf" else value for value in fields[name])
            with newly_typed(()):
                rows.append(_design(record, scenario(**fields)))
        except (ValueError, TypeError) as error:
            raise ValueError(f"in row {len(rows)}, {error}") from None
    return rows
