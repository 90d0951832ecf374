"""The DD plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadfit.diagnostics.distances import DD, Line
from steadfit.plots import points, style


def dd(result: DD, ax: Axes | None = None, *, weighted: bool = False) -> Axes:
    """Robust against classical distances. `weighted` keeps only the rows under the cutoff."""
    found = result.covariance
    line: DD | Line = result.weighted if weighted else result
    ax = style.panel(ax, "Classical distance", "Robust distance")
    x, y = result.classical, np.where(result.weighted.rows | (not weighted), result.robust, np.nan)
    points.scatter(ax, x, y, y >= found.cutoff)
    ends = np.array([0, np.max(x[np.isfinite(y)], initial=0)])
    ax.plot(ends, ends, color=style.INK, linewidth=1, label="Identity")
    fitted = f"Least squares: slope {line.slope:.3g}, correlation {line.correlation:.2f}"
    ax.plot(ends, line.intercept + line.slope * ends, color=style.GREEN, linestyle="-.", label=fitted)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    if not weighted:
        points.guide(ax, y=found.cutoff)
        points.name_rows(ax, x, y, y - found.cutoff, found.labels)
    style.title(ax, "Weighted DD plot" if weighted else "DD plot")
    style.legend_below(ax)
    return ax


def both_plots(result: DD) -> Figure:
    figure = style.new_figure((11, 5))
    for ax, weighted in zip(figure.subplots(1, 2), (False, True), strict=True):
        dd(result, ax, weighted=weighted)
    return figure
