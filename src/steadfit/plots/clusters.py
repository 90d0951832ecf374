"""CBI's dendrogram, and any fit's weights."""

import numpy as np
from matplotlib.axes import Axes

from steadfit.plots import points, style
from steadfit.regression.methods.cbi.details import CBIDetails
from steadfit.regression.results.fit import Fit
from steadfit.support.arrays import row_name
from steadfit.support.errors import InputError
from steadfit.support.words import printable

MOST_LEAVES = 40  # a larger tree shows only its last merges

_LONGEST_LABEL = 12


def dendrogram(fit: Fit, ax: Axes | None = None) -> Axes:
    """CBI's final clustering, with the height at which it stopped. A leaf in brackets is that many rows."""
    from scipy.cluster import hierarchy

    details = fit.details
    if not isinstance(details, CBIDetails) or not len(details.history):
        raise InputError('a dendrogram needs a fit by method="cbi" that is not exact')
    history, n = details.history, len(details.clustered)
    in_main = np.isin(details.clustered, details.main_cluster).tolist()
    for left, right in history[:, :2].astype(int).tolist():
        in_main.append(in_main[left] and in_main[right])

    def leaf(node: int) -> str:
        if node >= n:
            return f"({history[node - n, 3]:.0f})"
        return printable(row_name(fit.labels, details.clustered[node]))[:_LONGEST_LABEL]

    tree = hierarchy.dendrogram(
        history, MOST_LEAVES, "lastp", no_plot=True, leaf_label_func=leaf,
        link_color_func=lambda node: style.BLUE if in_main[node] else style.VERMILION,
    )  # fmt: skip
    ax = style.panel(ax, "Row, or (number of rows)", "Dissimilarity")
    heights = np.array(tree["dcoord"])
    floor = heights[heights > 0].min(initial=np.inf) / 2 if heights.any() else 1.0
    for across, up, colour in zip(tree["icoord"], heights, tree["color_list"], strict=True):
        ax.plot(across, np.maximum(up, floor), color=colour, linewidth=1.1)
    for colour, name in ((style.BLUE, "Main cluster"), (style.VERMILION, "Other merges")):
        ax.plot([], [], color=colour, label=name)
    stop = max(history[details.merges - 1, 2], floor)
    ax.axhline(stop, color=style.GREY, linestyle="--", linewidth=0.9, label="Clustering stopped")
    ax.set_yscale("log")
    ax.set_ylim(bottom=floor)
    ax.set_xticks(10 * np.arange(len(tree["ivl"])) + 5, tree["ivl"], rotation=90, fontsize=7, **style.LITERAL)
    ax.grid(False, axis="x")
    style.title(ax, "Clusters of rows, by the fit that each favours")
    style.legend_below(ax)
    return ax


def weights(fit: Fit, ax: Axes | None = None) -> Axes:
    """Each row's final weight."""
    ax = style.panel(ax, "Row", "Weight")
    rows, values = np.arange(1.0, len(fit.weights) + 1), np.where(fit.dropped, np.nan, fit.weights)
    points.scatter(ax, rows, values, fit.outliers, ("Kept", "Rejected"))
    ax.set_ylim(-0.05, 1.05)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    points.name_rows(ax, rows, values, np.where(fit.outliers, np.abs(fit.residuals), 0), fit.labels)
    style.title(ax, "Weights")
    style.legend_below(ax)
    return ax
