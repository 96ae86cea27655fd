"""What the tests of the paper's claims share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from masec.support.checks import Array

__all__ = ["falls", "has_a_hump", "per_unit", "verdict"]


class Markdown(str):
    """Text that a notebook shows formatted."""

    def _repr_markdown_(self) -> str:
        return str(self)


def verdict(found: str, named: bool, covered: bool = True, corrected: bool = False) -> Markdown:
    """The scorecard's rule, from whether a test passes at the points that the paper names, at the others
    that its words cover, and once a misprint is corrected."""
    rank = [named and covered, named, corrected, True].index(True)
    words = "holds", "holds with a condition", "holds once corrected", "does not hold"
    return Markdown(f'<span class="verdict verdict-{rank}">{"✓◐△✗"[rank]} {words[rank]}</span> {found}')


def falls(curves: ArrayLike) -> bool:
    """Never rises by more than 1% from point to point, and ends below its start."""
    values = np.asarray(curves)
    return bool(np.all(values[1:] <= 1.01 * values[:-1]) and np.all(values[-1] < values[0]))


def has_a_hump(curve: "pd.Series[float]") -> bool:
    """Falls on both sides of its peak."""
    values, peak = curve.to_numpy(), int(curve.argmax())
    return falls(values[peak:]) and falls(values[peak::-1])


class Counted(np.ndarray[Any, Any]):
    """An array that counts the multiplications that it takes part in."""

    total = 0

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, out: Any = None, **options: Any) -> Any:
        result = getattr(ufunc, method)(*map(np.asarray, inputs), **options)
        each: dict[Any, Any] = {np.multiply: 1, np.divide: 1, np.matmul: np.shape(inputs[0])[-1:]}
        Counted.total += np.size(result) * int(np.prod(each.get(ufunc, 0)))
        return np.asarray(result).view(Counted)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.outer:
            return inputs[0][:, None] * inputs[1]
        if function is np.linalg.inv:  # as elimination takes; the values do not matter
            Counted.total += len(inputs[0]) ** 3
            return inputs[0]
        return super().__array_function__(function, types, inputs, options)


def per_unit(formula: Callable[[Array, Array], Any], order: Callable[[int, int], int]) -> tuple[float, float]:
    """The least and the most multiplications of ``formula(k, x)`` per ``order(N, M)``, over five sizes."""
    ratios = []
    for n, m in [(16, 8), (64, 8), (256, 8), (64, 32), (128, 64)]:
        k, x = np.linspace(-2.5, 3, m + 1).view(Counted), np.arange(n * 1.0).view(Counted)
        Counted.total = 0
        formula(k, x)
        ratios.append(Counted.total / order(n, m))
    return min(ratios), max(ratios)
