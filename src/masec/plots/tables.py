"""``curves``: a sweep's table as one curve per scheme, with an average and a band where a point repeats."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryLocator
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.patches import PathPatch
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator

from masec.support import checks

from . import tidy
from .designs import flat_axes
from .legends import add_legend, literal, name_line
from .styles import styles

LABELS = {
    "n_antennas": "Antennas $N$",
    "span": "Rail length $L$ (wavelengths)",
    "bob_deg": r"Bob's angle $\theta_0$ (degrees)",
    "eve_deg": "Eavesdropper's angle (degrees)",
    "k_factor": "Rician factor $K$",
    "power_db": "Transmit power $P_a$ (dB)",
    "secrecy_rate": "Secrecy rate $R_s$ (bit/s/Hz)",
    "bob_path_gain": r"Bob's path gain $\beta_0$",
    "eve_path_gain": "Eavesdroppers' path gain",
    "noise_power": r"Noise power $\sigma^2$",
    "min_spacing": "Minimum spacing (wavelengths)",
    "angle_error_deg": "Angle error (degrees)",
    "outage": "Secrecy outage probability",
    "gamma_outage": "Secrecy outage by eq. (19)",
    "an_fraction": "Share of the power sent as noise",
    "max_rate": "Highest secrecy rate (bit/s/Hz)",
}
COUNT_LABEL = "Eavesdroppers $M$"
PLACE = "place on the axis"  # a column of our own
MOST_LISTS = 6  # lists of angles that still read as ticks
TICKS_PER_DECADE = 4  # the room, in evenly spaced ticks, that keeps the labels of 3 and 4 apart
LOG_RATIO = 30  # values that span more than this get a logarithmic scale
RESAMPLES = 1000
LONGEST_LIST = 16  # characters of names in a title


def _counts(column: "pd.Series[Any]") -> "pd.Series[int] | None":
    """The number of eavesdroppers, if that is what a column of lists varies."""
    counts = column.map(lambda value: len(value) if isinstance(value, tuple) else 1)
    distinct = column.nunique()
    return counts if counts.nunique() > 1 and not counts.nunique() < distinct <= MOST_LISTS else None


def _without_gaps_in(table: pd.DataFrame, x: str) -> pd.DataFrame:
    lost = table[x].isna()
    if lost.all():
        raise ValueError(f"The column {x!r} is empty; name another as x.")
    if lost.any():
        checks.warn(
            f"{lost.sum()} of {len(table)} rows have no {x} and are not drawn, as after joining unlike "
            f"sweeps. Fill it in, with table.fillna({{{x!r}: value}})."
        )
    return table[~lost].infer_objects()


def _places(column: "pd.Series[Any]", listed: bool) -> tuple["pd.Series[Any]", list[str]]:
    """Where each row stands along the axis, and the ticks' names if the values are no finite numbers."""
    if pd.api.types.is_numeric_dtype(column):
        if np.isfinite(column).all() and not listed:
            return column, []
        names = tidy.names(sorted(column))  # K = inf has no place on a number line
    else:
        names = tidy.names(column)
    return column.map({value: place for place, value in enumerate(names)}.__getitem__), list(names.values())


def _interval(values: "pd.Series[float]", statistic: str) -> tuple[float, float]:
    """The statistic's 95% confidence interval. Outages are skewed, so it comes from the bootstrap."""
    from scipy.stats import bootstrap  # slow to import, and most pictures have no band

    sample = np.sort(values.dropna().to_numpy())  # the order of the rows must not matter
    if sample.size < 2 or sample[0] == sample[-1]:
        return values.min(), values.max()
    options: dict[str, Any] = {"method": "percentile", "batch": 50, "random_state": np.random.default_rng(0)}
    result = bootstrap((sample,), getattr(np, statistic), n_resamples=RESAMPLES, **options)
    return result.confidence_interval.low, result.confidence_interval.high


def _curves(table: pd.DataFrame, by: list[str]) -> list[tuple[str, str, pd.DataFrame]]:
    """Each curve's scheme, name and rows: schemes as they first appear, and their variants by value."""
    keys = table[["scheme", *by]].astype(object).fillna(tidy.MISSING)
    texts = {
        c: tidy.names(sorted(keys[c], key=lambda v: (isinstance(v, str), np.ravel(v).tolist()))) for c in by
    }
    schemes = tidy.names(keys["scheme"])
    order = {c: list(texts[c]) for c in by} | {"scheme": list(schemes)}
    rows: dict[tuple[Any, ...], list[int]] = {}
    for row, key in enumerate(keys.itertuples(index=False, name=None)):
        rows.setdefault(key, []).append(row)
    found = []
    for key in sorted(rows, key=lambda key: [order[c].index(v) for c, v in zip(keys.columns, key)]):
        scheme, *values = key
        parts = [f"{c} {v}" if v == tidy.MISSING else f"{c} = {texts[c][v]}" for c, v in zip(by, values)]
        found.append((schemes[scheme], ", ".join([schemes[scheme], *parts]), table.iloc[rows[key]]))
    return found


