"""The data with the fit: partial residuals against each predictor, and residuals against fitted values."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from steadfit.diagnostics.quantile_residuals import quantile_residuals
from steadfit.formula.predictors import Predictor, Values
from steadfit.plots import points, style, window
from steadfit.plots.fitted_rows import FittedRows
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.errors import InputError, check_choice
from steadfit.support.types import Floats, Indices
from steadfit.support.words import printable

_COLUMNS, _SMALL_PANEL, _LEGEND_HEIGHT = 3, (4.0, 3.0), 0.4  # sizes in inches
_NAMED_IN_A_SMALL_PANEL = 3
_LINE_POINTS = 400
_NAMED_LINES = 8  # of a factor's levels
_MOST_TICKS, _LONGEST_TICK, _TICKS_ACROSS = 30, 14, 36  # the last two in characters
_LONGEST_NAME = 36
_JITTER, _GOLDEN = 0.3, (math.sqrt(5) - 1) / 2
_BIN_ROWS, _BINS = 25, (4, 20)  # of the running median
_HALO = [withStroke(linewidth=3.2, foreground=style.PAPER)]


def partial_residual(fit: Fit, predictor: str | None = None, ax: Axes | None = None) -> Axes:
    """The response against one predictor, with the others' effects held at their median, and the fit.

    predictor: its name on the axis, or that of its column. It may be left out if there is only one.
    """
    data = _with_predictors(fit)
    named = {one.source.name: one for one in data.panels if one.source}
    named |= {one.name: one for one in data.panels}
    name = data.panels[0].name if predictor is None and len(data.panels) == 1 else predictor or ""
    check_choice("predictor", name, tuple(named))
    ax = _draw(data, named[name], ax, points.MOST_LABELS)
    style.title(
        ax,
        "The data and the fit"
        if len(data.panels) == 1 and not data.is_on_link_scale
        else "Partial residuals",
    )
    style.legend_below(ax)
    return ax


def partial_residuals(fit: Fit) -> Figure:
    """A panel for each predictor, or for the twelve whose effects vary most."""
    data = _with_predictors(fit)
    shown = data.strongest()
    columns = 2 if len(shown) == 4 else min(len(shown), _COLUMNS)
    rows, (width, height) = math.ceil(len(shown) / columns), _SMALL_PANEL
    stretch = _COLUMNS / max(columns, 2)
    figure = style.new_figure((width * stretch * columns, height * stretch**0.5 * rows + _LEGEND_HEIGHT))
    entries: dict[str, Any] = {}
    for k, one in enumerate(shown):
        ax = _draw(data, one, figure.add_subplot(rows, columns, k + 1), _NAMED_IN_A_SMALL_PANEL)
        entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    looks: dict[str, Any] = {"fontsize": style.NORMAL, "labelcolor": style.INK, "frameon": False}
    figure.legend(entries.values(), entries, loc="outside lower left", ncols=len(entries), **looks)
    return figure


def residuals(fit: Fit, ax: Axes | None = None) -> Axes:
    """Residuals, scaled by any prior weights, against fitted values. Of complex ones, the moduli.

    For a family, quantile residuals against the linear predictor.
    """
    inputs, rows = fitted_source(fit).inputs, np.flatnonzero(~fit.dropped)
    x, y, rejected, words = fit.fitted[rows], fit.residuals[rows], fit.outliers[rows], "Residual"
    across = f"Fitted {_short(inputs.description.response or 'y')}"
    if fit.family:
        x, y, words = FittedRows.of(fit).linear, quantile_residuals(fit)[rows], "Quantile residual"
        across = f"Fitted {_link_of(fit).lower()} of {_response(fit)}"
    elif inputs.block.prior is not None:
        y, words = y * np.sqrt(inputs.per_input_row(inputs.block.prior, 0)[rows]), "Weighted residual"
    if is_complex := np.iscomplexobj(y):
        x, y, across, words = np.abs(x), np.abs(y), f"{across}, modulus", f"{words}, modulus"
    if not fit.scale:  # the rest is rounding error
        y = np.where(rejected, y, 0)
    ax = style.panel(ax, across, words)
    drawn = window.scatter(ax, x, y, rejected, (window.limits(x, ~rejected), window.limits(y, ~rejected)))
    if not is_complex:
        points.guide(ax, y=0)
    _running(ax, x, y)
    _name_worst(ax, fit, rows, *drawn, points.MOST_LABELS)
    style.title(ax, "Residuals against fitted values")
    style.legend_below(ax)
    return ax


def _with_predictors(fit: Fit) -> FittedRows:
    data = FittedRows.of(fit)
    if not data.panels:
        raise InputError("this plot needs a predictor, and the fit has none")
    return data


def _draw(data: FittedRows, one: Predictor, ax: Axes | None, named: int) -> Axes:
    (y, line), kept, rows, axis = data.partial(one), ~data.rejected, data.rows, one.axis
    is_raw = bool(data.fit.family) and not data.is_on_link_scale
    words = _short(data.response) + ", adjusted" * (
        len(one.columns) < data.x.shape[1] or data.offset is not None
    )
    if data.is_on_link_scale:
        words = f"{_link_of(data.fit)} of {_response(data.fit)}"
    elif data.fit._source.inputs.description.classes:
        words = _response(data.fit)
    if np.iscomplexobj(y):
        y, line = (np.concatenate([v.real, v.imag]) for v in (y, line))
        kept, rows, axis, words = np.tile(kept, 2), np.tile(rows, 2), None, f"{words}: both parts"
    ax = style.panel(ax, _short(one.name) if axis else f"Fitted by {_short(one.name)}", words)
    x, levels = (axis.values, axis.levels) if axis else (line, None)
    if axis and not levels and not one.by and np.isin(x, (0, 1)).all():
        levels = ("0", "1")
    if levels:
        x, across = _levels(ax, x.astype(np.int64), levels, line), (-0.6, len(levels) - 0.4)
    else:
        across = window.limits(x, kept)
    drawn = window.scatter(ax, x, y, ~kept, (across, window.limits(y, kept)))
    if axis and one.by:
        _level_lines(ax, x, line, one.name, one.by)
    elif not levels:
        _line(ax, x, line, "Fit")
        if is_raw:  # the fit is a mean, and the response is skewed
            _running(ax, x[kept], y[kept], "mean")
        else:
            _running(ax, x, y)
    _name_worst(ax, data.fit, rows, *drawn, named)
    return ax


def _levels(ax: Axes, codes: Indices, levels: tuple[str, ...], line: Floats) -> Floats:
    """Draw each level's fit as a bar, and give each row a place along its bar."""
    present, first = np.unique(codes, return_index=True)
    across = np.column_stack([present - 0.42, present + 0.42, np.full(len(present), np.nan)])
    _stroke(ax, across.ravel(), np.repeat(line[first], 3), "Fit")
    ticks = range(0, len(levels), math.ceil(len(levels) / _MOST_TICKS))
    names = [_short(levels[k], _LONGEST_TICK) for k in ticks]
    upright = len(names) * max(map(len, names)) > _TICKS_ACROSS
    size = style.SMALL - 2 * upright
    ax.set_xticks(ticks, names, rotation=90 * upright, fontsize=size, **style.LITERAL)
    ax.grid(False, axis="x")
    return np.asarray(codes + _JITTER * (2 * (np.arange(len(codes)) * _GOLDEN % 1) - 1))


