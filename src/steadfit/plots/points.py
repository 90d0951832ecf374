"""Scatter plots of any number of rows, with the rows that matter named."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from steadfit.plots import style
from steadfit.support.arrays import row_name
from steadfit.support.types import Array, Floats, Indices, Mask
from steadfit.support.words import printable

Group = tuple[Mask, style.Series, str]  # its rows, their looks, and its name in a legend

KEPT = style.Series(style.BLUE, "o")
MARKED = style.Series(style.VERMILION, "x")
MOST_LABELS = 10

_ALL_DRAWN = 4_000  # rows; of more, one is drawn for each occupied cell of a fine grid
_CELLS = 240
_CROWDED = 500  # rows, above which markers are smaller
_LONGEST_LABEL = 18
_CHARACTER, _GAP, _LINE = 0.016, 0.006, 0.05  # a label's size, as shares of the axes' width and height


def scatter(
    ax: Axes, x: Floats, y: Floats, marked: Mask | None = None, names: tuple[str, str] = ("", "")
) -> None:
    """Draw the finite points, with the `marked` set apart. `names` are for a legend. Set scales first."""
    marked = np.zeros(len(x), bool) if marked is None else marked
    scatter_groups(ax, x, y, [(~marked, KEPT, names[0]), (marked, MARKED, names[1])])


def scatter_groups(ax: Axes, x: Floats, y: Floats, groups: Sequence[Group]) -> None:
    """Each group is thinned on its own, so a small one is drawn whole."""
    finite = np.isfinite(x) & np.isfinite(y)
    for members, series, name in groups:
        if (rows := finite & members).any():
            shown, looks = thinned(ax, x, y, np.flatnonzero(rows)), series.points()
            if finite.sum() > _CROWDED:
                looks.update(markersize=2.5, markeredgewidth=0.6)
            ax.plot(x[shown], y[shown], label=name or None, **looks)


def name_rows(ax: Axes, x: Floats, y: Floats, importance: Floats, labels: Array | None) -> None:
    """Label the rows of greatest positive importance, as far as they have room. Set limits first."""
    rows = np.flatnonzero((importance > 0) & np.isfinite(x) & np.isfinite(y))
    rows = rows[np.argsort(-importance[rows], kind="stable")[: 5 * MOST_LABELS]]
    ax.autoscale_view()
    to_axes = ax.transScale + ax.transLimits
    places = to_axes.transform(np.column_stack([x[rows], y[rows]]))
    drawn = [np.column_stack(line.get_data()) for line in ax.lines if line.get_linestyle() == "None"]
    dots = to_axes.transform(np.vstack([np.empty((0, 2)), *drawn]))
    taken: list[tuple[float, float, float]] = []
    for row, (across, up) in zip(rows.tolist(), places, strict=True):
        text = printable(row_name(labels, row))
        text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."
        width = _CHARACTER * len(text)
        for left, side, align in ((across + _GAP, 4, "left"), (across - _GAP - width, -4, "right")):
            hidden = np.all((dots > (left, up)) & (dots < (left + width + _GAP, up + _LINE)), axis=1).any()
            crowded = any(
                left < end and start < left + width and abs(up - y0) < _LINE for start, end, y0 in taken
            )
            if len(taken) < MOST_LABELS and 0 < left < 1 - width and not (hidden or crowded):
                taken.append((left - _GAP, left + width + _GAP, up))
                looks = {
                    "fontsize": style.SMALL - 1,
                    "color": style.INK,
                    "ha": align,
                    "zorder": 6,
                    **style.LITERAL,
                }
                looks["path_effects"] = [withStroke(linewidth=2.5, foreground=style.PAPER)]
                ax.annotate(text, (x[row], y[row]), (side, 2), textcoords="offset points", **looks)
                break


def guide(ax: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """A dashed line at a threshold."""
    if x is not None:
        ax.axvline(x, color=style.GREY, linestyle="--", linewidth=0.9)
    if y is not None:
        ax.axhline(y, color=style.GREY, linestyle="--", linewidth=0.9)


def thinned(ax: Axes, x: Floats, y: Floats, rows: Indices) -> Indices:
    """A lone point in a tail has a cell to itself, so it is always drawn."""
    if len(rows) <= _ALL_DRAWN:
        return rows
    cells = np.zeros(len(rows), np.int64)
    for values in ax.transScale.transform(np.column_stack([x[rows], y[rows]])).T:
        cells = cells * (_CELLS + 1) + ((values - values.min()) / (np.ptp(values) or 1) * _CELLS).astype(
            np.int64
        )
    chosen = np.full((_CELLS + 1) ** 2, -1)
    chosen[cells] = rows
    return np.asarray(chosen[chosen >= 0])
