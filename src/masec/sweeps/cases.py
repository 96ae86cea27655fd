"""From ``vary`` to a list of cases, each a dict of plain values that pandas can group by."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from masec.scenario import FIELDS, PER_EAVESDROPPER, Scenario, check_fields
from masec.support.cells import RESULTS, plain

MAX_ROWS = 1_000_000
Case = dict[str, Any]


def _check_size(n_rows: int) -> None:
    if n_rows > MAX_ROWS:
        raise ValueError(f"vary and schemes make more than {MAX_ROWS:,} rows; use a coarser grid.")


def _axis(field: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"vary[{field!r}] must be a list of values, such as [{values!r}].")
    if getattr(values, "ndim", 1) > 1:
        values = np.asarray(values)
        # MATLAB's vectors and cell arrays are matrices. But a row of numbers for a field that takes one
        # per eavesdropper is one case.
        cells = values.dtype == object and all(isinstance(cell, np.ndarray) for cell in values.flat)
        if values.squeeze().ndim <= 1 and (cells or field not in PER_EAVESDROPPER):
            values = values.ravel()
    axis = [plain(value, field in PER_EAVESDROPPER) for value in itertools.islice(values, MAX_ROWS + 1)]
    if not axis:
        raise ValueError(f"vary[{field!r}] is empty; give at least one value.")
    return axis


def _grid(vary: Mapping[str, Any], n_schemes: int) -> list[Case]:
    check_fields(vary)
    axes = [_axis(field, values) for field, values in vary.items()]
    _check_size(math.prod(map(len, axes)) * n_schemes)
    return [dict(zip(vary, values)) for values in itertools.product(*axes)]


def _records(frame: pd.DataFrame) -> list[Case]:
    """One case a row. An empty cell is a field that the case does not give."""
    named = [name for name in frame.index.names if name in FIELDS]
    frame = frame.reset_index(named) if named else frame
    frame = frame.loc[:, [not str(name).startswith("Unnamed: ") for name in frame]]  # an index, read from CSV
    check_fields(frame, " To keep a column as a label, make it the index, with set_index.")
    if frame.columns.has_duplicates:
        raise ValueError("vary has two columns of the same name; keep one of them.")
    columns = {str(name): _cells(column) for name, column in frame.items()}
    given = frame.notna().to_numpy()
    return [
        {field: cells[row] for (field, cells), known in zip(columns.items(), given[row]) if known}
        for row in range(len(frame))
    ]


def _cells(column: "pd.Series[Any]") -> Any:
    if pd.api.types.is_string_dtype(column.dropna()):  # as CSV returns numbers that stood beside tuples
        return pd.to_numeric(column, errors="coerce").astype(object).fillna(column).to_numpy()
    return column.to_numpy()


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
    cases = [{f: plain(case[f], f in PER_EAVESDROPPER) for f in fields} for case in given]
    for field in set(fields) & set(PER_EAVESDROPPER):
        if any(isinstance(case[field], tuple) for case in cases):  # parquet wants one type to a column
            for case in cases:
                case[field] = (case[field],) if isinstance(case[field], int | float) else case[field]
    return cases


def labels_of(vary: Any) -> pd.DataFrame:
    """The named levels of a DataFrame's index that are no fields, such as the number of a trial."""
    names = vary.index.names if isinstance(vary, pd.DataFrame) else []
    own = [name for name in names if name is not None and name not in FIELDS]
    if clash := [name for name in own if name in RESULTS]:
        raise ValueError(f"vary's index is named {clash[0]!r}, as a column of results is; rename it.")
    return pd.DataFrame({name: vary.index.get_level_values(name) for name in own})


def cases_of(scenario: Scenario, vary: Any, n_schemes: int) -> list[Case]:
    """Every combination of a dict's values, or the cases of a list or a DataFrame, all with the same keys."""
    if isinstance(vary, Mapping):
        return _grid(vary, n_schemes)
    if isinstance(vary, str) or not np.iterable(vary):
        raise TypeError(
            'vary must map fields to lists of values, such as {"k_factor": [1, 4]}, '
            "or be a list or a DataFrame of cases."
        )
    return _listed(scenario, _records(vary) if isinstance(vary, pd.DataFrame) else vary, n_schemes)
