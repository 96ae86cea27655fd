"""A scheme's cache key: its pickle, with the user's code by value, and the source of each package in it."""

import contextlib
import dis
import hashlib
import random
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from .origin import is_own, source_files

BASE = {"masec", "numpy", "scipy"}  # in every key
BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
NO_GLOBALS: dict[str, Any] = {}
RANDOM = (np.random.BitGenerator, np.random.SeedSequence, random.Random)
# The global generators start differently in each process, and every scipy.stats distribution holds one.
GENERATORS = {id(draw.__self__) for draw in (random.random, np.random.random_sample)}  # type: ignore[attr-defined]


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:40]


def source(package: str) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in source_files(package))).digest()


class Fingerprint(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles into a hash, less what differs between two runs of the same code, and notes what it meets."""

    def __init__(self, item: object) -> None:
        self.hash, self.modules, self.met = hashlib.sha256(sys.version.encode()), set(BASE), set[int]()
        self.generators: list[object] = []
        super().__init__(SimpleNamespace(write=self.hash.update), protocol=4)
        self.dump(item)
        self.packages = {module.partition(".")[0] for module in self.modules}

    def _own(self, module: object) -> bool:
        self.modules.add(str(module))
        return is_own(str(module))

    def _imports(self, code: CodeType, scope: dict[str, Any]) -> Iterator[ModuleType]:
        """The user's modules that a function imports as it runs."""
        ops = [op for op in dis.get_instructions(code) if op.opname != "EXTENDED_ARG"]
        for level, names, op in zip(ops, ops[1:], ops[2:]):
            if op.opname == "IMPORT_NAME" and (level.argval or self._own(op.argval)):
                with contextlib.suppress(Exception):  # the scheme may well expect that
                    yield __import__(op.argval, scope, None, names.argval or ["__name__"], level.argval)
        for inner in code.co_consts:
            yield from self._imports(inner, scope) if isinstance(inner, CodeType) else ()

    def persistent_id(self, item: Any) -> Any:
        self.met.add(id(item))
        if type(item) is dict:
            item.pop("_cloudpickle_submodules", None)  # depends on what has been imported so far
        if type(item) in (set, frozenset):
            return [type(item), sorted(item, key=repr)]
        if type(item) in (str, tuple, TypeVar) or isinstance(item, np.dtype):  # equals need not be one object
            return list(item) if type(item) is tuple else ascii(item).encode()
        return "global generator" if id(item) in GENERATORS else None

    def reducer_override(self, item: Any) -> Any:
        library = isinstance(item, FunctionType | type) and not self._own(item.__module__)
        if library and super().reducer_override(item) is NotImplemented:
            return NotImplemented  # it goes by its name
        quasi_random = hasattr(type(item), "fast_forward")  # an engine of scipy.stats.qmc
        if quasi_random or (isinstance(item, RANDOM) and not isinstance(item, random.SystemRandom)):
            self.generators.append(item)
        if isinstance(item, FunctionType):
            scope = item.__globals__ if self._own(item.__globals__.get("__name__")) else NO_GLOBALS
            twin = FunctionType(item.__code__, scope, "", item.__defaults__, item.__closure__)
            twin.__qualname__ = "<locals>"  # cloudpickle cannot import this, and so takes it by value
            parts = [super().reducer_override(twin)[1:3], item.__kwdefaults__, vars(item)]
            parts += self._imports(item.__code__, scope)
        elif isinstance(item, CodeType):  # without file name and line numbers, which change with each kernel
            parts = [item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable]
        elif isinstance(item, ModuleType):
            names = vars(item) if self._own(item.__name__) else {}
            parts = [item.__name__, {name: names[name] for name in names if not name.startswith("__")}]
        elif isinstance(item, type):
            parts = [item.__bases__, {k: v for k, v in vars(item).items() if k not in BOOKKEEPING}]
        elif hasattr(type(item), "cache_info"):  # functools.cache
            parts = [item.__wrapped__]
        else:
            with contextlib.suppress(Exception):
                return self.dispatch_table.get(type(item), lambda item: item.__reduce_ex__(4))(item)
            parts = [type(item)]  # it has no pickle, as a lock or an open file has none
        return list, (), None, iter(parts)
