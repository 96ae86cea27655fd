"""The cells of a sweep's table, as both ``sweep`` and the plots read them."""

import ast
import contextlib
import math
import re
from typing import Any

import numpy as np

from . import checks

RESULTS = ("scheme", "outage", "gamma_outage", "an_fraction", "max_rate", "converged", "error", "design")


def plain(value: Any, is_list: bool = False) -> Any:
    """A number, or a tuple of them, from however NumPy, MATLAB or a saved table spells it.

    A list of one number stays a tuple only if ``is_list``. Anything else passes unchanged, for
    ``Scenario`` to refuse.
    """
    with contextlib.suppress(ValueError, TypeError, SyntaxError):
        if isinstance(value, str) and value.startswith(("(", "[")):  # a tuple or an array, written to CSV
            numbers = re.sub(r"np\.\w+|[()\[\],]", " ", value).split()
            return tuple(math.inf if number == "inf" else ast.literal_eval(number) for number in numbers)
        array = np.asarray(value)
        if array.dtype.kind in "iuf" or (array.dtype == object and array.ndim):
            items = [checks.widened(np.asarray(item)).item() for item in array.flat]
            listed = array.ndim and (is_list or array.size != 1)
            return tuple(items) if listed else items[0]
    return value
