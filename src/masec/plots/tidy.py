"""Read a sweep's table, also after it was saved, joined or grouped, and say what its columns mean."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..design import Design
from ..scenario import Scenario
from ..sweeps.cases import plain

FIELDS = tuple(Scenario.__dataclass_fields__)
RESULTS = ("scheme", "outage", "gamma_outage", "converged", "error", "design")
ROW_NUMBERS = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d+")  # what CSV and reset_index leave behind
MOST_VARIANTS = 20  # a field with more values than this is a sample, and is averaged
MISSING = "not given"


def _value(field: str, cell: Any) -> Any:
    """A number for one eavesdropper or for all, and a tuple for several."""
    if isinstance(cell, str):
        with contextlib.suppress(ValueError):
            return float(cell)
    value = plain(field, cell)
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value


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
    levels = [name for name in table.index.names if name is not None and name not in table]
    table = (table.reset_index(levels) if levels else table).reset_index(drop=True)
    known = scenarios(table)
    for field in (field for field in FIELDS if field in table):
        # Where unlike sweeps were joined, a row's design still knows the fields that its sweep held fixed.
        column = table[field]
        cells = zip(column.to_numpy(), column.isna(), known)
        values = [_value(field, getattr(s, field, np.nan) if empty else cell) for cell, empty, s in cells]
        whole = field == "n_antennas" and all(isinstance(v, float) and v.is_integer() for v in values)
        table[field] = pd.Series(values, dtype=int if whole else None)
    return table


def require(table: pd.DataFrame, columns: Iterable[str]) -> None:
    for column in columns:
        if column not in table:
            raise ValueError(
                f"table has no column {column!r}; it has {', '.join(map(str, table.columns))}. "
                "Give one row to each scheme and point, as masec.sweep does."
            )


def _inputs(table: pd.DataFrame, *used: str) -> list[str]:
    return [c for c in table.columns if c not in (*RESULTS, *used) and not ROW_NUMBERS.fullmatch(str(c))]


def default_x(table: pd.DataFrame, y: str) -> str:
    """The first input that varies, with a user's own column of labels as the last resort."""
    inputs = _inputs(table, y)
    if not inputs:
        raise ValueError("table has no varied field to plot against; sweep one, or name a column as x.")
    words = [c for c in inputs if c not in FIELDS and not pd.api.types.is_numeric_dtype(table[c])]
    return min(inputs, key=lambda column: (column in words, table[column].nunique() == 1))


def _differs(table: pd.DataFrame, column: str, within: list[str]) -> "pd.Series[bool]":
    return table.groupby(within, dropna=False, sort=False, observed=True)[column].nunique(dropna=False) > 1


def default_by(table: pd.DataFrame, x: str, y: str) -> list[str]:
    """The columns that tell a scheme's curves apart. Others move with ``x``, or are random draws."""
    by: list[str] = []
    for column in sorted(_inputs(table, x, y), key=lambda c: c not in FIELDS):
        if column not in FIELDS and not all(isinstance(v, str) for v in table[column].dropna()):
            continue  # such as the number of a draw, or a result of the user's own
        if not 1 < table[column].nunique(dropna=False) <= MOST_VARIANTS:
            continue
        competes = _differs(table, column, ["scheme", x]).any()  # two values meet at one point
        recurs = _differs(table, x, [column])  # for each value: it stands at several points
        if column not in FIELDS:
            splits = bool(_differs(table, column, ["scheme", x, *by]).any())
        else:
            splits = bool((recurs.any() or table[x].nunique() == 1) if competes else recurs.all())
        by += [column] if splits else []
    return by


def averaged_over(table: pd.DataFrame, point: list[str]) -> list[str]:
    """The fields that differ between the rows of one point, whether or not they are still columns."""
    known = scenarios(table)
    hidden: dict[str, Any] = {f: [getattr(s, f, None) for s in known] for f in FIELDS if f not in table}
    whole = table.assign(**hidden)
    return [f for f in FIELDS if (whole.groupby(point, dropna=False, sort=False)[f].nunique() > 1).any()]


def names(values: Iterable[Any]) -> dict[Any, str]:
    """Each value as text, rounded as far as still tells them apart."""

    def text(value: Any, digits: int) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(text(item, digits) for item in value)})"
        if isinstance(value, float):
            rounded = float(f"{value:.{digits}g}") + 0.0
            return f"{rounded:.{max(digits, 6)}g}"
        return str(value)

    distinct = list(dict.fromkeys(values))
    for digits in range(4, 18):
        texts = {value: text(value, digits) for value in distinct}
        if len(set(texts.values())) == len(distinct):
            break
    return texts
