"""Scenarios and designs as named lists, each with an entry per row, and ``None`` where a row has none."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from masec.design import Design, restored
from masec.regions import checked_placement
from masec.scenario import FIELDS, PER_EAVESDROPPER, Scenario, newly_typed
from masec.support import checks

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
Row = Design | Scenario | None  # a row that failed has a scenario, unless its case was no valid one


def _record(row: Row) -> dict[str, Any]:
    scenario = row.scenario if isinstance(row, Design) else row
    record = dict(vars(scenario)) if scenario else {}
    for name in PER_EAVESDROPPER if scenario else ():
        record[name] = ["inf" if value == math.inf else value for value in np.ravel(record[name]).tolist()]
    if isinstance(row, Design):
        arrays = row.positions, row.weights.real, row.weights.imag
        record |= {name: array.tolist() for name, array in zip(ARRAYS, arrays)}
        record |= {name: getattr(row, name) for name in (*SHARES, "converged", "message")}
    return record


def encode(rows: Sequence[Row]) -> dict[str, Any]:
    records = list(map(_record, rows))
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


def decode(document: dict[str, Any]) -> list[Row]:
    """The rows, checked but not computed again."""
    for key in KEYS.values():
        if not isinstance(document[key], list) or len(document[key]) != len(document["n_antennas"]):
            raise ValueError(f"{key} does not have one entry for each row, as n_antennas has")
    rows: list[Row] = []
    shared = functools.cache(Scenario)  # between the schemes of a case
    for values in zip(*map(document.get, KEYS.values())):
        record = dict(zip(KEYS, values))
        if all(value is None for value in values):
            rows.append(None)
            continue
        try:
            fields = {name: record[name] for name in FIELDS}
            for name in PER_EAVESDROPPER:
                each = fields[name] if isinstance(fields[name], list) else [fields[name]]
                fields[name] = tuple(math.inf if value == "inf" else value for value in each)
            with newly_typed(()):
                scenario = shared(**fields)
            rows.append(scenario if all(record[n] is None for n in ARRAYS) else _design(record, scenario))
        except (ValueError, TypeError) as error:
            raise ValueError(f"in row {len(rows)}, {error}") from None
    return rows
