"""From an estimate to a `Fit`: names, the user's own rows, and what the user should be told."""

from dataclasses import replace

import numpy as np

from steadfit.core.data.rows import MemoryRows
from steadfit.regression.inference.error_distribution import rows_to_keep
from steadfit.regression.inference.estimability import Collinearity
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inputs.checks import Inputs
from steadfit.regression.methods.method import Method
from steadfit.regression.results.fit import Fit
from steadfit.regression.results.fitted import SHOWN_ROWS, Source
from steadfit.regression.results.notes.errors import error_notes, weakly_determined
from steadfit.regression.results.notes.predictors import code_notes
from steadfit.regression.results.notes.response import response_notes
from steadfit.regression.results.notes.weights import weight_notes
from steadfit.regression.results.partitioned import Partitioned
from steadfit.regression.results.per_row import REASONS, Rejections, RowResults
from steadfit.regression.results.summary import DESCRIBED, SEVERAL_FITS
from steadfit.support.errors import ConvergenceWarning, silenced, warn
from steadfit.support.types import Array, Mask
from steadfit.support.words import counted, listed

INTERCEPT = "Intercept"
MANY_REJECTED = 0.25  # of the rows

_FEW_SPARE_ROWS = 20
_MANY_FAR, _FEW_FAR = 0.08, 5  # a share of the rows, and a count


def assemble(given: Inputs | Partitioned, settings: Method, estimate: Estimate) -> Fit:
    outcome, details = estimate.outcome, estimate.outcome.details
    names = (*[INTERCEPT] * given.block.intercept, *(given.description.names or ()))
    if isinstance(given, Partitioned):
        row_results, length = given.row_results(estimate), sum(given.lengths)
        rejections = given.rejections(estimate, SHOWN_ROWS)
    else:
        row_results = RowResults.of(given, outcome.problem.rows, outcome.state, estimate.coef)
        length = len(given.y)
        rejections = Rejections.of(given, row_results, estimate.scale, SHOWN_ROWS)
        details = details._for_input(given) if hasattr(details, "_for_input") else details
    if given.description.weight_type == "frequency":
        dropped = int(row_results.dropped.sum())
    else:
        dropped = length - outcome.problem.rows.n
    with silenced():
        alternatives = tuple(
            assemble(given, one.settings or settings, _described(found, one.description))
            for one, found in estimate.alternatives
        )
    alone = replace(estimate, outcome=replace(outcome, alternatives=()), alternatives=())
    return Fit(
        method=settings.name,
        names=names,
        coef=estimate.coef,
        cov=_marked(estimate),
        scale=estimate.scale,
        dof=estimate.dof,
        converged=estimate.converged,
        iterations=outcome.earlier_steps + outcome.state.steps,
        n=outcome.problem.size,
        labels=given.description.labels,
        aliased=_named(names, estimate.aliased),
        notes=(
            *weight_notes(given, estimate),
            *_many_rejected(settings, estimate, rejections),
            *_notes(estimate, names, dropped, rejections, given.description.classes),
            *given.description.notes,
        ),
        details=details,
        alternatives=alternatives,
        **vars(row_results),
        _source=Source(
            settings, given, alone, rejections, rows_to_keep(outcome.problem), _collinearity(given, estimate)
        ),
    )


def _collinearity(given: Inputs | Partitioned, estimate: Estimate) -> Collinearity | None:
    if not estimate.aliased.any():
        return None
    rows = given.rows if isinstance(given, Partitioned) else MemoryRows.cut(given.block)
    return Collinearity.of(rows, estimate.aliased)


def _described(alternative: Estimate, description: str) -> Estimate:
    outcome = alternative.outcome
    return replace(
        alternative, outcome=replace(outcome, notes=(f"{DESCRIBED}{description}.", *outcome.notes))
    )


def _many_rejected(settings: Method, estimate: Estimate, rejections: Rejections) -> list[str]:
    problem = estimate.outcome.problem
    if settings._rejects_sound_rows or rejections.total <= MANY_REJECTED * problem.size:
        return []
    note = (
        f"Over a quarter of the rows were rejected ({rejections.total:,} of {problem.size:,}), so the fit "
        "describes only the others. Unless those rows are errors, the model lacks a term or a transform."
    )
    if not problem.is_linear and problem.sample.offset is not None:
        note += " Check that the offset is the log of an exposure."
    warn(note)
    return [note]


