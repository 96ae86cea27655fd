"""Why a row of a sweep has no design."""

import ast
import functools
import re

from .scenario import Scenario, newly_typed


class Reason(str):
    """An entry under ``error``. Its text ends in the row's scenario, which so outlasts any change of type."""

    @functools.cached_property  # so that load, or an older pickle, can set it instead
    def scenario(self) -> Scenario | None:
        text = self.rpartition(" at Scenario(")[2].replace("inf", "9e999")  # which is a literal
        listed = re.findall(r"(\w+)=(\(.*?\)|[^,)]+)", text)
        try:
            with newly_typed(()):
                return Scenario(**{name: ast.literal_eval(value) for name, value in listed})
        except (ValueError, TypeError, SyntaxError):
            return None
