"""Legends that show each name as it was typed, and fit in the figure without covering the curves."""

import functools
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from masec.support import checks

BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "columnspacing": 1.2}
LARGEST_SHARE = 0.45  # of the axes' width or height that a legend may take from them
SMALLEST_FONT = 5  # points
MOST_COLUMNS = 4
MOST_ROWS = 24  # in one column, where the figure can grow instead

_named: weakref.WeakSet[Line2D] = weakref.WeakSet()
_shrunk: weakref.WeakKeyDictionary[Axes, tuple[Any, Any]] = weakref.WeakKeyDictionary()  # bounds from, to


def name_line(line: Line2D, text: str) -> None:
    """Enter a line in the legend under a user's name, even one that starts with an underscore."""
    line.set_label(text)
    if text:
        _named.add(line)


def literal(texts: Iterable[Text]) -> None:
    """Keep dollar signs and underscores from being read as mathematics."""
    for text in texts:
        text.set(parse_math=False, usetex=False)


def _draw(ax: Axes, title: str, **options: Any) -> Legend:
    named = [line for line in ax.lines if line in _named]
    handles: list[Any] = list(dict.fromkeys([*named, *ax.get_legend_handles_labels()[0]]))
    legend = ax.legend(handles, ["-"] * len(handles), frameon=False, title=title, alignment="left", **options)
    for text, handle in zip(legend.get_texts(), handles):
        text.set_text(handle.get_label())
        literal([text] if handle in named else [])
    if title:
        legend.get_title().set_fontsize(legend.get_texts()[0].get_fontsize())
        literal([legend.get_title()])
    return legend


def _placements(size: float, beside: bool) -> Iterator[dict[str, Any]]:
    """Where to try a legend, from the most legible down."""
    while True:
        if beside:
            yield BESIDE | {"fontsize": size}
        for columns in range(MOST_COLUMNS, 0, -1):
            yield ABOVE | {"fontsize": size, "ncols": columns}
        if size <= SMALLEST_FONT:
            return
        size = max(size - 1, SMALLEST_FONT)


def _share(ax: Axes, legend: Legend) -> tuple[float, float]:
    """The legend's width and height over those of the axes, with its padding."""
    box = legend.get_window_extent().padded(
        legend.borderaxespad * legend.prop.get_size() * ax.figure.dpi / 72
    )
    return box.width / ax.bbox.width, box.height / ax.bbox.height


def _enlarge(ax: Axes, figure: Figure, title: str, beside: bool) -> None:
    entries = len(_draw(ax, title).get_texts())
    options = BESIDE | {"ncols": -(-entries // MOST_ROWS)} if beside else ABOVE | {"ncols": 1}
    box = _draw(ax, title, **options).get_window_extent()
    width, height = figure.bbox.size
    if beside:
        size = width * (1 - LARGEST_SHARE / 2) + box.width, max(height, 1.25 * box.height)
    else:
        size = max(width, 1.2 * box.width), height + box.height
    figure.set_size_inches(size[0] / figure.dpi, size[1] / figure.dpi)


def _legend_box(ax: Axes, spacer: Axes, renderer: Any) -> Bbox:
    legend = ax.get_legend()
    box = ax.bbox if legend is None else legend.get_window_extent(renderer)
    return (box if box.y0 >= ax.bbox.y1 else ax.bbox).transformed(ax.figure.transSubfigure.inverted())


def _lift_title(ax: Axes) -> None:
    """matplotlib puts a title above inset axes, but not above a legend. So hide axes behind the legend."""
    spacer = ax.inset_axes((0, 0, 1, 1), in_layout=False, navigate=False, visible=False)
    spacer.set_axes_locator(functools.partial(_legend_box, ax))


def _make_room(ax: Axes, width: float, height: float) -> None:
    """Give up these shares of the axes, as a layout engine would."""
    box = ax.get_position()
    ax.set_position((box.x0, box.y0, box.width * (1 - width), box.height * (1 - height)))
    ax.set_in_layout(True)  # so that a later tight_layout still works
    _shrunk[ax] = box.bounds, ax.get_position().bounds


def add_legend(ax: Axes, title: str = "", *, beside: bool, own_figure: bool) -> None:
    """Put the legend beside the axes or above them. A figure that we made grows; a user's keeps its size."""
    figure = ax.figure.figure
    if ax in _shrunk and _shrunk[ax][1] == ax.get_position().bounds:  # for a legend that this one replaces
        ax.set_position(_shrunk.pop(ax)[0])
    _lift_title(ax)
    normal = _draw(ax, title).prop.get_size()
    for options in _placements(normal, beside):
        if own_figure and options["fontsize"] < normal:
            return _enlarge(ax, figure, title, beside)
        width, height = _share(ax, _draw(ax, title, **options))
        above = options["loc"] == ABOVE["loc"]
        if (width <= 1 and height <= LARGEST_SHARE) if above else (width <= LARGEST_SHARE and height <= 1):
            break
    else:
        checks.warn("The legend is too large for these axes; enlarge the figure, or draw fewer curves.")
        return _draw(ax, title, loc="best", fontsize=SMALLEST_FONT, ncols=2).set_in_layout(False)
    if figure.get_layout_engine() is None:
        _make_room(ax, *((0, height) if above else (width, 0)))
