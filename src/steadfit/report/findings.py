"""What a fit found, in plain words."""

import numpy as np

from steadfit.diagnostics import traits
from steadfit.diagnostics.diagnose import Diagnostics
from steadfit.diagnostics.influence import Influence
from steadfit.plots.case_influence import INFLUENTIAL
from steadfit.plots.fitted_rows import FittedRows
from steadfit.regression.results.fit import Fit
from steadfit.regression.results.summary import SEVERAL_FITS
from steadfit.support.arrays import row_name
from steadfit.support.types import Array, Mask
from steadfit.support.words import counted, listed, number

_CAUSES = {
    "residual": "for lying far from the fit",
    "leverage": "for predictors far from the rest (high leverage), where the fit is too vague to fault them",
    "both": "for both: far from the fit, and with high leverage",
}
_FAMILY_CAUSES = {
    "residual": "for a response that is isolated and improbable under the fit",
    "leverage": "for predictors that are separated from the rest (high leverage)",
    "both": "for both: an improbable response, and high leverage",
}
_NAMED_ROWS = 12
_MOST_TRAITS = 3
_AGREEING = 1.0  # standard errors
_MISFIT = 3.9  # the 1% point of the Anderson-Darling statistic
_FAR = 2.0  # times the distance that 97.5% of Gaussian rows stay within
_UNGUARDED = ("ols", "huber", "bisquare", "andrews", "hampel", "thomson")


def findings(fit: Fit, plain: Array | None, influence: Influence, checks: Diagnostics) -> list[str]:
    """`plain` holds the coefficients of `plain_name`, or None if that did not converge."""
    found = [*_alternatives(fit), *_rejections(fit), *_against_plain(fit, plain), *_influence(fit, influence)]
    if fit.method in _UNGUARDED and checks.robust_distances is not None and checks.distance_cutoff:
        far = (checks.robust_distances > _FAR * checks.distance_cutoff) & ~fit.outliers
        if far.any():
            found.append(
                f"This method does not resist high leverage, and it kept {_rows(fit, far)}, whose predictors "
                'lie far from the rest. Compare it with the method "bi".'
            )
    if checks.residual_qq and checks.residual_qq.anderson_darling > _MISFIT:
        found.append(
            "The kept rows depart from this fit's distribution (see the q-q plot of their "
            "quantile residuals). A term may be missing, or the response may have another spread or shape."
            if fit.family
            else "The kept residuals depart from the Gaussian distribution (see their q-q plot). "
            "A term or a transform may be missing."
        )
    return [*found, *(note for note in fit.notes if not note.startswith(SEVERAL_FITS))]


def plain_name(fit: Fit) -> str:
    """Of the fit that is not robust."""
    return "maximum likelihood" if fit.family else "least squares"


def _alternatives(fit: Fit) -> list[str]:
    """How each differs, and the rows on which the choice depends."""
    lines = []
    for index, other in enumerate(fit.alternatives):
        j, name = _largest_gap(fit, other.coef)[0], f"alternative {index + 1}"
        lines.append(
            f"{SEVERAL_FITS + ' ' if not index else ''}{name.capitalize()}, shown below, gives "
            f"{number(other.coef[j])} for {fit.names[j]} where this fit gives {number(fit.coef[j])}, and "
            f"rejects {counted(int(other.outliers.sum()), 'row')} against {int(fit.outliers.sum()):,}. "
            f"In Python it is fit.alternatives[{index}]."
        )
        sides = [
            (fit.outliers & ~other.outliers, "this fit", name),
            (other.outliers & ~fit.outliers, name, "this fit"),
        ]
        rows, rejecting, keeping = max(sides, key=lambda side: side[0].sum())
        if rows.any():
            lines.append(
                f"To choose, check the {counted(int(rows.sum()), 'row')} that only {rejecting} rejects: "
                f"{_names(fit, rows)}. If they are errors or belong to another population, use {rejecting}. "
                f"If they are sound, add the term or transform that explains them, or use {keeping}. "
                "If you cannot tell, report both fits."
            )
    return lines


