"""A scheme's trip to another process, where it must run today's code with today's variables."""

import contextlib
import importlib
import io
import marshal
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from .fingerprint import Fingerprint
from .origin import is_own, is_packaged, locations
from .rows import Scheme

_PROCESS = uuid.uuid4().hex
_LOCK = threading.Lock()
_sweeps_seen: set[str] = set()
_opened = threading.local()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the file names of code, which cloudpickle leaves out and an error message needs."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            return marshal.loads, (marshal.dumps(item),)
        return super().reducer_override(item)


def _owners(module: ModuleType) -> dict[str, Any]:
    """A module, under the name "", and the classes that it defines."""
    return {"": module} | {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    }


def _variables(scheme: Scheme) -> Iterator[tuple[str, str, str, bytes]]:
    """The variables of the user's modules that a scheme reaches, which may have been set since the import."""
    with contextlib.suppress(Exception):  # the modules met so far are still worth sending
        (fingerprint := Fingerprint()).dump(scheme)
    for module in sorted(fingerprint.modules & set(sys.modules)):
        if not (is_own(module) and locations(module)):
            continue
        for owner, holder in _owners(sys.modules[module]).items():
            for name, value in list(vars(holder).items()):
                method = owner and hasattr(value, "__get__")
                if not (name.startswith("__") or method or isinstance(value, ModuleType)):
                    with contextlib.suppress(Exception):  # a lock, say; the worker has its own
                        yield module, owner, name, cloudpickle.dumps(value)


def _forget_own_modules() -> None:
    """A worker that outlives a sweep, as Dask's do, would otherwise keep the code from before an edit."""
    packages = {name.partition(".")[0] for name in list(sys.modules)}
    own = {package for package in packages if is_own(package) and locations(package)}
    for name in list(sys.modules):
        if name.partition(".")[0] in own:
            del sys.modules[name]
    importlib.invalidate_caches()


class Parcel:
    """A pickled scheme. It travels as an array, which joblib shares between workers if it is large."""

    def __init__(self, scheme: Scheme, sweep: str) -> None:
        self.sweep, self.label, self.sender = sweep, uuid.uuid4().hex, (_PROCESS, os.getpid())
        self.packaged = is_packaged(scheme)
        variables = [] if self.packaged else list(_variables(scheme))
        _Pickler(pickled := io.BytesIO()).dump(scheme)
        self.data = np.frombuffer(pickle.dumps((variables, pickled.getvalue())), np.uint8)

    @property
    def at_home(self) -> bool:
        return self.sender == (_PROCESS, os.getpid())

    def open(self) -> Scheme:
        """The scheme, unpickled once for each thread and sweep."""
        if getattr(_opened, "sweep", None) != self.sweep:
            _opened.sweep, _opened.schemes = self.sweep, {}
        if self.label not in _opened.schemes:
            variables, scheme = pickle.loads(self.data.tobytes())
            with _LOCK:
                if not (self.at_home or self.packaged):
                    self._catch_up(variables)
                _opened.schemes[self.label] = pickle.loads(scheme)
        return _opened.schemes[self.label]

    def _catch_up(self, variables: list[tuple[str, str, str, bytes]]) -> None:
        if self.sweep not in _sweeps_seen:
            _sweeps_seen.add(self.sweep)
            _forget_own_modules()
        for module, owner, name, value in variables:
            # A module that cannot be imported here is no loss if the scheme came by value. If the scheme
            # needs the module, its own import raises.
            with contextlib.suppress(Exception):
                holder = _owners(importlib.import_module(module))[owner]
                if not hasattr(holder, name) or cloudpickle.dumps(getattr(holder, name)) != value:
                    setattr(holder, name, pickle.loads(value))
