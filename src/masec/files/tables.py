"""A table's index and columns as values that JSON can hold, with types that every pandas knows."""

import contextlib
import datetime
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ..design import Design
from ..scenario import FIELDS, Scenario, newly_typed
from . import designs

DTYPES = re.compile(
    r"object|string|bool(ean)?|([Uu]?[Ii]nt|[Ff]loat|complex)\d+|(datetime|timedelta)64\[\w+(, [\w/+:-]+)?\]"
)
TAGS: dict[str, Any] = {"float": float, "complex": complex, "time": pd.Timestamp, "duration": pd.Timedelta}
DEEPEST = 16  # lists within lists, in one cell


def _plain(value: Any, depth: int = 0) -> Any:
    """A cell for JSON. What JSON lacks becomes a tag with its text, such as {"float": "inf"}."""
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.datetime | np.datetime64):
        return {"time": pd.Timestamp(value).isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return {"duration": pd.Timedelta(value).isoformat()}
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, complex) or (isinstance(value, float) and not math.isfinite(value)):
        return {type(value).__name__: repr(value)}
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple | list) and depth < DEEPEST:
        items = [_plain(item, depth + 1) for item in value]
        return items if isinstance(value, tuple) else {"list": items}
    raise TypeError(f"a {type(value).__name__}")


def _cell(value: Any, depth: int = 0) -> Any:
    if depth > DEEPEST:
        raise RecursionError
    if isinstance(value, list):
        return tuple(_cell(item, depth + 1) for item in value)
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return list(_cell(content, depth)) if tag == "list" else TAGS[tag](content)


def _column(name: Any, values: Any) -> dict[str, Any]:
    column, cells = {"name": _plain(name), "dtype": str(values.dtype)}, values.tolist()
    try:
        if isinstance(values.dtype, pd.CategoricalDtype):
            column |= {"categories": _plain(tuple(values.dtype.categories)), "ordered": values.dtype.ordered}
        if not pd.api.types.is_object_dtype(values):  # then there is only one kind of missing value
            cells = [None if missing else cell for cell, missing in zip(cells, values.isna())]
        return column | {"values": list(map(_plain, cells))}
    except TypeError as error:
        raise TypeError(
            f"The column {name!r} holds {error}, which a file cannot keep; drop it, or use astype(str)."
        ) from None


def _series(column: dict[str, Any], rows: list[Design | None]) -> "pd.Series[Any]":
    name, dtype = _cell(column["name"]), column["dtype"]
    if dtype == "design":
        return pd.Series(rows, dtype=object, name=name)
    if not isinstance(column["values"], list) or len(column["values"]) != len(rows):
        raise ValueError(f"the column {name!r} does not have {len(rows)} values")
    cells = list(map(_cell, column["values"]))
    if dtype == "category":
        dtype = pd.CategoricalDtype(_cell(column["categories"]), column["ordered"])
    elif not DTYPES.fullmatch(dtype):  # for text, and for a type of pyarrow's, this pandas picks its own
        dtype = pd.Series([""]).dtype if dtype == "str" else None
    return pd.Series(cells, dtype=dtype, name=name)


def _scenario(table: pd.DataFrame, case: dict[str, Any]) -> dict[str, Any] | None:
    """The scenario of a row with no design, from its cells and the fields that its sweep held fixed."""
    with contextlib.suppress(KeyError, ValueError, TypeError), newly_typed(()):
        return vars(Scenario(**table.attrs["scenario"] | case))
    return None


def encode(table: Any) -> dict[str, Any]:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"design_or_table must be a masec.Design or a DataFrame, not a {type(table).__name__}."
        )
    rows: list[Any] = [None] * len(table)
    columns = []
    for name, values in table.items():
        given = values.dropna()
        if not any(rows) and len(given) and all(isinstance(cell, Design) for cell in given):
            rows = [cell if isinstance(cell, Design) else None for cell in values]
            columns.append({"name": _plain(name), "dtype": "design"})
        else:
            columns.append(_column(name, values))
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    named: list[Any] = [*zip(table.index.names, levels), *table.items()]
    varied = {name: values.tolist() for name, values in named if name in FIELDS}
    scenarios = [
        vars(design.scenario) if design else _scenario(table, {f: cells[row] for f, cells in varied.items()})
        for row, design in enumerate(rows)
    ]
    fixed = {name: _plain(value) for name, value in table.attrs.get("scenario", {}).items()}
    index = [_column(level.name, level) for level in levels]
    layout = {"index": index, "columns": columns, "column_levels": _plain(tuple(table.columns.names))}
    return designs.encode(scenarios, rows) | layout | {"swept_scenario": fixed}


def decode(document: dict[str, Any], rows: list[Design | None]) -> pd.DataFrame:
    if [column["dtype"] for column in (*document["index"], *document["columns"])].count("design") > 1:
        raise ValueError("it has several columns of designs")
    levels, columns = ([_series(column, rows) for column in document[key]] for key in ("index", "columns"))
    table = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(len(rows)))
    table.columns = pd.Index([column.name for column in columns])
    table.columns.names = _cell(document["column_levels"])
    table.index = pd.Index(levels[0]) if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    if fixed := dict(document["swept_scenario"]):
        table.attrs["scenario"] = {name: _cell(value) for name, value in fixed.items()}
    return table
