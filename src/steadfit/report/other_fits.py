"""The part of a report on the other fits that the data support."""

from steadfit.plots import other_fits
from steadfit.plots.other_fits import Comparison
from steadfit.regression.results import summary
from steadfit.regression.results.fit import Fit
from steadfit.report.page import Picture, Section
from steadfit.support.words import Table


def section(fit: Fit) -> Section:
    """It is empty if there are none."""
    pairs = [Comparison(fit, index) for index in range(len(fit.alternatives))]
    return Section(
        "The other fits that the data support",
        summary.alternative_lines(fit),
        [Table("", table.cells) for table in summary.alternative_tables(fit)],
        [Picture.of(other_fits.draw(pair), _caption(pair)) for pair in pairs],
    )


def _caption(pair: Comparison) -> str:
    several = len(pair.data.panels) > 1
    axis = "the predictor in which the fits differ most" if pair.predictor else "the difference of the fits"
    if pair.data.fit.family:
        against = f" against {axis}" * (several or (pair.predictor is None and bool(pair.data.panels)))
        lines = "each fit's means of the same rows" if pair.is_binned else "the two fits"
        return f"The responses{against}. The diamonds are their means in bins, and the lines are {lines}."
    if pair.predictor and several:
        return f"Partial residuals against {axis}, with the others' effects taken out as this fit gives them."
    if pair.predictor or not pair.data.panels:
        return "Every row, with both fits."
    return (
        f"This fit's residuals against {axis}. A row's vertical distance from either line is its residual "
        "from that fit."
    )
