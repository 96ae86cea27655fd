"""Carry the warnings of a worker process to the user's, where their filters apply as with one job."""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

Record = tuple[str, type[Warning], str, int]  # text, category, file and line

_LOCK = threading.Lock()
_capture = contextlib.ExitStack()
_records: dict[int, dict[Record, None]] = {}  # by thread


def _record(message: Warning | str, category: type[Warning], filename: str, lineno: int, *rest: Any) -> None:
    _records.get(threading.get_ident(), {})[str(message), category, filename, lineno] = None


@contextlib.contextmanager
def recording() -> Iterator[dict[Record, None]]:
    """Collect this thread's distinct warnings.

    ``catch_warnings`` acts on the whole process, and a Dask worker runs rows in several threads. So the
    first thread in starts the capture, and the last one out ends it.
    """
    with _LOCK:
        if not _records:
            _capture.enter_context(warnings.catch_warnings(action="always"))
            warnings.showwarning = _record  # type: ignore[assignment]
        found = _records[threading.get_ident()] = {}
    try:
        yield found
    finally:
        with _LOCK:
            del _records[threading.get_ident()]
            if not _records:
                _capture.close()


def repeat(records: Iterable[Record], registry: dict[Any, Any]) -> None:
    """Warn again. ``registry`` remembers what was shown, for the filters that show a warning once."""
    for text, category, file, line in records:
        scopes = ((name, getattr(module, "__dict__", {})) for name, module in list(sys.modules.items()))
        module = next((name for name, scope in scopes if scope.get("__file__") == file), "__main__")
        warnings.warn_explicit(text, category, file, line, module, registry)
