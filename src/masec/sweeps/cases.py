"""From ``vary`` to a list of cases, each a dict of plain values that pandas can group by."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from masec.scenario import FIELDS, PER_EAVESDROPPER, Scenario, check_fields
from masec.support import checks
from masec.support.cells import RESULTS, plain

MAX_ROWS = 1_000_000
SHIFT = "pandas shifts a CSV's columns if its rows are longer than its header, unless index_col=False."
Case = dict[str, Any]


def _check_size(n_rows: int) -> None:
    if n_rows > MAX_ROWS:
        raise ValueError(f"vary and schemes make more than {MAX_ROWS:,} rows; use a coarser grid.")


def _axis(field: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"vary[{field!r}] must be a list of values, such as [{values!r}].")
    if isinstance(values, Mapping):
        checks.warn(f"vary[{field!r}] is a dict, so only its keys are used. Pass a DataFrame as it is.")
    if getattr(values, "ndim", 1) > 1:
        values = checks.unmasked(values)
        # MATLAB's vectors and cell arrays are matrices. But a row of numbers for a field that takes one
        # per eavesdropper is one case.
        cells = values.dtype == object and all(isinstance(cell, np.ndarray) for cell in values.flat)
        if values.squeeze().ndim <= 1 and (cells or field not in PER_EAVESDROPPER):
            values = values.ravel()
    if not (axis := list(itertools.islice(values, MAX_ROWS + 1))):
        raise ValueError(f"vary[{field!r}] is empty; give at least one value.")
    return axis


def _plain(case: Case) -> Case:
    checks.paired(**{field: case.get(field) for field in PER_EAVESDROPPER})
    return {field: plain(value, field in PER_EAVESDROPPER) for field, value in case.items()}


def _grid(vary: Mapping[str, Any], n_schemes: int) -> list[Case]:
    check_fields(vary)
    axes = [_axis(field, values) for field, values in vary.items()]
    _check_size(math.prod(map(len, axes)) * n_schemes)
    return [_plain(dict(zip(vary, values))) for values in itertools.product(*axes)]


def _listed(scenario: Scenario, vary: Iterable[Any], n_schemes: int) -> list[Case]:
    cases = list(itertools.islice(vary, MAX_ROWS + 1))
    _check_size(len(cases) * n_schemes)
    if not cases:
        raise ValueError("vary is empty; give at least one case, or {} to run the scenario as it is.")
    for number, case in enumerate(cases):
        if not isinstance(case, Mapping | pd.Series):
            raise TypeError(
                f"vary[{number}] is a {type(case).__name__}; "
                'each case must be a dict of fields, such as {"n_antennas": 4, "span": 6}.'
            )
    fields = dict.fromkeys(field for case in cases for field in dict(case))
    check_fields(fields)
    given = [vars(scenario) | {f: v for f, v in case.items() if v is not None} for case in cases]
    cases = [_plain({field: case[field] for field in fields}) for case in given]
    for field in set(fields) & set(PER_EAVESDROPPER):
        if any(isinstance(case[field], tuple) for case in cases):  # parquet wants one type to a column
            for case in cases:
                case[field] = (case[field],) if isinstance(case[field], int | float) else case[field]
    return cases


def _is_given(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else pd.isna(cell) is not True


def _is_index(cells: list[Any], first: bool, last: bool) -> bool:
    """Whether a column without a header can be pandas' index: names or row numbers, ahead of the data."""
    numbers = [cell for cell in map(plain, cells) if isinstance(cell, int | float)]
    if first:
        return all(number >= 0 and number % 1 == 0 for number in numbers)
    return not cells or (not last and bool(numbers) and set(numbers) == set(range(len(set(numbers)))))


def _records(frame: pd.DataFrame) -> tuple[list[Case], dict[Any, Any]]:
    """A case for each row with a field or a label. Whatever else holds data is named in a warning."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    labels = {level.name: level for level in levels if level.name not in (None, *FIELDS)}
    if clash := [name for name in labels if name in RESULTS]:
        raise ValueError(f"vary's index is named {clash[0]!r}, as a column of results is; rename it.")
    columns: list[Any] = [*levels, *(column for _, column in frame.items())]
    cases: list[Case] = [{} for _ in frame.index]
    labelled, fields = set[int](), list[str]()
    for place, column in enumerate(columns):
        name = column.name
        cells = {row: cell for row, cell in enumerate(column.to_numpy()) if _is_given(cell)}
        if name is None or str(name).startswith("Unnamed: "):
            first = set(fields) <= set(frame.index.names)
            labelled |= {row for row, cell in cells.items() if first and isinstance(plain(cell), str)}
            if not _is_index([*cells.values()], first, column is columns[-1]):
                checks.warn(f"vary's column {name or 'index'!r} has data but no field's name. {SHIFT}")
        elif place < len(levels) and name in labels:
            labelled |= set(cells)
        elif name in fields:
            raise ValueError(f"vary has two columns named {name!r}; keep one of them.")
        else:
            check_fields([name], " To keep a column as a label, make it the index, with set_index.")
            fields.append(name)
            for row, cell in cells.items():
                cases[row][name] = cell
            if not cells:
                checks.warn(f"vary's column {name!r} is empty throughout. {SHIFT}")
    if not fields:
        checks.warn("vary has no field, so every row is the same scenario. Was it read with the right sep?")
    rows = [row for row, case in enumerate(cases) if case or row in labelled]
    return [cases[row] for row in rows], {name: level[rows] for name, level in labels.items()}


def cases_of(scenario: Scenario, vary: Any, n_schemes: int) -> tuple[list[Case], dict[Any, Any]]:
    """The cases of a dict, a list or a DataFrame, all with the same keys, and any columns of labels."""
    if isinstance(vary, Mapping):
        return _grid(vary, n_schemes), {}
    if isinstance(vary, str) or not np.iterable(vary):
        raise TypeError(
            'vary must map fields to lists of values, such as {"k_factor": [1, 4]}, '
            "or be a list or a DataFrame of cases."
        )
    vary, labels = _records(vary) if isinstance(vary, pd.DataFrame) else (vary, {})
    return _listed(scenario, vary, n_schemes), labels
