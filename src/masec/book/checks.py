"""A chapter's two kinds of check: identities hold on every link, and quotations on the book's own."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

from masec.support.checks import Array

__all__ = ["agrees", "differences", "quotations"]

FALSE_ALARMS = 1e-6  # of a comparison with simulation, which makes it about five standard errors wide
NUMERAL = re.compile(r"([-−]?\d+(?:,\d{3})*(?:\.(\d+))?)(%?)")


def agrees(probability: float, share: float, draws: int) -> bool:
    """Whether chance can explain that this share of the draws was seen, by the binomial test."""
    return bool(stats.binomtest(round(share * draws), draws, probability).pvalue > FALSE_ALARMS)


def differences(f: Callable[[Array], Any], point: Array, step: float = 1e-6) -> Array:
    """The gradient of ``f`` by central differences."""
    return np.array([(f(point + d) - f(point - d)) / (2 * step) for d in step * np.eye(point.size)])


class Text:
    """A chapter's prose. ``misquoted`` lists the phrases that this run does not bear out."""

    def __init__(self) -> None:
        self.misquoted: list[str] = []

    def says(self, phrase: str, *found: Any) -> None:
        """Give a value for each number in the phrase, or else the conditions that make it true."""
        if found and all(np.asarray(value).dtype == bool for value in found):
            holds = all(np.all(value) for value in found)
        else:
            holds = all(
                round(value * (100 if percent else 1), len(decimals))
                == float(number.replace("−", "-").replace(",", ""))
                for (number, decimals, percent), value in zip(NUMERAL.findall(phrase), found, strict=True)
            )
        if not holds:
            self.misquoted.append(f"{phrase}: {found}")


@contextlib.contextmanager
def quotations() -> Iterator[Text]:
    """Compare the prose with the results. On another link, whatever goes wrong here prints one line.

    That line fails nbval and the build, which also check that each phrase stands in the prose.
    """
    text = Text()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield text
    except Exception as error:  # such as a result that another link does not have
        text.misquoted.append(repr(error))
    if text.misquoted:
        print("The text quotes the book's own link and settings, so its numbers may differ from yours.")
