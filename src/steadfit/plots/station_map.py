"""A survey's stations in their places, with phase tensor ellipses and induction arrows at a few periods."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from steadfit.mt.sounding import Sounding
from steadfit.mt.summary import position
from steadfit.plots import ellipses, style
from steadfit.plots.survey import MOST_LABELS, shortened
from steadfit.support.types import Floats
from steadfit.support.words import rounded

PANELS = 4
NEAR = 1.25  # the most by which a station's period may differ from the panel's, as a factor
WIDTH, PANEL_HEIGHT = 11.0, 4.4  # inches
PANEL_POINTS = 260.0  # about the shorter side of a panel
ELLIPSE = (6.0, 34.0)  # the least and the greatest major axis, in points
ARROW = 2.5  # major axes for a tipper of 1
MARGIN = 0.22  # of the survey's extent, on each side
LEAST_EXTENT = 0.01  # degrees


def station_map(stations: Mapping[str, Sounding]) -> Figure:
    """Every station must have a position."""
    places = _places([*stations.values()])
    squeeze = max(math.cos(math.radians(places[:, 1].mean())), LEAST_EXTENT)
    flat = places * [squeeze, 1]
    extent = max(np.ptp(flat, axis=0).max(), LEAST_EXTENT)
    spacing = np.median(KDTree(flat).query(flat, 2)[0][:, 1]) / (extent * (1 + 2 * MARGIN))
    size = float(np.clip(PANEL_POINTS * spacing, *ELLIPSE))
    periods = map_periods([*stations.values()])
    rows = math.ceil(len(periods) / 2)
    figure = style.new_figure((WIDTH, PANEL_HEIGHT * rows))
    for count, period in enumerate(periods, 1):
        ax = style.panel(figure.add_subplot(rows, min(len(periods), 2), count), "Longitude", "Latitude")
        _frame(ax, places, MARGIN * extent, squeeze)
        style.title(ax, f"{rounded(period)} s")
        for (name, tf), place in zip(stations.items(), map(tuple, places), strict=True):
            if (index := _nearest(tf, period)) is not None:
                ellipses.draw_ellipse(ax, place, tf, index, size)
                ellipses.draw_arrow(ax, place, tf, index, ARROW * size)
            if len(stations) <= MOST_LABELS:
                below = (0, -size / 2 - 2)
                words = {
                    "ha": "center",
                    "va": "top",
                    "fontsize": style.SMALL,
                    "color": style.INK,
                    **style.LITERAL,
                }
                ax.annotate(shortened(name), place, below, textcoords="offset points", **words)
    if any(tf.impedance is not None for tf in stations.values()):
        label = ellipses.SKEW_LABEL
        figure.colorbar(ellipses.skew_colours(), ax=figure.axes, label=label, extend="both", shrink=0.6)
    return figure


def map_periods(stations: Sequence[Sounding]) -> list[float]:
    """Spread over the periods at which at least half as many stations are reliable as at the best one."""
    periods = np.unique(np.concatenate([tf.periods for tf in stations]))
    counts = np.zeros(len(periods))
    for tf in stations:
        masks = tf.reliable
        good = tf.periods[masks["hz"] if tf.impedance is None else masks["ex"] | masks["ey"]]
        counts += np.any(np.abs(np.log(periods[:, None] / good)) <= math.log(NEAR), axis=1)
    logs = np.log(periods := periods[counts >= counts.max() / 2])
    wanted = logs[0] + (np.arange(PANELS) + 0.5) / PANELS * np.ptp(logs)
    return [*map(float, np.unique(periods[np.abs(logs - wanted[:, None]).argmin(axis=1)]))]


def _nearest(tf: Sounding, period: float) -> int | None:
    apart = np.abs(np.log(tf.periods / period))
    return int(apart.argmin()) if apart.min() <= math.log(NEAR) else None


def _places(stations: Sequence[Sounding]) -> Floats:
    """(n, 2) longitudes and latitudes. The longitudes run on across 180 degrees."""
    north, east = np.array([*map(position, stations)]).T
    return np.column_stack([east[0] + (east - east[0] + 180) % 360 - 180, north])


def _frame(ax: Axes, places: Floats, margin: float, squeeze: float) -> None:
    """With a kilometre east as long as one north."""
    ax.plot(*places.T, ".", color=style.INK, markersize=2.5, zorder=4)
    reach = [margin / squeeze, margin]
    ax.update_datalim([places.min(axis=0) - reach, places.max(axis=0) + reach])
    ax.margins(0)
    ax.set_aspect(1 / squeeze, adjustable="datalim")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(_degrees))


def _degrees(value: float, _: object) -> str:
    return f"{round((value + 180) % 360 - 180, 6) + 0:.8g}°".replace("-", "\N{MINUS SIGN}")
