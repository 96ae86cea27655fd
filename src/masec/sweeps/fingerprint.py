"""A scheme's cache key: its pickle, with the user's code by value, and the source of each package in it.

No key can see everything that a function depends on, so the cache checks a stored row as well.
"""

import contextlib
import dis
import functools
import hashlib
import itertools
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from .. import checks
from .origin import is_own, locations

BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
NO_GLOBALS: dict[str, Any] = {}
GLOBAL_GENERATOR = np.random.random_sample.__self__  # type: ignore[attr-defined]  # scipy.stats holds it


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:40]


def source(package: str) -> bytes:
    """A digest of a package's Python files, since they can change under the same version number."""
    files = [file for place in locations(package) for file in (place, *sorted(place.rglob("*.py")))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).digest()


class Fingerprint(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles into a digest, less what differs between two runs of the same code. Notes the modules met."""

    def __init__(self) -> None:
        self.hash, self.modules = hashlib.sha256(sys.version.encode()), {"masec", "numpy", "scipy"}
        super().__init__(SimpleNamespace(write=self.hash.update), protocol=4)

    def _own(self, module: object) -> bool:
        self.modules.add(str(module))
        return is_own(str(module))

    def _imports(self, code: CodeType) -> Iterator[ModuleType]:
        for names, op in itertools.pairwise(dis.get_instructions(code)):
            if op.opname == "IMPORT_NAME" and self._own(op.argval):
                with contextlib.suppress(Exception):  # the scheme may well expect that
                    yield __import__(op.argval, fromlist=names.argval or ["__name__"])

    def persistent_id(self, item: Any) -> Any:
        if type(item) is dict:
            item.pop("_cloudpickle_submodules", None)  # depends on what has been imported so far
        if type(item) in (set, frozenset):
            return [type(item), sorted(item, key=repr)]
        if type(item) in (str, tuple):  # equal ones may or may not be one object
            return ascii(item).encode() if type(item) is str else list(item)
        return "global generator" if item is GLOBAL_GENERATOR else None

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, FunctionType):
            if not self._own(item.__module__) and super().reducer_override(item) is NotImplemented:
                return NotImplemented
            scope = item.__globals__ if self._own(item.__globals__.get("__name__")) else NO_GLOBALS
            twin = FunctionType(item.__code__, scope, "", item.__defaults__, item.__closure__)
            twin.__qualname__ = "<locals>"  # cloudpickle cannot import this, and so takes it by value
            parts = [super().reducer_override(twin)[1:3], item.__kwdefaults__, vars(item)]
        elif isinstance(item, CodeType):  # without file name and line numbers, which change with each kernel
            parts = [item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable]
            parts += self._imports(item)
        elif isinstance(item, ModuleType):
            names = vars(item) if self._own(item.__name__) else {}
            parts = [item.__name__, {name: names[name] for name in names if not name.startswith("__")}]
        elif isinstance(item, type) and self._own(item.__module__):
            parts = [item.__bases__, {k: v for k, v in vars(item).items() if k not in BOOKKEEPING}]
        elif isinstance(item, functools.cached_property):
            parts = [item.func]
        elif hasattr(type(item), "cache_info"):  # functools.cache
            parts = [item.__wrapped__]
        else:
            return super().reducer_override(item)
        return list, (), None, iter(parts)


def keys(schemes: Mapping[str, object]) -> dict[str, str]:
    """By name, the key of each scheme that has one."""
    found, source_of = {}, functools.cache(source)
    for name, scheme in schemes.items():
        try:
            (fingerprint := Fingerprint()).dump(scheme)
            packages = sorted({module.partition(".")[0] for module in fingerprint.modules})
            found[name] = digest([fingerprint.hash.digest(), *map(source_of, packages)])
        except Exception as error:
            checks.warn(
                f"The scheme {name!r} runs without the cache ({error}); create that object inside it."
            )
    return found
