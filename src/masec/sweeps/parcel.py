"""A scheme's trip to a worker, which may still hold the modules and the environment of an earlier sweep.

The worker imports the user's modules afresh and takes over their variables. It then checks that it has
what the user's process has.
"""

import contextlib
import functools
import importlib
import io
import itertools
import marshal
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from .fingerprint import BASE, Fingerprint
from .origin import is_own, is_packaged, locations, source_files
from .rows import Scheme

Variable = tuple[str, str, str, bytes]  # module, class or "", name, and pickled value
WORKERS_OWN = ("THREADS", "JOBLIB", "LOKY", "ENABLE_IPC")  # in environment variables that joblib sets

_PROCESS, _STARTED = uuid.uuid4().hex, time.time()
_LOCK = threading.Lock()
_forgotten: dict[str, set[str]] = {}  # by sweep
_differing: dict[str, list[str]] = {}  # by parcel
_opened = threading.local()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds two things that cloudpickle leaves out: code's file name, and a notebook's cached functions."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            return marshal.loads, (marshal.dumps(item),)
        if hasattr(type(item), "cache_info") and not locations(str(item.__module__)):
            return functools.cache, (item.__wrapped__,)
        return super().reducer_override(item)


def _owners(module: ModuleType) -> dict[str, Any]:
    """A module, under the name "", and the classes that it defines."""
    return {"": module} | {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    }


def _in_use(modules: list[str], met: set[int]) -> Iterator[tuple[str, str, str, Any]]:
    """Each name in these modules and their classes whose value a scheme reaches."""
    for module in modules:
        for owner, holder in _owners(sys.modules[module]).items():
            for name, value in list(vars(holder).items()):
                method = owner and hasattr(value, "__get__")
                if id(value) in met and not (name.startswith("__") or method):
                    yield module, owner, name, value


def _state(module: str, name: str) -> bytes:
    """A digest of one function or class, with all that it uses."""
    return Fingerprint(getattr(importlib.import_module(module), name)).hash.digest()


def _forget(sweep: str, edited: set[str]) -> None:
    """Drop the user's modules and the installed packages that were edited, each once in a sweep."""
    if sweep not in _forgotten:
        packages = {name.partition(".")[0] for name in list(sys.modules)}
        edited = edited | {package for package in packages if is_own(package) and locations(package)}
    stale = edited - _forgotten.setdefault(sweep, set())
    _forgotten[sweep] |= stale
    for name, module in list(sys.modules.items()):
        compiled = not (getattr(module, "__file__", None) or ".py").endswith(".py")  # these cannot reload
        if name.partition(".")[0] in stale and not compiled:
            del sys.modules[name]


class Parcel:
    """A pickled scheme. It travels as an array, which joblib shares between workers if it is large."""

    def __init__(self, scheme: Scheme, sweep: str, same_machine: bool) -> None:
        self.sweep, self.label, self.sender = sweep, uuid.uuid4().hex, (_PROCESS, os.getpid())
        self.packaged, self.float_errors = is_packaged(scheme), np.geterr()
        self.states: dict[tuple[str, str], bytes] = {}
        self.edited: dict[str, float] = {}  # by installed package
        _Pickler(pickled := io.BytesIO()).dump(scheme)
        variables = [] if self.packaged else self._survey(scheme)
        place = (dict(os.environ), os.getcwd(), sys.path) if same_machine else None
        self.data = np.frombuffer(pickle.dumps((place, variables, pickled.getvalue())), np.uint8)

    def _survey(self, scheme: Scheme) -> list[Variable]:
        variables = []
        with contextlib.suppress(Exception):  # the scheme has its pickle, so it may as well travel
            found = Fingerprint(scheme)
            for package in itertools.filterfalse(is_own, found.packages - BASE):
                self.edited[package] = max(
                    (file.stat().st_mtime for file in source_files(package)), default=0
                )
            own = [
                name for name in sorted(found.modules & set(sys.modules)) if is_own(name) and locations(name)
            ]
            for module, owner, name, value in _in_use(own, found.met):
                with contextlib.suppress(Exception):  # a lock, say; the worker has its own
                    if not owner and callable(value) and value.__module__ == module:
                        self.states[module, name] = _state(module, name)
                    if not isinstance(value, ModuleType):
                        variables.append((module, owner, name, cloudpickle.dumps(value)))
        return variables

    @property
    def at_home(self) -> bool:
        return self.sender == (_PROCESS, os.getpid())

    def open(self) -> tuple[Scheme, list[object], list[str]]:
        """The scheme, its random generators, and the user's names that differ here; once for each thread."""
        if getattr(_opened, "sweep", None) != self.sweep:
            _opened.sweep, _opened.schemes = self.sweep, {}
        if self.label not in _opened.schemes:
            place, variables, scheme = pickle.loads(self.data.tobytes())
            with _LOCK:
                if not (self.at_home or self.packaged or self.label in _differing):
                    _differing[self.label] = self._catch_up(place, variables)
                scheme, generators = pickle.loads(scheme), []
            if not self.packaged:
                with contextlib.suppress(Exception):
                    generators = Fingerprint(scheme).generators
            _opened.schemes[self.label] = scheme, generators, _differing.get(self.label, [])
        return _opened.schemes[self.label]

    def _catch_up(self, place: Any, variables: list[Variable]) -> list[str]:
        if place:
            environment, folder, sys.path[:] = place
            os.chdir(folder)
            for name in {*os.environ, *environment}:
                if not any(word in name for word in WORKERS_OWN):
                    os.environ.pop(name, None)
                    os.environ.update({name: environment[name]} if name in environment else {})
        importlib.invalidate_caches()
        # Less a second, since a file's time may be rounded down.
        _forget(self.sweep, {package for package, changed in self.edited.items() if changed > _STARTED - 1})
        # A module that cannot be imported here is no loss if the scheme came by value. If the scheme needs
        # the module, its own import raises.
        for module, owner, name, value in variables:
            with contextlib.suppress(Exception):
                holder = _owners(importlib.import_module(module))[owner]
                if not hasattr(holder, name) or cloudpickle.dumps(getattr(holder, name)) != value:
                    setattr(holder, name, pickle.loads(value))
        differing = []
        for (module, name), state in self.states.items():
            with contextlib.suppress(Exception):
                differing += [f"{module}.{name}"] if _state(module, name) != state else []
        return differing
