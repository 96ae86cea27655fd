"""A digest of what a scheme does, which changes with its code and with the values that it uses.

``joblib.Memory`` looks at a function's source alone, and ``cloudpickle`` at an importable function's name
alone, so both would serve stale rows after an edit to a helper or to a global. Here a user's code is
followed through its defaults, closures, globals, classes and modules. A library counts by its version.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = (str(PACKAGE), sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


@functools.cache
def _package_digest() -> str:
    """This package's version and source, since an install from git can change without a new version."""
    source = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return version("masec") + hashlib.sha256(source).hexdigest()


def _is_library(module_name: str | None) -> bool:
    if not module_name or module_name == "__main__":
        return False
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if file is None:
        return module_name.partition(".")[0] in sys.stdlib_module_names
    return any(Path(file).resolve().is_relative_to(Path(root).resolve()) for root in LIBRARIES)


def _release(module_name: str) -> str:
    return f"{module_name} {getattr(sys.modules.get(module_name.partition('.')[0]), '__version__', '')}"


def _names(code: CodeType, *operations: str) -> Iterator[str]:
    """The arguments of some operations, in a function and in those nested in it."""
    yield from (op.argval for op in dis.get_instructions(code) if op.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, *operations)


def _function_parts(function: FunctionType) -> list[Any]:
    code, scope = function.__code__, function.__globals__
    parts = [code, function.__defaults__, function.__kwdefaults__]
    parts += [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_library(scope.get("__name__")):
        return [_release(scope["__name__"]), *parts]
    used = {name: scope[name] for name in _names(code, "LOAD_GLOBAL", "LOAD_NAME") if name in scope}
    imported = [name for name in _names(code, "IMPORT_NAME") if name and importlib.util.find_spec(name)]
    return [*parts, used, vars(function), [importlib.import_module(name) for name in imported]]


def _parts(item: Any) -> Any:
    """What an object is made of, one level down."""
    if isinstance(item, FunctionType):
        return _function_parts(item)
    if isinstance(item, CodeType):  # without file name and line numbers, which change with each kernel
        return [item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable]
    if isinstance(item, ModuleType):
        if _is_library(item.__name__):
            return [_release(item.__name__)]
        return [{name: value for name, value in vars(item).items() if not name.startswith("__")}]
    if isinstance(item, type):
        if _is_library(item.__module__):
            return [_release(item.__module__), item.__qualname__]
        return [
            item.__bases__,
            {name: value for name, value in vars(item).items() if name not in BOOKKEEPING},
        ]
    if isinstance(item, property | functools.cached_property):
        return [item.fget if isinstance(item, property) else item.func]
    if isinstance(item, np.ndarray) and item.dtype != object:
        return [str(item.dtype), item.shape, item.tobytes()]
    if type(item) in (list, tuple):
        return item
    if isinstance(item, set | frozenset):
        return sorted(item, key=repr)
    if type(item) in (dict, MappingProxyType):
        return [part for pair in item.items() for part in pair]
    if hasattr(item, "__wrapped__"):  # static and class methods, lru_cache
        return [item.__wrapped__]
    reducer = copyreg.dispatch_table.get(type(item))
    recipe = reducer(item) if reducer else item.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [type(item), *(list(part) if isinstance(part, Iterator) else part for part in recipe)]


def fingerprint(item: object) -> str:
    """A digest of ``item`` and of this package. Raises ``TypeError`` if it holds, say, an open file."""
    digest = hashlib.sha256(_package_digest().encode())
    seen: dict[int, tuple[int, object]] = {}  # holds each object too, so that its id is not reused
    stack = [item]
    while stack:
        current = stack.pop()
        if isinstance(current, bytes):
            digest.update(b"%d:%s" % (len(current), current))
        elif current is None or type(current) in (str, int, float, complex, bool):
            digest.update(f"{current!r};".encode())
        elif id(current) in seen:
            digest.update(f"@{seen[id(current)][0]};".encode())
        else:
            if type(current) is not tuple:  # equal tuples may or may not be one object
                seen[id(current)] = len(seen), current
            parts = list(_parts(current))
            digest.update(f"{type(current).__name__}({len(parts)}".encode())
            stack += parts
    return digest.hexdigest()
