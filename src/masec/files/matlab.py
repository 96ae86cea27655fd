"""A document as a MAT-file: matrices of doubles with a row per design, and the rest as JSON in ``masec``.

There are no cell arrays or structs, since a nest of those can crash SciPy's reader.
"""

import contextlib
import io
import itertools
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from masec.support.checks import Array

from .designs import KEYS, NAMES, RAGGED

NUMERIC = [key for key in KEYS.values() if key != "message"]
VARIABLES = ["weights", *(key for key in NUMERIC if not key.startswith("weights"))]
RESERVED = re.compile(  # our own variable, and the keywords of MATLAB and Octave
    "masec|break|case|catch|continue|do|else(if)?|global|otherwise|persistent|return|try|until|unwind_protect|"
    "end|(end)?(classdef|for|function|if|parfor|spmd|switch|while)"
)
LONGEST_NAME = 58  # MATLAB's limit, less room for a number
MISSING = {"float": "nan"}, {"missing": "<NA>"}, {"missing": "NaT"}
LONGEST_LABEL = 100  # characters, since a char matrix pads every row to the longest
MOST_ENTRIES_PER_BYTE = 100  # MATLAB compresses a file that it saves again, but not this much


def _matrix(rows: list[Any]) -> Array:
    """Numbers, or lists of them, as rows that are padded with NaN."""
    rows = [row if isinstance(row, list) else [row] for row in rows]
    sizes = np.array([len(row) for row in rows], int)
    matrix = np.full((len(rows), sizes.max(initial=1)), np.nan)
    matrix[np.arange(matrix.shape[1]) < sizes[:, None]] = np.array([v for row in rows for v in row], float)
    return matrix


def _variable_name(column: Any) -> str:
    name = re.sub(r"\W+", "_", NAMES.get(str(column), str(column)), flags=re.ASCII)
    return (name if name[:1].isalpha() and not RESERVED.fullmatch(name) else f"x{name}")[:LONGEST_NAME]


def _untagged(cell: Any) -> Any:
    """A cell, or each entry of its list, without the tags that stand for lists and for what JSON lacks."""
    if cell in MISSING:
        return None
    cell = cell.get("float", cell.get("list", cell)) if isinstance(cell, dict) else cell
    return list(map(_untagged, cell)) if isinstance(cell, list) else cell


def _copies(columns: list[dict[str, Any]]) -> Iterator[tuple[str, Array]]:
    """The columns of numbers and of short labels again, as variables that MATLAB can use at once."""
    for column in columns:
        if column["name"] is None or not column.get("values"):
            continue
        name = _variable_name(column["name"])
        values = list(map(_untagged, column["values"]))
        given = [cell for cell, value in zip(column["values"], values) if value is not None]
        if given and all(isinstance(value, str) for value in given):
            labels = [
                (value or "").encode("ascii", "backslashreplace").decode()[:LONGEST_LABEL] for value in values
            ]
            yield name, np.array(labels)
        else:
            with contextlib.suppress(ValueError, TypeError, OverflowError):
                yield name, _matrix(values)


def encode(document: dict[str, Any]) -> bytes:
    from scipy.io import savemat  # slow to import

    variables = {key: _matrix(document[key]) for key in NUMERIC if key in document}
    if variables:
        parts = variables.pop("weights_real"), variables.pop("weights_imag")
        variables["weights"] = np.stack(parts, -1).view(complex)[..., 0]
    for name, matrix in _copies(document.get("index", []) + document.get("columns", [])):
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
        free = next(n for n in names if variables.get(n, matrix).tobytes() == matrix.tobytes())
        variables.setdefault(free, matrix)
    rest = {key: value for key, value in document.items() if key not in NUMERIC or key == "outage"}
    text = json.dumps(rest, allow_nan=False)
    # Last, and with no padding of the format's own, so that any cut is noticed.
    stream: Any = io.BytesIO()
    savemat(stream, variables | {"masec": text + " " * (-len(text) % 8)})
    return stream.getvalue()


def _read(data: bytes, names: list[str], kind: str) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    stream: Any = io.BytesIO(data)
    try:
        contents = whosmat(stream, chars_as_strings=False)
        listed = [(shape, found) for name, shape, found in contents if name in names]
        plain = all(found == kind for _, found in listed)
        if plain and sum(math.prod(shape) for shape, _ in listed) <= MOST_ENTRIES_PER_BYTE * len(data):
            return loadmat(stream, variable_names=names)
    except Exception as error:  # SciPy raises errors of many types
        raise ValueError(f"it is cut short, or is not a MAT-file as save -v7 writes them ({error})") from None
    raise ValueError(f"its variables are nested, oversized, or not of class {kind}")


def header(data: bytes) -> Any:
    """The part of the document that is JSON."""
    text = _read(data, ["masec"], "char").get("masec")
    if text is None:
        raise ValueError("it has no variable masec, so it is cut short, or masec.save did not write it")
    return json.loads("".join(text.ravel()))


def completed(header: dict[str, Any], data: bytes) -> dict[str, Any]:
    """The whole document."""
    variables = _read(data, VARIABLES, "double")
    weights = variables["weights"]
    variables |= {"weights_real": weights.real, "weights_imag": weights.imag}
    document = dict(header)
    for key in NUMERIC:
        matrix = variables[key]
        if (
            matrix.ndim != 2
            or (len(matrix) and not matrix.size)
            or (matrix.shape[1] > 1 and key not in RAGGED)
        ):
            raise ValueError(f"{key} has the shape {matrix.shape}")
        rows = [[value for value in row if value == value] for row in matrix.tolist()]  # less the NaN
        document[key] = [(row if key in RAGGED else row[0]) if row else None for row in rows]
    if document["outage"] != header["outage"]:
        raise ValueError("its rows were changed or put in another order, and no longer match its columns")
    return document
