"""Axes that far points do not set. Those are drawn at the edge."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from steadfit.plots import points, style
from steadfit.support.types import Floats, Mask

Limits = tuple[float, float]

_GAP = 5.0  # times the range of the values within it; a wider one parts a code from the rest
_REACH = 2.0  # times the kept rows' range; a rejected row so near is drawn in its place
_MARGIN, _INSET = 0.08, 0.045  # as shares of the range; the second leaves room for a row's name
_FARTHEST = 1e150
_LEAST_WIDTH = 1e-9  # as a share of the values' size


def limits(values: Floats, kept: Mask) -> Limits:
    """The range of the kept values short of any wide gap, and of the others that are near it."""
    values = np.clip(values, -_FARTHEST, _FARTHEST)
    distinct = np.unique(values[kept])
    distinct = distinct if len(distinct) > 1 else np.unique(values)
    half = len(distinct) // 2
    first = int(np.argmin(distinct[half:] - distinct[: len(distinct) - half]))
    inside, count = distinct[first : first + half + 1], 0
    while len(inside) > count:
        inside, count = _near(distinct, inside, _GAP), len(inside)
    shown = _near(values, inside, _REACH)
    low, high = float(shown.min()), float(shown.max())
    margin = max(_MARGIN * (high - low), _LEAST_WIDTH * abs(high)) or 1.0
    return low - margin, high + margin


def scatter(
    ax: Axes, x: Floats, y: Floats, rejected: Mask, window: tuple[Limits, Limits]
) -> tuple[Floats, Floats]:
    """Set the limits, and draw a row beyond them as a triangle that points to it. Gives the places drawn."""
    groups = [(~rejected, points.KEPT, "Kept"), (rejected, points.MARKED, "Rejected")]
    return scatter_groups(ax, x, y, groups, window)


def scatter_groups(
    ax: Axes, x: Floats, y: Floats, groups: Sequence[points.Group], window: tuple[Limits, Limits]
) -> tuple[Floats, Floats]:
    """`scatter`, for any groups of rows."""
    ax.set(xlim=window[0], ylim=window[1])
    across, up = _at_edge(x, *window[0]), _at_edge(y, *window[1])
    within = (across == x) & (up == y)
    points.scatter_groups(ax, np.where(within, x, np.nan), y, groups)
    sides = {"^": y > up, "v": y < up, ">": (x > across) & (y == up), "<": (x < across) & (y == up)}
    for marker, beyond in sides.items():
        for members, series, _ in groups:
            if (rows := beyond & members).any():
                shown = points.thinned(ax, across, up, np.flatnonzero(rows))
                looks = style.Series(series.colour, marker).points()
                ax.plot(across[shown], up[shown], **looks)
    if not within.all():
        ax.plot([], [], label="Beyond the axes", **style.Series(style.GREY, "^").points())
    return across, up


def _at_edge(values: Floats, low: float, high: float) -> Floats:
    inset = _INSET * (high - low)
    return np.clip(values, low + inset, high - inset)


def _near(values: Floats, inside: Floats, reach: float) -> Floats:
    low, high = inside.min(), inside.max()
    return np.asarray(
        values[(values >= low - reach * (high - low)) & (values <= high + reach * (high - low))]
    )