def _rejections(fit: Fit) -> list[str]:
    total, reasons = fit._source.rejections.total, fit.reasons
    if not total:
        return [f"None of the {fit.n:,} rows was rejected."]
    lines = [
        f"{total:,} of the {fit.n:,} rows ({total / fit.n:.1%}) {'was' if total == 1 else 'were'} rejected."
        + (
            f" With their frequencies, those are {counted(int(fit.outliers.sum()), 'row')} of the table, "
            "which the other findings count once each."
            if fit.weight_type == "frequency"
            else ""
        )
    ]
    lines += in_common(fit)
    for reason, words in (_FAMILY_CAUSES if fit.family else _CAUSES).items():
        if (chosen := reasons == reason).any():
            lines.append(f"{counted(int(chosen.sum()), 'row')} {words}: {_names(fit, chosen)}.")
    return lines


def in_common(fit: Fit) -> list[str]:
    """What sets the rejected rows apart. Their responses must be extreme, so there only ties count."""
    data = FittedRows.of(fit)
    rejected, total = data.rejected, int(data.rejected.sum())
    if total in (0, len(rejected)):
        return []
    found, kept = [], len(rejected) - total
    if classes := fit._source.inputs.description.classes:
        found.append(traits.of_factor(data.response, data.y.astype(np.int64), [*map(str, classes)], rejected))
    elif not np.iscomplexobj(data.y):
        found.append(traits.of_numbers(data.response, data.y, rejected, ranges=False))
    for one in filter(None, (predictor.source for predictor in data.predictors)):
        if one.levels:
            found.append(traits.of_factor(one.name, one.values, one.levels, rejected))
        elif one.values.imag.any():
            found.append(traits.of_numbers(f"|{one.name}|", np.abs(one.values), rejected))
        else:
            found.append(traits.of_numbers(one.name, one.values.real, rejected))
    return [
        f"{'All' if one.rejected == total else f'{one.rejected:,} of the'} {total:,} rejected rows have "
        f"{one.condition}, against {f'{one.kept:,}' if one.kept else 'none'} of the {kept:,} kept."
        for one in traits.beyond_chance(found)[:_MOST_TRAITS]
    ]


def _against_plain(fit: Fit, plain: Array | None) -> list[str]:
    if fit.method == "ols":
        return []
    name = plain_name(fit).capitalize()
    if plain is None:
        return [f"{name} does not converge on these rows, so there is nothing to compare this fit with."]
    j, gap = _largest_gap(fit, plain)
    if gap < _AGREEING:
        return [f"{name} agrees with this fit: no coefficient differs by a standard error."]
    apart = f", which is {gap:,.1f} standard errors away" if fit.scale and gap < 1e6 else ""
    values = f"{number(plain[j])} where this fit gives {number(fit.coef[j])}"
    return [f"{name} differs most in {fit.names[j]}: it gives {values}{apart}."]


def _largest_gap(fit: Fit, coef: Array) -> tuple[int, float]:
    """The coefficient that differs most, and by how many standard errors."""
    gaps = fit._in_stderrs(np.abs(coef - fit.coef))
    first = int(fit._source.inputs.block.intercept and np.any(gaps[1:] >= _AGREEING))  # a slope says more
    j = first + int(np.argmax(gaps[first:]))
    return j, float(gaps[j])


def _influence(fit: Fit, influence: Influence) -> list[str]:
    if not len(top := influence._most(3)):
        return []
    names = listed([row_name(fit.labels, row) for row in top.tolist()])
    shifts = fit._in_stderrs(np.abs(influence.change[top[0]]))
    deciding = influence.weighted_distance > INFLUENTIAL
    verdict = f"The fit hangs on {_rows(fit, deciding)}." if deciding.any() else ""
    if (alone := (influence.computed == "undefined") & ~fit.dropped).any():
        verdict = f"A coefficient rests on one row alone: see {_rows(fit, alone)}. {verdict}".strip()
    verdict = verdict or "No single row decides the fit."
    return [
        f"{verdict} The rows that matter most are {names}. Deleting the first would move "
        f"{fit.names[int(np.argmax(shifts))]} by {shifts.max():.2f} standard errors."
    ]


def _rows(fit: Fit, chosen: Mask) -> str:
    return f"{'row' if chosen.sum() == 1 else 'rows'} {_names(fit, chosen)}"


def _names(fit: Fit, chosen: Mask) -> str:
    rows = np.flatnonzero(chosen)
    shown = ", ".join(row_name(fit.labels, row) for row in rows[:_NAMED_ROWS].tolist())
    return shown + f" and {len(rows) - _NAMED_ROWS:,} more" * (len(rows) > _NAMED_ROWS)
