"""The report on a regression."""

import math
import os

from steadfit.core.data.rows import MemoryRows
from steadfit.core.losses import Square
from steadfit.core.solver.problem import prepare
from steadfit.diagnostics import family_goodness
from steadfit.diagnostics.diagnose import Diagnostics, diagnose
from steadfit.diagnostics.influence import Influence, influence
from steadfit.plots import case_influence, clusters, partial, probabilities
from steadfit.plots import diagnostics as plots
from steadfit.plots.fitted_rows import MOST_PANELS, FittedRows
from steadfit.regression.fitting import estimate
from steadfit.regression.glm.methods import unweighted
from steadfit.regression.methods.cbi.details import CBIDetails
from steadfit.regression.results import summary
from steadfit.regression.results.fit import Fit
from steadfit.report import other_fits, page
from steadfit.report.findings import findings, plain_name
from steadfit.report.page import Picture, Section
from steadfit.support.types import Array
from steadfit.support.words import Table, number

_MOST_ROWS = 20
_INFLUENTIAL_ROWS = 5
_PATH_WORK = 2e8  # rows times (p^2 + 100), up to which the weight path is drawn in fine steps
_FINE_STEPS, _COARSE_STEPS = 21, 4


def write_report(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write one HTML page, with no outside files: the findings in words, then tables and plots."""
    page.save(render(fit, influence(fit)), path)


def render(fit: Fit, effects: Influence) -> str:
    checks, plain = diagnose(fit), _plain(fit)
    cells = summary.coefficient_table(fit)
    if fit.method != "ols" and plain is not None:
        for row, cell in zip(cells, [plain_name(fit), *(number(value, 6) for value in plain)], strict=True):
            row.append(cell)
    tables = [Table("", cells), *summary.term_tables(fit)]
    tables += summary.method_tables(fit, _MOST_ROWS) if fit.family else []
    sections = [
        Section("Findings", findings(fit, plain, effects, checks)),
        other_fits.section(fit),
        _data(fit),
        Section(
            "Coefficients",
            [summary.goodness_line(fit), *summary.totals_lines(fit), *_family_goodness(fit)],
            tables,
        ),
        _rows(fit, checks),
    ]
    if isinstance(fit.details, CBIDetails):
        caption = "Rows that favour the same fit merge low down. The main cluster is the first to hold half."
        pictures = [Picture.of(clusters.dendrogram(fit), caption)] if len(fit.details.history) else []
        sections.append(Section("Clusters", tables=summary.method_tables(fit, _MOST_ROWS), pictures=pictures))
    sections += [_influence(fit, effects), _laws(checks)]
    title, *lead = summary.heading(fit)
    return page.render(title, lead, [one for one in sections if one.points or one.tables or one.pictures])


def _plain(fit: Fit) -> Array | None:
    """By least squares or maximum likelihood, without the latter's warnings about its own errors."""
    inputs = fit._source.inputs
    if (family := inputs.description.family) is None:
        return estimate(inputs.block, "ols").coef
    outcome = unweighted(prepare(MemoryRows.cut(inputs.block), may_saturate=True), family, Square())
    return outcome.problem.uncentred(outcome.state.guess.coef) if outcome.state.converged else None


def _family_goodness(fit: Fit) -> list[str]:
    if not fit.family:
        return []
    kept, found = ~(fit.outliers | fit.dropped), family_goodness.deviance(fit)
    over = f" over the {found.null_dof + 1:,} kept rows" * bool(fit.outliers.any())
    lines = [
        f"Residual deviance {_amount(found.residual)} on {found.residual_dof:,} degrees of freedom, and null "
        f"deviance {_amount(found.null)} on {found.null_dof:,}{',' * bool(over)}{over}"
    ]
    if fit.family == "binomial":
        areas = (family_goodness.auc(fit, rows) for rows in (kept, ~fit.dropped))
        of_kept, of_all = ("undefined" if math.isnan(area) else f"{area:.3f}" for area in areas)
        lines.append(
            f"Area under the ROC curve (AUC) {of_kept}{over}"
            + f", and {of_all} over all {fit.n:,}" * bool(over)
        )
    return lines


def _amount(value: float) -> str:
    return f"{value:,.1f}" if 100 <= value < 1e12 else number(value)


def _data(fit: Fit) -> Section:
    data, pictures = FittedRows.of(fit), []
    count, bend = (
        len(data.panels),
        "Where the points bend away from the fit, a term or a transform may be missing.",
    )
    if data.is_on_link_scale:
        caption = f"Each predictor's effect on the link's scale, with quantile residuals about it. {bend}"
    elif count == 1:
        caption = "Every row, with the fit."
    else:
        caption = (
            "Partial residuals: the response against each predictor, with the effects of the others taken "
            f"out. {bend}"
        )
    if count > MOST_PANELS:
        caption += f" These are the {MOST_PANELS} of {count:,} whose effects vary most."
    if count and not (fit.family == "binomial" and data.is_on_link_scale):
        draw = partial.partial_residual if count == 1 else partial.partial_residuals
        pictures.append(Picture.of(draw(fit), caption, wide=count > 1))
    if fit.family == "binomial":
        caption = (
            "The rows in bins of their fitted probability. If the model holds, about 19 bars in 20 cross the "
            "line. A curve about it means that a term, a transform or another link is needed."
        )
        pictures.append(Picture.of(probabilities.calibration(fit), caption))
    caption = "A bend means that the model misses something. A funnel means that the errors' spread changes."
    if fit.family:
        caption = (
            "A quantile residual is a row's place in its distribution, as a Gaussian score. If the model "
            "holds, they form a level band, mostly within 2 of zero. None is drawn beyond 8."
        )
        caption += " Among equal responses the place is drawn at random." * (fit.family != "gamma")
    return Section("The data and the fit", pictures=[*pictures, Picture.of(partial.residuals(fit), caption)])


def _rows(fit: Fit, checks: Diagnostics) -> Section:
    worst, total = fit._rejections(_MOST_ROWS), int(fit.outliers.sum())
    title = "Rejected rows" + f": the {len(worst.rows)} of {total:,} with the largest residuals" * (
        total > len(worst.rows)
    )
    pictures = [
        Picture.of(clusters.weights(fit), "A row of weight 1 counts in full, and one of 0 not at all.")
    ]
    if checks.robust_distances is not None:
        caption = (
            "Beyond the level lines a row is off the fit. Right of the upright one it has high leverage."
        )
        pictures.insert(0, Picture.of(plots.outlier_map(checks), caption))
    tables = [Table(title, summary.rejection_table(fit, worst), left=(0, 1))] if total else []
    return Section("Rows", tables=tables, pictures=pictures)


def _influence(fit: Fit, effects: Influence) -> Section:
    if not len(top := effects._most(1)):
        return Section("Influence")
    steps = _FINE_STEPS if fit.n * (len(fit.coef) ** 2 + 100) < _PATH_WORK else _COARSE_STEPS
    pictures = [
        Picture.of(case_influence.influence(effects), "A weighted distance near 1 or more is influential."),
        Picture.of(
            case_influence.weight_path(effects.path(int(top[0]), steps)),
            "The coefficients that the most influential row moves most.",
        ),
    ]
    return Section("Influence", tables=[effects._table(_INFLUENTIAL_ROWS)], pictures=pictures)


def _laws(checks: Diagnostics) -> Section:
    pictures = []
    if checks.residual_qq:
        caption = "Gaussian errors follow the line, and give an Anderson-Darling statistic under about 2.5."
        if checks._fit.family:
            caption = (
                "If the law holds they follow the line, with an Anderson-Darling statistic under about 2.5."
            )
            if getattr(checks._fit._source.sample, "is_yes_or_no", False):
                caption += " A yes/no response nearly always does: see the calibration plot above."
        pictures.append(Picture.of(plots.residual_qq(checks), caption))
    if checks.hat_qq:
        pictures += [
            Picture.of(
                plots.hat_qq(checks, log=True),
                "Gaussian predictors follow the line. The fit does not need them to.",
            ),
            Picture.of(
                plots.residual_power(checks), "A rising cloud means that the errors grow with the predictors."
            ),
            Picture.of(
                plots.residual_power(checks, against="leverage"),
                "Bad leverage points lie at the upper right.",
            ),
        ]
    model = "their fitted law" if checks._fit.family else "the Gaussian model"
    return Section(f"The kept rows against {model}", pictures=pictures)
