"""One summary, shown as text in a terminal and as a table in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

import numpy as np


def listing(values: Any, spec: str = "g") -> str:
    """Numbers joined by commas, with the middle of a long list left out."""
    # Adding 0.0 after the round trip turns "-0.000" into "0.000".
    items = [format(float(format(value, spec)) + 0.0, spec) for value in np.atleast_1d(values)]
    return ", ".join(items if len(items) <= 12 else [*items[:8], "...", *items[-2:]])


class Summary(ABC):
    """Gives ``print`` and notebooks a readable view of the rows that a subclass lists."""

    @abstractmethod
    def _rows(self) -> dict[str, str]: ...

    def __str__(self) -> str:
        rows = self._rows()
        width = max(map(len, rows))
        return "\n".join([type(self).__name__, *(f"  {key:<{width}}  {text}" for key, text in rows.items())])

    def _repr_mimebundle_(self, **options: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    def _repr_html_(self) -> str:
        left = 'style="text-align: left; padding: 0.1em 0.6em"'
        body = "".join(
            f"<tr><th {left}>{escape(key)}</th><td {left}>{escape(text)}</td></tr>"
            for key, text in self._rows().items()
        )
        head = f'<tr><th colspan="2" {left}>{type(self).__name__}</th></tr>'
        return f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'
