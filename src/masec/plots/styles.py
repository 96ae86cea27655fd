"""A look of its own for every curve: the colour says which array, and marker and dashes which variant."""

import colorsys
import itertools
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_hex

Style = tuple[str, str, str]  # colour, marker, dashes

# Colours of Okabe and Ito and of Tol. The colour gives the array, and the dashes give the beam.
BOB, EVE = "#117733", "#AA3377"
STYLES = {
    "MA+OB": ("#0072B2", "o", "-"),
    "MA+ZF": ("#0072B2", "s", "--"),
    "MA+MRT": ("#0072B2", "P", ":"),
    "RAP+OB": ("#009E73", "^", "-"),
    "RAP+ZF": ("#009E73", "v", "--"),
    "FPA+OB": ("#D55E00", "D", "-"),
    "FPA+ZF": ("#D55E00", "X", "--"),
    "packed": ("#D55E00", "D", ":"),
    "optimize": ("#000000", "*", "-"),
    "spread ULA": ("#661100", "+", "-."),
    "best ULA": ("#6A3D9A", "x", "-."),
}
SPARE_STYLES = [
    ("#EE6677", "p", "-."),
    ("#332288", "<", "--"),
    ("#777777", ">", ":"),
    ("#44AA99", "h", "-"),
    ("#882255", "d", "--"),
    ("#117733", "1", "-."),
    ("#CCBB44", "2", "-"),
]
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^DvPX<>p*"
GOLDEN_RATIO = 0.618034  # steps of this share of the colour wheel keep any number of hues apart

_lent: weakref.WeakKeyDictionary[Any, dict[str, Style]] = weakref.WeakKeyDictionary()  # by figure


def _spare_styles() -> Iterator[Style]:
    yield from SPARE_STYLES
    for i in itertools.count():
        colour = colorsys.hsv_to_rgb(i * GOLDEN_RATIO % 1, 0.75, (0.85, 0.55)[i % 2])
        yield to_hex(colour), MARKERS[i % len(MARKERS)], DASHES[i % len(DASHES)]


def _variants(style: Style) -> Iterator[dict[str, Any]]:
    """The scheme's own look, and then its colour with other markers and dashes."""
    colour, own_marker, own_dashes = style
    shapes = [own_marker, *MARKERS.replace(own_marker, "")][: len(MARKERS)]
    # 11 shapes and 4 dashes share no factor, so 44 pairs pass before one repeats. Numerals follow.
    markers = itertools.chain(shapes * len(DASHES), (f"${i}$" for i in itertools.count(1)))
    dashes = itertools.cycle(dict.fromkeys([own_dashes, *DASHES]))
    for marker, line, face in zip(markers, dashes, itertools.cycle([colour, "white"])):
        yield {"color": colour, "marker": marker, "linestyle": line, "markerfacecolor": face}


def styles(ax: Axes, schemes: Sequence[str]) -> list[dict[str, Any]]:
    """Options of ``plot`` for one curve of each scheme, unlike each other and the lines already drawn.

    A scheme may come more than once. Its colour does not depend on the order of the list, and is the same
    in every panel of a figure.
    """
    drawn = {(to_hex(line.get_color()), line.get_marker(), line.get_linestyle()) for line in ax.lines}
    lent = _lent.setdefault(ax.figure.figure, {})
    spare = (style for style in _spare_styles() if style not in lent.values())
    for name in sorted(set(schemes) - set(STYLES) - set(lent)):
        lent[name] = next(spare)
    looks = {name: _variants(STYLES.get(name) or lent[name]) for name in schemes}
    return [
        next(v for v in looks[name] if (to_hex(v["color"]), v["marker"], v["linestyle"]) not in drawn)
        for name in schemes
    ]
