"""A dict for the package's constants: unlike ``types.MappingProxyType``, it can be pickled and copied."""

from typing import Any, NoReturn


class ReadOnly(dict[Any, Any]):
    """Refuses every change. Its copies and pickles are plain dicts."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("This table is read-only; change a copy, such as dict(table) or {**table, ...}.")

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = __ior__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