def _report(problem: str, names: list[str]) -> None:
    if names:
        checks.warn(problem.format("; ".join(map(repr, names[:5])) + ("; ..." if len(names) > 5 else "")))


def _tint(ax: Axes, colour: str, strength: float) -> str:
    """A colour faded into the background. EPS has no transparency."""
    *background, opacity = to_rgba(ax.get_facecolor())
    paper = np.array(background) * opacity + 1 - opacity
    return to_hex(tuple(paper + strength * (to_rgb(colour) - paper)))


def _draw(ax: Axes, name: str, points: Any, statistic: str, ticks: list[str], style: dict[str, Any]) -> Any:
    """Draw one curve, with its band if a point repeats, and return its values."""
    middle = points.agg(statistic)
    along = [ticks[place] for place in middle.index] if ticks else middle.index.to_numpy()
    name_line(ax.plot(along, middle.to_numpy(), markersize=5, **style)[0], name)
    if points.size().max() > 1:
        low, high = np.transpose([_interval(values, statistic) for _, values in points])
        face, edge = _tint(ax, style["color"], 0.12), _tint(ax, style["color"], 0.5)
        width = 0.6 if middle.count() > 1 else 6  # a lone point's band is a bar
        # Every outline lies above every band, so that bands which overlap can be told apart.
        for path in ax.fill_between(along, low, high, facecolor=face, linewidth=0, zorder=0).get_paths():
            ax.add_artist(PathPatch(path, fill=False, edgecolor=edge, linewidth=width))
    return middle


