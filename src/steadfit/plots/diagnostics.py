"""Diagnostic plots of a fit. Each takes a `Fit`, or its `Diagnostics` to save working them out again."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from steadfit.core import distributions
from steadfit.core.qq import QQ
from steadfit.diagnostics.diagnose import Diagnostics, diagnose
from steadfit.plots import points, style
from steadfit.regression.methods.search import NEAR
from steadfit.regression.results.fit import Fit
from steadfit.support.arrays import row_name
from steadfit.support.errors import InputError, check_choice
from steadfit.support.types import Array, Floats

_KINDS = ("Kept", "Rejected")
_LINEAR_WITHIN, _WIDE = 10.0, 60.0  # an axis with a value beyond the second is logarithmic beyond the first
_LEAST_POWER = 1e-4  # times the median; smaller ones are drawn there
_NAMED_IN_A_TAIL = 3


def residual_qq(fit: Fit | Diagnostics, ax: Axes | None = None) -> Axes:
    """The kept rows' residuals against the truncated Gaussian law, or their moduli against Rayleigh's."""
    found = _diagnosed(fit)
    if found.residual_qq is None:
        raise InputError("an exact fit has no residuals to compare with a law")
    what = ("Quantile residual", "as a Gaussian score") if found._fit.family else ("Residual", "in scales")
    return draw_qq(found.residual_qq, ax, *what, found._fit.labels)


def hat_qq(fit: Fit | Diagnostics, ax: Axes | None = None, *, log: bool = False) -> Axes:
    """The kept rows' hat values against the truncated beta law."""
    found = _diagnosed(fit)
    if found.hat_qq is None:
        raise _no_leverage()
    return draw_qq(found.hat_qq, ax, "Hat value", "over its mean", found._fit.labels, log=log)


def residual_power(fit: Fit | Diagnostics, ax: Axes | None = None, *, against: str = "input") -> Axes:
    """Squared residuals against the predictors' power, or with `against="leverage"` their hat values."""
    check_choice("against", against, ("input", "leverage"))
    found = _diagnosed(fit)
    across = found.input_power if against == "input" else found.leverage
    if across is None:
        raise _no_leverage()
    words = "Input power" if against == "input" else "Hat value if kept, over its mean"
    power = "Residual power" + ", in scales squared" * bool(found._fit.scale)
    ax = style.panel(ax, words, "Squared quantile residual" if found._fit.family else power)
    ax.set(xscale="log", yscale="log")
    x, y = _positive(across), _positive(found.residual_power)
    points.scatter(ax, x, y, found._fit.outliers, _KINDS)
    points.name_rows(ax, x, y, np.where(found._fit.outliers, y, 0), found._fit.labels)
    style.plain_log_ticks(ax.xaxis)
    style.title(ax, f"Residual power against {'input power' if against == 'input' else 'leverage'}")
    style.legend_below(ax)
    return ax


def outlier_map(fit: Fit | Diagnostics, ax: Axes | None = None) -> Axes:
    """Robust residuals against robust distances. Bad leverage points lie beyond both dashed lines."""
    found = _diagnosed(fit)
    if found.robust_distances is None or found.distance_cutoff is None:
        raise _no_leverage()
    result, x, y = found._fit, found.robust_distances, found.standardised
    is_complex = result.coef.dtype.kind == "c"
    words = "Quantile residual" if result.family else "Residual" + ", in scales" * bool(result.scale)
    ax = style.panel(ax, "Robust distance of the predictors", words)
    for values, set_scale, axis in ((x, ax.set_xscale, ax.xaxis), (y, ax.set_yscale, ax.yaxis)):
        if np.nanmax(np.abs(values)) > _WIDE:
            set_scale("symlog", linthresh=_LINEAR_WITHIN)
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    points.scatter(ax, x, y, result.outliers, _KINDS)
    near = distributions.size_quantile(NEAR, 1 + is_complex)
    points.guide(ax, x=found.distance_cutoff)
    for level in ((near,) if is_complex else (-near, near)) * bool(result.scale):
        points.guide(ax, y=level)
    beyond = np.fmax(np.abs(y) / near, x / found.distance_cutoff)
    points.name_rows(ax, x, y, np.where(result.outliers, beyond, beyond - 1), result.labels)
    style.title(ax, "Outlier map")
    style.legend_below(ax)
    return ax


def draw_qq(
    qq: QQ,
    ax: Axes | None,
    what: str,
    unit: str,
    labels: Array | None,
    *,
    log: bool = False,
    named: bool = True,
) -> Axes:
    ax = style.panel(ax, f"Quantile of the truncated {qq.law} law", f"{what}, {unit}")
    x, y = (_positive(qq.expected), _positive(qq.observed)) if log else (qq.expected, qq.observed)
    if log:
        ax.set(xscale="log", yscale="log")
    points.scatter(ax, x, y)
    ax.plot(x[[0, -1]], x[[0, -1]], color=style.INK, linewidth=1)
    for axis in (ax.xaxis, ax.yaxis) if log else ():
        ax.autoscale_view()
        style.plain_log_ticks(axis)
    if named:
        extreme = np.argsort(-np.abs(y))[:_NAMED_IN_A_TAIL]
        names = np.array([row_name(labels, row) for row in qq.rows[extreme].tolist()])
        points.name_rows(ax, x[extreme], y[extreme], np.abs(y[extreme]), names)
    style.title(ax, f"{what}s of the kept rows: A\N{SUPERSCRIPT TWO} = {qq.anderson_darling:,.1f}")
    return ax


def _diagnosed(fit: Fit | Diagnostics) -> Diagnostics:
    return fit if isinstance(fit, Diagnostics) else diagnose(fit)


def _no_leverage() -> InputError:
    return InputError("this plot needs a continuous predictor, and the fit has none")


def _positive(values: Floats) -> Floats:
    typical = np.median(values[values > 0]) if np.any(values > 0) else 1.0
    return np.asarray(np.clip(values, _LEAST_POWER * typical, 1e200))
