"""Points with bars against period, and another result as lines behind them.

Unreliable points are hollow, and do not set the vertical axes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from steadfit.plots import style
from steadfit.plots.style import Series
from steadfit.support.types import Floats, Mask

HOLLOW_LABEL = "unreliable"
HEADROOM = 3.0  # the factor between the extreme values and the frame of a logarithmic axis
MARGIN = 0.05  # of a linear axis, at each end

_SIZES = {"o": 5.5, "s": 4.0, "^": 5.5, "v": 5.5}  # points; a square on a circle leaves both to be seen
_BULK = (0.1, 0.9)  # the quantiles of a line that the frame holds


class Curve(NamedTuple):
    label: str
    series: Series
    periods: Floats
    values: Floats
    errors: Floats
    reliable: Mask


def draw_log(ax: Axes, curves: Sequence[Curve], lines: Sequence[Curve]) -> None:
    earlier = ax.get_ylim() if ax.has_data() and ax.get_yscale() == "log" else ()
    ax.set_yscale("log")
    shown, _ = _draw(ax, curves, lines)
    if (shown := shown[shown > 0]).size:  # the points set the frame: a bar may reach down to zero
        ax.set_ylim(min([shown.min() / HEADROOM, *earlier]), max([shown.max() * HEADROOM, *earlier]))
    style.plain_log_ticks(ax.yaxis)


def draw_linear(ax: Axes, curves: Sequence[Curve], lines: Sequence[Curve], always: Sequence[float]) -> None:
    """The frame holds the values `always`, whatever the curves do."""
    earlier = ax.get_ylim() if ax.has_data() else ()
    values, errors = _draw(ax, curves, lines)
    ends = np.concatenate([values - errors, values + errors, always])
    if margin := MARGIN * np.ptp(ends):
        ax.set_ylim(min([ends.min() - margin, *earlier]), max([ends.max() + margin, *earlier]))


def _draw(ax: Axes, curves: Sequence[Curve], lines: Sequence[Curve]) -> tuple[Floats, Floats]:
    """Gives the values and errors that the frame must hold."""
    any_reliable = any(one.reliable.any() for one in curves)
    framed, any_hollow = [np.empty((2, 0))], False
    for label, series, periods, values, errors, reliable in curves:
        look: dict[str, Any] = {**series.points(), "markersize": _SIZES[series.marker]}
        look |= {"elinewidth": 0.9, "capsize": 2}
        ax.errorbar(periods[reliable], values[reliable], errors[reliable], label=label, **look)
        if (hollow := ~reliable & np.isfinite(values)).any():
            look |= {"markerfacecolor": style.PAPER, "elinewidth": 0.5, "capsize": 0, "zorder": 1.9}
            ax.errorbar(periods[hollow], values[hollow], errors[hollow], **look)
            any_hollow = True
        if reliable.any():
            framed.append(np.array([values[reliable], np.nan_to_num(errors[reliable])]))
        elif hollow.any():  # a curve is not lost from sight: its middle is shown, or all if none is better
            points = np.median(values[hollow], keepdims=True) if any_reliable else values[hollow]
            framed.append(np.array([points, 0 * points]))
    if any_hollow and HOLLOW_LABEL not in ax.get_legend_handles_labels()[1]:
        ax.errorbar([], [], fmt="o", color=style.GREY, markerfacecolor=style.PAPER, label=HOLLOW_LABEL)
    framed += [_line(ax, one) for one in lines]
    ax.set_xscale("log")
    ax.autoscale_view()
    style.plain_log_ticks(ax.xaxis)
    style.legend(ax, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.3)
    values, errors = np.concatenate(framed, axis=1)
    return values, errors


def _line(ax: Axes, curve: Curve) -> Floats:
    """Its errors are a pale band. Gives the bulk of its values, with errors of zero, for the frame."""
    _, series, periods, values, errors, _ = curve
    dashes = "--" if series.marker in "^v" else "-"
    ax.plot(periods, values, dashes, color=series.colour, linewidth=1, marker=".", markersize=2, zorder=1.8)
    band: dict[str, Any] = {"color": series.colour, "alpha": 0.12, "linewidth": 0, "zorder": 1.7}
    ax.fill_between(periods, values - errors, values + errors, **band)
    known = values[np.isfinite(values)]
    bulk = np.quantile(known, _BULK) if known.size else known
    return np.array([bulk, 0 * bulk])