class _MinorLabels(LogFormatterSciNotation):
    """Over about a decade, matplotlib labels 2, 3, 4 and 6. A short axis has room for the 3 alone."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        crowded = axis.get_tick_space() < TICKS_PER_DECADE * np.ptp(np.log10(axis.get_view_interval()))
        return "" if crowded and not f"{x:e}".startswith("3") else super().__call__(x, pos)


def _set_scale(ax: Axes, values: dict[str, Any], log: bool | None) -> None:
    """Choose the vertical scale, and warn of the points that the picture does not show."""
    positive = pd.concat(values.values()).pipe(lambda joined: joined[joined > 0])
    if positive.max() > LOG_RATIO * positive.min() if log is None else log:
        ax.set_yscale("log", nonpositive="mask")
        ax.yaxis.set_minor_formatter(_MinorLabels())
        hidden = [name for name, curve in values.items() if (curve <= 0).any()]
        _report("A logarithmic scale cannot show the zeros of {}; pass log=False to see them.", hidden)
    empty = [name for name, curve in values.items() if curve.isna().all()]
    _report("There is nothing to draw for {}; see the table's error column.", empty)


def _briefly(lead: str, names: list[str], otherwise: str) -> str:
    """A phrase for a title: nothing without names, and ``otherwise`` if they are too long."""
    listed = ", ".join(names)
    return listed and (lead + listed if len(listed) <= LONGEST_LIST else otherwise)


def _title(points: dict[str, Any], statistic: str, fields: list[str]) -> str:
    """What the legend says of the rows behind each point, which differ in ``fields``."""
    sizes = pd.DataFrame({name: rows.size() for name, rows in points.items()})
    used = pd.DataFrame({name: rows.count() for name, rows in points.items()}).where(lambda n: n > 0)
    if sizes.min(axis=None) == 1 and fields:
        checks.warn(
            f"Only some points are {statistic}s over {', '.join(fields)}; pass by= to draw separate curves."
        )
    flattered = list(used.columns[(used < sizes).any()])
    _report(
        f"The {statistic} of {{}} leaves out failed rows, which may flatter it; see the error column.",
        flattered,
    )
    if used.isna().all(axis=None):
        return ""
    fewer = list(used.columns[used.lt(sizes.max(axis=1), axis=0).any()])
    count = " to ".join(dict.fromkeys(f"{n:.0f}" for n in (np.nanmin(used), np.nanmax(used))))
    over = _briefly(" over ", fields, "")
    unlike = _briefly(".\nFewer cases for ", fewer, ".\nThe curves' cases differ")
    return f"{statistic.capitalize()} of {count} rows{over},\nwith 95% intervals{unlike}"


def _fit_ticks(ax: Axes) -> None:
    labels = ax.get_xticklabels()
    literal(labels)
    if max(label.get_window_extent().width for label in labels) > 0.6 * ax.bbox.width / len(labels):
        plt.setp(labels, rotation=30 if len(labels) < 12 else 90, ha="right", rotation_mode="anchor")


def curves(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    log: bool | None = None,
    by: str | Sequence[str] | None = None,
    statistic: str = "mean",
) -> Axes:
    """One curve per scheme from the table of :func:`masec.sweep`. Impossible points leave gaps.

    Where several rows share a point, the curve is their mean or median, and a band is its 95% bootstrap
    confidence interval. The legend says how many rows were used, and which curves rest on fewer cases than
    the rest. The table may have been saved and loaded, concatenated or grouped. A warning names any curve
    that is empty, or that loses points or rows.

    Parameters
    ----------
    table
        One row per scheme and case.
    ax
        Where to draw; new axes by default.
    x, y
        Column names. ``x`` defaults to the first field that varies. Lists of angles of different lengths
        are drawn as the number of eavesdroppers. ``y`` defaults to ``"outage"``, or to ``"max_rate"`` if
        every design comes from :func:`masec.max_rate`.
    log
        The vertical scale. By default it is logarithmic where the values span more than a factor of 30,
        except for rates and fractions.
    by
        The columns that split a scheme into several curves; ``[]`` averages over all. By default a field
        does so unless it moves with ``x``, or looks like random draws: no value of it stands at two points,
        or it has more than 20 that lie on no grid. A column of your own splits too if it holds words, but
        not if it holds numbers.
    statistic
        ``"mean"`` or ``"median"``, of the rows that share a point.

    Returns
    -------
    matplotlib.axes.Axes
        ``ax``, or the new axes.

    Examples
    --------
    >>> import masec
    >>> schemes = {name: masec.paper.SCHEMES[name] for name in ("MA+ZF", "FPA+ZF")}
    >>> table = masec.sweep(masec.paper.SETUPS[6], {"span": [4, 6, 8]}, schemes)
    >>> ax = masec.plots.curves(table)
    >>> ax.get_xlabel()
    'Rail length $L$ (wavelengths)'
    """
    if statistic not in ("mean", "median"):
        raise ValueError(f'statistic must be "mean" or "median", not {statistic!r}.')
    table = tidy.tidy(table)
    y = y or tidy.default_y(table)
    x = x or tidy.default_x(table, y)
    by = [by] if isinstance(by, str) else by
    tidy.require(table, [x, y, "scheme", *(by or [])])
    try:
        table[y] = table[y].astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"y must name a column of numbers, but {y!r} holds something else.") from None
    table = _without_gaps_in(table, x)
    counts = _counts(table[x]) if x == "eve_deg" else None
    listed = ax is not None and isinstance(ax.xaxis.get_major_locator(), StrCategoryLocator)
    table[PLACE], ticks = _places(table[x] if counts is None else counts, listed)
    if ticks and not listed and ax is not None and ax.lines:
        checks.warn(f"{x} is drawn as a list, which the earlier curves do not follow; join the tables.")
    by = [
        c
        for c in dict.fromkeys(tidy.default_by(table, PLACE, y) if by is None else by)
        if c not in (x, "scheme")
    ]

    own_figure, ax = ax is None, flat_axes(ax)
    if ticks:
        ax.xaxis.update_units(ticks)  # type: ignore[no-untyped-call]
    elif pd.api.types.is_integer_dtype(table[PLACE]):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    found = _curves(table, by)
    points = {name: rows.groupby(PLACE)[y] for _, name, rows in found}
    looks = styles(ax, [scheme for scheme, _, _ in found])
    values = {
        name: _draw(ax, name, points[name], statistic, ticks, style)
        for (_, name, _), style in zip(found, looks)
    }
    if y == "gamma_outage" and "an_fraction" in table and (table["an_fraction"] > 0).any():
        checks.warn("gamma_outage is eq. (19), which covers no artificial noise; those rows are not drawn.")
    _set_scale(ax, values, False if log is None and y in ("max_rate", "an_fraction") else log)
    ax.set(xlabel=LABELS.get(x, x) if counts is None else COUNT_LABEL, ylabel=LABELS.get(y, y))
    repeats = any(rows.size().max() > 1 for rows in points.values())
    title = _title(points, statistic, tidy.averaged_over(table, ["scheme", PLACE, *by], y)) if repeats else ""
    add_legend(ax, title, beside=True, own_figure=own_figure)
    if ticks:
        _fit_ticks(ax)
    return ax