def _level_lines(ax: Axes, x: Floats, line: Floats, name: str, by: Values) -> None:
    levels = by.levels or ()
    ax.set_xlabel(f"{_short(name)}, with a line for each {_short(by.name)}", **style.LITERAL)
    for k, level in enumerate(levels):
        rows = by.values == k
        drawn = _line(ax, x[rows], line[rows], "" if k else "Fit")
        if drawn and len(levels) <= _NAMED_LINES:
            looks = {"fontsize": style.SMALL, "color": style.INK, "path_effects": _HALO, **style.LITERAL}
            ax.annotate(
                _short(level, _LONGEST_TICK), drawn[-1], (3, 0), textcoords="offset points", zorder=6, **looks
            )


def rows_in_view(ax: Axes, x: Floats) -> Indices:
    """Enough of them to draw a line through, in order of x."""
    low, high = ax.get_xlim()
    rows = np.flatnonzero((x >= low) & (x <= high))
    return rows[np.unique(np.round((x[rows] - low) / (high - low) * _LINE_POINTS), return_index=True)[1]]


def _line(ax: Axes, x: Floats, line: Floats, label: str) -> list[tuple[float, float]]:
    """Through the fitted values of the rows in view. Gives its points."""
    rows = rows_in_view(ax, x)
    _stroke(ax, x[rows], line[rows], label)
    return list(zip(x[rows].tolist(), line[rows].tolist(), strict=True))


def _stroke(ax: Axes, x: Floats, y: Floats, label: str) -> None:
    ax.plot(x, y, color=style.INK, linewidth=1.5, path_effects=_HALO, zorder=5, label=label or None)


def _running(ax: Axes, x: Floats, y: Floats, kind: str = "median") -> None:
    """The median or mean of the rows in view, in bins of about equal counts that part no ties."""
    low, high = ax.get_xlim()
    order = np.flatnonzero((x >= low) & (x <= high))
    order, bins = order[np.argsort(x[order])], min(len(order) // _BIN_ROWS, _BINS[1])
    if bins < _BINS[0]:
        return
    edges = np.unique(np.searchsorted(x[order], x[order[np.arange(bins) * len(order) // bins]]))
    centre: Any = np.median if kind == "median" else np.mean
    centres = np.array([(centre(x[rows]), centre(y[rows])) for rows in np.split(order, edges[1:])])
    if len(centres) > 1:
        looks: dict[str, Any] = {"color": style.GREEN, "linewidth": 1.5, "path_effects": _HALO, "zorder": 4}
        ax.plot(*centres.T, label=f"Running {kind}", **looks)


def _name_worst(ax: Axes, fit: Fit, rows: Indices, x: Floats, y: Floats, most: int) -> None:
    sizes = np.where(fit.outliers[rows], np.abs(fit.residuals[rows]), 0)
    worst = np.argsort(-sizes, kind="stable")[:most]
    labels = rows[worst] + 1 if fit.labels is None else fit.labels[rows[worst]]
    points.name_rows(ax, x[worst], y[worst], sizes[worst], labels)


def _link_of(fit: Fit) -> str:
    return {"logit": "Log odds", "probit": "Probit", "cloglog": "Log hazard"}.get(fit.link or "", "Log mean")


def _response(fit: Fit) -> str:
    """With the class that a yes/no model is of."""
    description = fit._source.inputs.description
    return _short(
        (description.response or "y") + (f" = {description.classes[1]}" if description.classes else "")
    )


def _short(text: str, most: int = _LONGEST_NAME) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 3] + "..."