def _unweighted(estimate: Estimate) -> Estimate:
    """With rows that represent the population, in place of those that have a multiplicity."""
    problem = estimate.outcome.problem
    if problem.sample.multiplicity is None or (rows := rows_to_keep(problem)) is None:
        return estimate
    return replace(estimate, outcome=replace(estimate.outcome, problem=problem.on(rows)))


def _marked(estimate: Estimate) -> Array:
    cov = estimate.cov.copy()
    for mask, variance in ((estimate.aliased, np.nan), (estimate.undetermined, np.inf)):
        cov[mask, mask] = variance
    return cov


def _named(names: tuple[str, ...], mask: Mask) -> tuple[str, ...]:
    return tuple(name for name, chosen in zip(names, mask, strict=True) if chosen)


def _notes(
    estimate: Estimate,
    names: tuple[str, ...],
    dropped: int,
    rejections: Rejections,
    classes: tuple[object, object] | None,
) -> tuple[str, ...]:
    """Those that leave a number missing or unfinished are also warnings."""
    n, notes = estimate.outcome.problem.size, list(estimate.outcome.notes)
    kept, is_linear = n - rejections.total, estimate.outcome.problem.sample.is_linear
    notes += [f"{SEVERAL_FITS} Another {one.description}." for one, _ in estimate.alternatives]
    if classes:
        notes.append(f"The model is of the chance of {classes[1]!r}, as against {classes[0]!r}.")
    if rejections.missing:
        notes.append(f"Dropped {counted(rejections.missing, 'row')} with missing values.")
    if unweighted := dropped - rejections.missing:
        trials = " or no trials" * (estimate.outcome.problem.sample.trials is not None)
        notes.append(f"Dropped {counted(unweighted, 'row')} with a prior weight of zero{trials}.")
    if estimate.scale == 0:
        notes.append(f"Exact fit: {kept:,} of the {n:,} rows lie on the fitted plane, so the scale is zero.")
    elif kept < len(names) + _FEW_SPARE_ROWS and rejections.mild > 1:
        notes.append(
            "Among so few rows, sound ones can be rejected by chance, and the errors are then too small."
        )
    far = int(rejections.by_reason[REASONS == "leverage"][0])
    if far > max(_MANY_FAR * n, _FEW_FAR) and not estimate.outcome.problem.sample.is_bounded:
        notes.append(
            f"{far:,} rows ({far / n:.0%}) were rejected for leverage alone, so the fit may not hold out "
            'there. If they are sound, transform the predictors or use the method "mm".'
        )
    if is_linear and (loose := weakly_determined(estimate) & ~estimate.undetermined).any():
        notes.append(
            f"The standard error of {listed(_named(names, loose))} is in doubt: the rows concerned scatter "
            "far more than the rest, or most were rejected. Transform the response, or give prior weights."
        )
    notes += code_notes(estimate, names)
    notes += error_notes(estimate, names)
    notes += response_notes(_unweighted(estimate), names) if is_linear else []
    doubts = []
    if estimate.aliased.any():
        doubts.append(
            f"Left out as collinear with earlier columns: {listed(_named(names, estimate.aliased))}."
        )
    if estimate.is_separated:
        doubts.append(
            f"Separation: {listed(_named(names, estimate.undetermined))} cannot be estimated. Some responses "
            "are predicted perfectly (quasi-complete separation), as in a level that has only zeros, so "
            "these coefficients diverge. Merge such levels, or leave their rows out."
        )
    elif estimate.undetermined.any():
        doubts.append(
            f"The standard error of {listed(_named(names, estimate.undetermined))} is unknown: "
            "it rests on rejected rows or on a single group."
        )
    for doubt in doubts:
        warn(doubt)
    if not estimate.converged:
        doubts.append(f"The fit did not converge in {estimate.outcome.state.steps:,} steps.")
        warn(doubts[-1], ConvergenceWarning)
    return (*doubts, *notes)
