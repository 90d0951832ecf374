"""A binomial fit's probabilities against the shares that were observed."""

from matplotlib.axes import Axes

from steadfit.diagnostics import family_goodness
from steadfit.plots import points, style
from steadfit.plots.partial import _response
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.errors import InputError

_MARGIN = 0.04  # as a share of the range


def calibration(fit: Fit, ax: Axes | None = None) -> Axes:
    """The observed share of successes against the fitted probability, in up to ten bins of equal counts.

    The kept rows have 95% limits. If any row was rejected, the bins of all rows are drawn too.
    """
    fitted_source(fit)
    if fit.family != "binomial":
        raise InputError('a calibration plot needs a fit with family="binomial"')
    ax = style.panel(ax, f"Fitted probability of {_response(fit)}", "Observed share")
    kept = family_goodness.calibration(fit, ~(fit.outliers | fit.dropped))
    ax.vlines(kept.fitted, kept.low, kept.high, color=style.BLUE, linewidth=1)
    ax.plot(kept.fitted, kept.observed, label="Kept rows, with 95% limits", zorder=4, **points.KEPT.points())
    shown = [*kept.fitted, *kept.low, *kept.high]
    if fit.outliers.any():
        every = family_goodness.calibration(fit, ~fit.dropped)
        looks = style.Series(style.VERMILION, "s", filled=False).points()
        ax.plot(every.fitted, every.observed, label="All rows", **looks)
        shown += [*every.fitted, *every.observed]
    low, high = min(shown), max(shown)
    ax.plot([low, high], [low, high], color=style.INK, linewidth=1, label="Observed = fitted")
    limits = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    ax.set(xlim=limits, ylim=limits)
    style.title(ax, "Calibration")
    style.legend_below(ax)
    return ax
