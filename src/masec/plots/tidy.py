"""Read a sweep's table, also after it was saved, joined or grouped, and say what its columns mean."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from masec.design import Design
from masec.scenario import FIELDS, Scenario
from masec.support.cells import RESULTS, plain

ROW_NUMBERS = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d+")  # what CSV and reset_index leave behind
MOST_VARIANTS = 20  # more values than this are a sample, unless they lie on a grid
GEOMETRY = ("bob_deg", "eve_deg", "bob_path_gain", "eve_path_gain")
MISSING = "not given"


def _text(value: Any, digits: int) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(_text(item, digits) for item in value)})"
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}") + 0.0
        return f"{rounded:.{max(digits, 6)}g}"  # 20000, not 2e+04
    return str(value)


def _value(cell: Any) -> Any:
    """A number for one eavesdropper or for all, and a tuple for several."""
    value = plain(cell)
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value


def _merged(values: list[Any]) -> list[Any]:
    """Numbers that differ only by rounding, as 3 * 0.1 and 0.3 do, become one."""
    first: dict[Any, Any] = {}
    return [first.setdefault(_text(v, 12) if isinstance(v, float | tuple) else v, v) for v in values]


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    """What groupby or concat put in the index, as columns: fields first, and the user's own keys last."""
    flat = table.reset_index(drop=True)
    for level, name in reversed(list(enumerate(table.index.names))):
        keys = table.index.get_level_values(level)
        if name is None and table.index.nlevels > 1 and pd.api.types.is_string_dtype(keys):
            name = "part"
        if name is not None and name not in flat:
            flat.insert(0 if name in FIELDS else flat.shape[1], name, keys)
    return flat


def scenarios(table: pd.DataFrame) -> list[Scenario | None]:
    designs = table["design"] if "design" in table else [None] * len(table)
    return [design.scenario if isinstance(design, Design) else None for design in designs]


def tidy(table: Any) -> pd.DataFrame:
    """A copy with plain row numbers, and with each field as numbers or tuples."""
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ValueError("table must be a DataFrame from masec.sweep, with at least one row.")
    if table.columns.nlevels > 1 or table.columns.has_duplicates:
        raise ValueError(
            "table must have one column of each name, in one level. After groupby, take a single statistic, "
            "such as .mean(numeric_only=True); join tables with pd.concat along the rows."
        )
    table = _with_index(table)
    known = scenarios(table)
    for field in (field for field in FIELDS if field in table):
        # Where unlike sweeps were joined, a row's design still knows the fields that its sweep held fixed.
        column = table[field]
        cells = zip(column.to_numpy(), column.isna(), known)
        values = [_value(getattr(s, field, np.nan) if empty else cell) for cell, empty, s in cells]
        whole = field == "n_antennas" and all(isinstance(v, float) and v.is_integer() for v in values)
        table[field] = pd.Series(_merged(values), dtype=int if whole else None)
    return table


def require(table: pd.DataFrame, columns: Iterable[str]) -> None:
    for column in columns:
        if column not in table:
            raise ValueError(
                f"table has no column {column!r}; it has {', '.join(map(str, table.columns))}. "
                "Give one row to each scheme and point, as masec.sweep does."
            )


def _inputs(table: pd.DataFrame, *used: str) -> list[str]:
    inputs = [c for c in table.columns if c not in (*RESULTS, *used) and not ROW_NUMBERS.fullmatch(str(c))]
    return [c for c in inputs if all(map(pd.api.types.is_hashable, table[c]))]


def _is_sample(column: "pd.Series[Any]") -> bool:
    """Whether a column has many values that lie on no grid, of equal steps or of equal ratios."""
    if column.nunique() <= MOST_VARIANTS:
        return False
    if column.name not in FIELDS or not pd.api.types.is_numeric_dtype(column):
        return True
    values = np.unique(column[np.isfinite(column)])
    gaps = np.diff(values), np.diff(np.log(values[values > 0]))
    return not any(g.size and np.isclose(g, np.median(g), rtol=1e-3, atol=0).mean() > 0.8 for g in gaps)


def _is_label(column: "pd.Series[Any]") -> bool:
    """Whether a user's column measures nothing: it holds words, or numbers many trials one by one."""
    if pd.api.types.is_integer_dtype(column) and column.nunique() > MOST_VARIANTS:
        return bool(np.median(np.diff(np.unique(column.dropna()))) == 1)
    return not pd.api.types.is_numeric_dtype(column)


def default_y(table: pd.DataFrame) -> str:
    """The outage, unless every design was made to meet a target for it."""
    if "max_rate" not in table:
        return "outage"
    others = "outage" in table and (table["outage"].notna() & table["max_rate"].isna()).any()
    return "outage" if others else "max_rate"


def default_x(table: pd.DataFrame, y: str) -> str:
    """The first input that varies, with random geometries and a user's own labels as the last resort."""
    inputs = _inputs(table, y)
    if not inputs:
        raise ValueError("table has no varied field to plot against; sweep one, or name a column as x.")
    labels = [c for c in inputs if c not in FIELDS and _is_label(table[c])]
    draws = [c for c in inputs if c in GEOMETRY and _is_sample(table[c])]
    return min(inputs, key=lambda column: (column in labels, table[column].nunique() == 1, column in draws))


def _differs(table: pd.DataFrame, column: str, within: list[str]) -> "pd.Series[bool]":
    return table.groupby(within, dropna=False, sort=False, observed=True)[column].nunique(dropna=False) > 1


def _is_variant(table: pd.DataFrame, field: str, x: str) -> bool:
    """Whether a field was held at each of its values along ``x``, and neither moved with it nor was drawn."""
    recurs = _differs(table, x, [field])  # for each value: it stands at several points
    if _differs(table, field, ["scheme", x]).any():  # two values meet at one point
        return bool(recurs.any() or table[x].nunique() == 1)
    return bool(recurs.all())


def default_by(table: pd.DataFrame, x: str, y: str) -> list[str]:
    """The columns that tell a scheme's curves apart: fields, and then the user's words that still do so."""
    varied = [c for c in _inputs(table, x, y) if table[c].nunique(dropna=False) > 1]
    columns = [c for c in varied if not _is_sample(table[c])]
    by = [c for c in columns if c in FIELDS and _is_variant(table, c, x)]
    for column in columns:
        words = column not in FIELDS and all(isinstance(v, str | bool) for v in table[column].dropna())
        if words and _differs(table, column, ["scheme", x, *by]).any():
            by.append(column)
    return by


def averaged_over(table: pd.DataFrame, point: list[str], y: str) -> list[str]:
    """The fields that differ between the rows of one point, whether or not they are still columns.

    Where none does, the user's own columns that differ.
    """
    known = scenarios(table)
    hidden: dict[str, Any] = {f: [getattr(s, f, None) for s in known] for f in FIELDS if f not in table}
    if "max_rate" in table and "secrecy_rate" in hidden:  # a result there, and no input
        hidden["secrecy_rate"] = 0
    rows = table.assign(**hidden).groupby(point, dropna=False, sort=False, observed=True)
    differing = [c for c in (*FIELDS, *_inputs(table, y, *FIELDS)) if (rows[c].nunique() > 1).any()]
    return [c for c in differing if c in FIELDS] or list(map(str, differing))


def names(values: Iterable[Any]) -> dict[Any, str]:
    """Each value as text, rounded as far as still tells them apart."""
    distinct = list(dict.fromkeys(values))
    for digits in range(4, 18):
        texts = {value: _text(value, digits) for value in distinct}
        if len(set(texts.values())) == len(distinct):
            break
    return texts
