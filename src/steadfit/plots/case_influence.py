"""Plots of case influence."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from steadfit.diagnostics.influence import ITERATED, Influence, WeightPath
from steadfit.plots import points, style
from steadfit.support.arrays import row_name
from steadfit.support.words import printable

INFLUENTIAL = 1.0  # the paper's rough cutoff

_MOST_CURVES = 4
_NAMED_SHARE = 0.25  # of the largest distance
_LONGEST_NAME = 22


def influence(result: Influence, ax: Axes | None = None) -> Axes:
    """The paper's Figure 3. A line joins an iterated row's distance to that of its one step."""
    fit, x, y = result._refitter.fit, result.bound, result.weighted_distance
    y, iterated = np.where(fit.dropped, np.nan, y), result.computed == ITERATED
    ax = style.panel(ax, "Bound on the move of other residuals, in scales", "Weighted distance")
    ax.vlines(x[iterated], y[iterated], result.one_step_distance[iterated], color=style.GREY, linewidth=0.9)
    points.scatter(ax, x, y, iterated, ("One step", "Iterated; the line ends at its one step"))
    if np.nanmax(y) > INFLUENTIAL / 2:
        points.guide(ax, y=INFLUENTIAL)
    points.name_rows(ax, x, y, y - _NAMED_SHARE * np.nanmax(y), fit.labels)
    style.title(ax, "Influence of each row")
    if iterated.any():
        style.legend_below(ax)
    return ax


def weight_path(path: WeightPath, ax: Axes | None = None) -> Axes:
    """The coefficients that move most, in standard errors, as a row's weight goes from 1 to 0."""
    fit = path._fit
    moves = fit._in_stderrs(path.coef - fit.coef)
    moves = np.abs(moves) if moves.dtype.kind == "c" else moves
    row = printable(row_name(fit.labels, path.row))[:_LONGEST_NAME]
    ax = style.panel(ax, f"Weight of row {row}", "Change, in standard errors")
    looks = zip(cycle((style.BLUE, style.VERMILION, style.GREEN, style.INK)), cycle(("-", "--", "-.", ":")))
    for j, (colour, dashes) in zip(
        np.argsort(-np.nanmax(np.abs(moves), axis=0))[:_MOST_CURVES], looks, strict=False
    ):
        name = " " + printable(fit.names[j])[:_LONGEST_NAME]  # Matplotlib hides a label that starts with "_"
        ax.plot(path.weights, moves[:, j], color=colour, linestyle=dashes, label=name)
    ax.set_xlim(1, 0)
    style.title(ax, f"The fit as row {row} fades out")
    style.legend_below(ax)
    return ax
