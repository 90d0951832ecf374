"""A fit and one of its alternatives, drawn along the direction in which they differ."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from steadfit.diagnostics.bins import bin_means, case_weights, equal_bins
from steadfit.formula.predictors import Predictor
from steadfit.plots import points, style, window
from steadfit.plots.fitted_rows import FittedRows
from steadfit.plots.partial import _HALO, _short, rows_in_view
from steadfit.regression.results.fit import Fit
from steadfit.support.checks import check_count
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import counted

_OTHERS_SHARE = 0.25  # of a predictor's part of the difference; if the others add more, it is not the axis
_BIN_ROWS, _BINS = 25, (4, 12)
_WIDE_GAP = 0.1  # of the axis; no bin spans one


class Comparison:
    """What the plot shows. `predictor` is the one on the horizontal axis, or None."""

    def __init__(self, fit: Fit, index: int) -> None:
        self.data = data = FittedRows.of(fit)
        check_count("index", index, 0)
        if not fit.alternatives:
            raise InputError("this plot needs an alternative, and the fit has none")
        if index >= len(fit.alternatives):
            count = counted(len(fit.alternatives), "alternative")
            raise InputError(f"index counts from 0, and the fit has {count}; got {index}")
        other = fit.alternatives[index]
        self.other = replace(data, fit=other, rejected=other.outliers[data.rows])
        self.name = f"Alternative {index + 1}"
        self.kept: Mask = ~(data.rejected & self.other.rejected)  # by either fit
        self.difference: Array = self.other.linear - data.linear
        self.predictor = self._dominant()

    def part(self, one: Predictor) -> Array:
        """What this predictor adds to the difference."""
        return np.asarray(self.other.effect(one.columns) - self.data.effect(one.columns))

    @property
    def is_binned(self) -> bool:
        """A family's means are no function of one axis, unless that is the only predictor."""
        return bool(self.data.fit.family) and (self.predictor is None or self.data.is_on_link_scale)

    def _dominant(self) -> Predictor | None:
        """The real, numeric predictor that accounts for nearly all of the difference."""

        def spread(values: Array) -> float:
            return float(np.mean(np.abs(values[self.kept] - np.median(values[self.kept]))))

        if np.iscomplexobj(self.difference) or not self.data.panels:
            return None
        one = max(self.data.panels, key=lambda one: spread(self.part(one)))
        if not one.axis or one.axis.levels or one.by:
            return None
        own = self.part(one)
        return one if spread(self.difference - own) <= _OTHERS_SHARE * spread(own) else None


def alternatives(fit: Fit, index: int = 0, ax: Axes | None = None) -> Axes:
    """The fit and `fit.alternatives[index]` through the data, with the rows that each rejects.

    The horizontal axis is the predictor in which they differ. If no one predictor accounts for that, it is
    the alternative's linear predictor minus the fit's.
    """
    return draw(Comparison(fit, index), ax)


def draw(pair: Comparison, ax: Axes | None = None) -> Axes:
    x, across = _horizontal(pair)
    y, lines, up = _vertical(pair)
    first, second, kept = pair.data.rejected, pair.other.rejected, pair.kept
    if np.iscomplexobj(y):
        x, y, *lines = (_both_parts(values) for values in (x, y, *lines))
        first, second, kept = (np.tile(mask, 2) for mask in (first, second, kept))
        up += ": both parts"
    ax = style.panel(ax, across, up)
    groups = [
        (~first & ~second, points.KEPT, "Kept by both"),
        (first & second, style.Series(style.GREY, "x"), "Rejected by both"),
        (first & ~second, points.MARKED, "Rejected by this fit only"),
        (~first & second, style.Series(style.GREEN, "s"), "Rejected by the alternative only"),
    ]
    window.scatter_groups(ax, x, y, groups, (window.limits(x, kept), window.limits(y, kept)))
    if pair.data.fit.family:
        centres, observed, *means = _binned(ax, x, [y, *lines], case_weights(pair.data.fit)[pair.data.rows])
        looks = style.Series(style.INK, "D").points()
        looks.update(markerfacecolor=style.PAPER, zorder=6)
        ax.plot(centres, observed, label="Observed mean", **looks)
        x, lines = (centres, means) if pair.is_binned else (x, lines)
    rows = rows_in_view(ax, x)
    strokes: list[dict[str, Any]] = [
        {"label": "This fit", "color": style.INK},
        {"label": pair.name, "color": style.PURPLE, "linestyle": (0, (4, 1.5))},
    ]
    for line, stroke in zip(lines, strokes, strict=True):
        ax.plot(x[rows], line[rows], linewidth=1.8, path_effects=_HALO, zorder=5, **stroke)
    style.title(ax, f"This fit and {pair.name.lower()}")
    style.legend_below(ax)
    return ax


def _horizontal(pair: Comparison) -> tuple[Array, str]:
    if pair.predictor and pair.predictor.axis:
        return pair.predictor.axis.values, _short(pair.predictor.name)
    if not pair.data.panels:
        return pair.data.rows + 1.0, "Row"
    scale = "Linear predictor" if pair.data.fit.family else "Fitted value"
    return pair.difference, f"{scale} of {pair.name.lower()}, minus that of this fit"


def _vertical(pair: Comparison) -> tuple[Array, list[Array], str]:
    """The points, each fit's value at every row, and the label."""
    data, one, response = pair.data, pair.predictor, _short(pair.data.response)
    if data.fit.family or not (data.panels or data.offset is not None):
        return data.y, [rows.fit.fitted[data.rows] for rows in (data, pair.other)], response
    if one is None:
        residuals = data.fit.residuals[data.rows]
        return residuals, [np.zeros_like(residuals), pair.difference], "Residual from this fit"
    (y, line), own = data.partial(one), pair.part(one)
    is_adjusted = len(one.columns) < data.x.shape[1] or data.offset is not None
    other = line + own + np.median((pair.difference - own)[pair.kept])
    return y, [line, other], response + ", adjusted" * is_adjusted


def _both_parts(values: Array) -> Floats:
    """Real values, such as row numbers, serve for each part."""
    return np.concatenate([values.real, values.imag if np.iscomplexobj(values) else values])


def _binned(ax: Axes, x: Floats, columns: list[Array], weights: Floats) -> list[Floats]:
    """The means of x and of each column, in bins of the rows in view."""
    low, high = ax.get_xlim()
    rows = np.flatnonzero((x >= low) & (x <= high))
    bins = equal_bins(x[rows], int(np.clip(len(rows) // _BIN_ROWS, *_BINS)), _WIDE_GAP * (high - low))
    return [bin_means(bins, values[rows], weights[rows]) for values in (x, *columns)]
