"""The one style of all figures. It is set on each artist, so that the user's rcParams stay theirs."""

import io
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

# From Okabe and Ito's palette for colour-blind readers. A series differs in its marker as well.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
INK = "#222222"
GREY = "#777777"
FAINT = "#E6E6E6"
PAPER = "#FFFFFF"

DPI = 150
SMALL, NORMAL, LARGE = 9, 10, 12  # points
PANEL_SIZE = (6.4, 4.2)  # inches
PLAIN_RANGE = (1e-4, 5e5)  # beyond it, ticks are written as powers of ten
_UNDER_THE_LABEL = 42  # points
FEW_DECADES = 2.0  # a log axis that spans fewer is also labelled at 2 and 5

# Keywords for any text that may hold the user's words, where "$" or "_" must not start mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class Series:
    """How one set of points is drawn."""

    colour: str
    marker: str
    filled: bool = True

    def points(self) -> dict[str, Any]:
        """Keywords for `plot` and `errorbar`."""
        return {
            "color": self.colour,
            "marker": self.marker,
            "markersize": 4.5 if self.filled else 7,  # an open marker shows a filled one within it
            "markeredgewidth": 1.0,
            "markerfacecolor": self.colour if self.filled else "none",
            "linestyle": "none",
        }


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows the figure even though pyplot was never loaded."""
        return png(self)


def new_figure(size: tuple[float, float] = PANEL_SIZE, *, laid_out: bool = True) -> Figure:
    """A figure that pyplot does not know: it opens no window, and needs no closing.

    One that sets its own margins, and is not `laid_out` by Matplotlib, is drawn in half the time.
    """
    figure = _Figure(figsize=size, dpi=DPI, facecolor=PAPER)
    figure.set_layout_engine("constrained" if laid_out else "none")
    return figure


def panel(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The given axes, or those of a new figure, styled and labelled."""
    ax = new_figure().add_subplot() if ax is None else ax
    ax.set_facecolor(PAPER)
    ax.set_axisbelow(True)
    ax.grid(color=FAINT, linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=SMALL)
    ax.set_xlabel(xlabel, color=INK, fontsize=NORMAL, **LITERAL)
    ax.set_ylabel(ylabel, color=INK, fontsize=NORMAL, **LITERAL)
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", color=INK, fontsize=LARGE, **LITERAL)


def legend(ax: Axes, **placing: Any) -> None:
    box = ax.legend(
        fontsize=SMALL, labelcolor=INK, facecolor=PAPER, edgecolor="none", framealpha=1, **placing
    )
    for text in box.get_texts():
        text.update(LITERAL)


def legend_above(ax: Axes, **more: Any) -> None:
    """In one line over the panel."""
    tight = {"borderaxespad": 0.1, "borderpad": 0.1, "columnspacing": 0.8, "handletextpad": 0.3}
    legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, handlelength=1.2, **tight, **more)


def legend_below(ax: Axes) -> None:
    """Under the axis label, where it can hide no point."""
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-_UNDER_THE_LABEL, units="points")
    legend(
        ax,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        ncols=3,
        borderaxespad=0,
        columnspacing=1.2,
    )


def plain_log_ticks(axis: Axis) -> None:
    """Label a log axis, once its limits are set, with 0.1, 1 and 10 in place of powers."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 10**FEW_DECADES else (1,)))
    if low >= PLAIN_RANGE[0] and high <= PLAIN_RANGE[1]:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def png(figure: Figure) -> bytes:
    """The figure as the content of a PNG file."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=DPI, facecolor=PAPER)
    return stream.getvalue()
