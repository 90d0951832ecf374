"""Polarisation and coherence against time, in the units in which the user leaves data out."""

from datetime import UTC, datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from steadfit.mt.choices.selection import DAY
from steadfit.mt.inspection import Conditions
from steadfit.plots import style
from steadfit.support.types import Floats, Mask
from steadfit.support.words import rounded

WIDTH, PANEL, ABOVE, BELOW = 11.0, 1.15, 0.4, 0.55  # inches
_FRAME = {"left": 0.1, "right": 0.91, "hspace": 0.18}
_MANY_POINTS = 400  # beyond which they are drawn smaller


def conditions(seen: Conditions, start: datetime | None, seconds: float) -> Figure:
    """A panel for the direction of H, and one for each coherence, over the result's span."""
    coherences = {f"Coherence\n{name.title()} with H": one for name, one in seen.coherence.items()}
    if seen.remote is not None:
        coherences["Coherence\nH with remote"] = seen.remote
    height = PANEL * (1 + len(coherences)) + ABOVE + BELOW
    figure = style.new_figure((WIDTH, height), laid_out=False)
    frame = {**_FRAME, "bottom": BELOW / height, "top": 1 - ABOVE / height}
    axes = list(figure.subplots(1 + len(coherences), sharex=True, squeeze=False, gridspec_kw=frame)[:, 0])
    origin, unit = (0.0, 1) if start is None else (date2num(start), DAY)  # type: ignore[no-untyped-call]
    times = origin + seen.times / unit
    _draw(axes[0], "Direction of H\n(\N{DEGREE SIGN} E of N)", times, seen.direction, seen.used)
    axes[0].set(ylim=(-6, 186), yticks=range(0, 181, 45))
    for ax, (label, values) in zip(axes[1:], coherences.items(), strict=True):
        _draw(ax, label, times, values, seen.used)
        ax.set(ylim=(-0.04, 1.04), yticks=np.linspace(0, 1, 6))
    style.title(axes[0], f"At {rounded(seen.period)} s")
    if not seen.used.all():
        style.legend(
            axes[0], loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, markerscale=2
        )
    axes[-1].set_xlim(origin, origin + seconds / unit)
    _time_axis(axes[-1], start)
    figure.align_ylabels(axes)
    return figure


def _draw(ax: Axes, label: str, times: Floats, values: Floats, used: Mask) -> None:
    style.panel(ax, "", label)
    size = 2 if len(times) > _MANY_POINTS else 3
    for chosen, name, colour, marker in (
        (used, "offered to the fit", style.BLUE, "o"),
        (~used, "left out by the settings", style.VERMILION, "x"),
    ):
        ax.plot(
            times[chosen],
            values[chosen],
            marker,
            color=colour,
            markersize=size,
            markeredgewidth=0.6,
            label=name,
        )


def _time_axis(ax: Axes, start: datetime | None) -> None:
    if start is None:
        ax.set_xlabel("Seconds since the first sample")
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        return
    locator = AutoDateLocator(tz=UTC, maxticks=14)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=UTC, show_offset=False))  # type: ignore[no-untyped-call]
    ax.set_xlabel(f"UTC, from {start:%Y-%m-%d %H:%M:%S}")
