"""``save`` and ``load``: a design or a table as one document of plain values, in JSON or in a MAT-file."""

import json
import os
import shutil
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

from masec.design import Design

from . import designs, matlab

if TYPE_CHECKING:
    import pandas as pd

VERSION = 3  # 1 and 2 were pickles


def _checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path must be a file name such as "run.json", not a {type(path).__name__}.')
    if Path(path).suffix.lower() not in (".json", ".mat"):
        raise ValueError(
            f"path must end in .json or .mat, but is {os.fspath(path)}. For a pickle, use pandas."
        )
    return Path(path).expanduser()


def _as_json(document: dict[str, Any]) -> bytes:
    lines = (f'"{name}": {json.dumps(value, allow_nan=False)}' for name, value in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}").encode("ascii")


def _replace(path: Path, data: bytes) -> None:
    """Write beside the file and then take its name, so that a failure leaves it whole."""
    target = path.resolve()  # a link goes on pointing at it
    draft = target.with_name(f"{uuid.uuid4().hex}.part")
    try:
        if target.exists():
            target.open("r+b").close()  # a write-protected file stays
            draft.touch(0o600)
            shutil.copymode(target, draft)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def save(design_or_table: "Design | pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a design, or the table of a :func:`sweep`, to a ``.json`` or a ``.mat`` file.

    The file keeps each row's whole scenario, its design bit for bit, and the table's index and columns, with
    any that you added. Later releases open it. A save that fails leaves an existing file as it was.

    Raises
    ------
    TypeError
        If a column holds anything but numbers, truth values, text, dates, times, or lists of them.

    Examples
    --------
    >>> import masec
    >>> masec.save(masec.optimize(masec.paper.SETUPS[6]), "design.mat")
    """
    from . import tables  # pandas is slow to import

    path = _checked_path(path)
    if isinstance(design_or_table, Design):
        kind, content = "design", designs.encode([design_or_table])
    else:
        kind, content = "table", tables.encode(design_or_table)
    document = {"format": "masec", "version": VERSION, "kind": kind} | content
    _replace(path, matlab.encode(document) if path.suffix.lower() == ".mat" else _as_json(document))


def _decode(data: bytes, is_mat: bool) -> "Design | pd.DataFrame":
    from . import tables

    document = matlab.header(data) if is_mat else json.loads(data)  # which knows UTF-16 and byte-order marks
    if not isinstance(document, dict) or document.get("format") != "masec":
        raise ValueError("masec.save did not write it")
    if (version := document["version"]) != VERSION:
        remedy = "; install a newer masec" if isinstance(version, int) and version > VERSION else ""
        raise ValueError(f"it has format version {version!r:.20}, and this release reads {VERSION}{remedy}")
    rows = []
    if "message" in document:  # a table of means, say, has no designs
        rows = designs.decode(matlab.completed(document, data) if is_mat else document)
    if document["kind"] == "table":
        return tables.decode(document, rows)
    if document["kind"] != "design" or len(rows) != 1 or not isinstance(rows[0], Design):
        raise ValueError("it holds neither one design nor a table")
    return rows[0]


def load(path: str | os.PathLike[str]) -> "Design | pd.DataFrame":
    """Read a file that :func:`save` wrote. This runs no code from the file, and computes no outage.

    Returns
    -------
    Design or pandas.DataFrame
        What was saved.

    Raises
    ------
    ValueError
        If the file is damaged, comes from another program or needs a later release, with the cause.

    Examples
    --------
    >>> import masec
    >>> table = masec.sweep(masec.paper.SETUPS[6], {"span": [4, 8]}, {"optimize": masec.optimize})
    >>> masec.save(table, "run.json")
    >>> masec.load("run.json")["design"][0]
    Design(outage=0.3941, positions=[0.000, 0.500, 1.000, 3.500, 4.000])
    """
    path = _checked_path(path)
    data = path.read_bytes()
    try:
        return _decode(data, path.suffix.lower() == ".mat")
    except (json.JSONDecodeError, UnicodeError) as error:
        cause = f"it is cut short, or is not JSON ({error})"
    except RecursionError:
        cause = "it is nested too deeply"
    except KeyError as error:
        cause = f"it lacks {error}"
    except (ValueError, TypeError, OverflowError, IndexError) as error:
        cause = str(error).rstrip(".")
    raise ValueError(f"Cannot load {path}: {cause:.400}.")
