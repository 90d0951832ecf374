"""From an estimate to a `Fit`: names, the user's own rows, and what the user should be told."""

import numpy as np

from steadfit.core.errors import ConvergenceWarning, warn
from steadfit.core.losses import REJECTED
from steadfit.core.types import Array, Mask
from steadfit.core.words import counted, listed
from steadfit.regression.estimate import Estimate, PerRow
from steadfit.regression.inputs import Inputs
from steadfit.regression.method import Method
from steadfit.regression.result import Fit, Source

INTERCEPT = "Intercept"

_FEW_SPARE_ROWS = 20
_MILD = 10.0  # in scales


def assemble(inputs: Inputs, settings: Method, estimate: Estimate) -> Fit:
    block, outcome, rows = inputs.block, estimate.outcome, estimate.per_row()
    names = (*[INTERCEPT] * block.intercept, *(inputs.description.names or ()))
    residuals = inputs.per_input_row(rows.residuals, np.nan)
    dropped = inputs.per_input_row(np.zeros(len(block), bool), True)
    unweighted = dropped & ~inputs.missing
    offset = estimate.coef[0] if block.intercept else 0
    residuals[unweighted] = (
        inputs.y[unweighted] - inputs.x[unweighted] @ estimate.coef[block.intercept :] - offset
    )
    weights = inputs.per_input_row(rows.weights, 0.0)
    return Fit(
        method=settings.name,
        names=names,
        coef=estimate.coef,
        cov=_marked(estimate),
        scale=estimate.scale,
        dof=estimate.dof,
        converged=estimate.converged,
        iterations=outcome.earlier_steps + outcome.state.steps,
        n=len(block),
        fitted=_fitted(inputs, estimate, residuals, weights),
        residuals=residuals,
        weights=weights,
        residual_weights=inputs.per_input_row(rows.residual_weights, 0.0),
        leverage_weights=inputs.per_input_row(rows.leverage_weights, 0.0),
        leverage=inputs.per_input_row(rows.leverage, 0.0),
        outliers=(weights < REJECTED) & ~dropped,
        dropped=dropped,
        labels=inputs.description.labels,
        aliased=_named(names, estimate.aliased),
        notes=_notes(inputs, estimate, names, rows),
        details=outcome.details._for_input(inputs)
        if hasattr(outcome.details, "_for_input")
        else outcome.details,
        _source=Source(settings, inputs, estimate),
    )


def _fitted(inputs: Inputs, estimate: Estimate, residuals: Array, weights: Array) -> Array:
    """y less its residual, but a rejected y may be so wild that the difference has no digits."""
    fitted, intercept = inputs.y - residuals, inputs.block.intercept
    wild = np.flatnonzero((weights < REJECTED) & ~inputs.missing)
    fitted[wild] = inputs.x[wild] @ estimate.coef[intercept:] + (estimate.coef[0] if intercept else 0)
    return np.asarray(fitted)


def _marked(estimate: Estimate) -> Array:
    cov = estimate.cov.copy()
    for mask, variance in ((estimate.aliased, np.nan), (estimate.undetermined, np.inf)):
        cov[mask, mask] = variance
    return cov


def _named(names: tuple[str, ...], mask: Mask) -> tuple[str, ...]:
    return tuple(name for name, chosen in zip(names, mask, strict=True) if chosen)


def _mild_rejections(inputs: Inputs, estimate: Estimate, rows: PerRow) -> int:
    sizes = np.abs(rows.residuals) * (1 if inputs.block.prior is None else np.sqrt(inputs.block.prior))
    return int(np.count_nonzero((rows.residual_weights < REJECTED) & (sizes < _MILD * estimate.scale)))


def _notes(inputs: Inputs, estimate: Estimate, names: tuple[str, ...], rows: PerRow) -> tuple[str, ...]:
    """Those that put a number in doubt are also warnings."""
    n, notes = len(inputs.block), list(estimate.outcome.notes)
    kept = int(np.count_nonzero(rows.weights >= REJECTED))
    if missing := int(inputs.missing.sum()):
        notes.append(f"Dropped {counted(missing, 'row')} with missing values.")
    if unweighted := len(inputs.y) - n - missing:
        notes.append(f"Dropped {counted(unweighted, 'row')} with a prior weight of zero.")
    if estimate.scale == 0:
        notes.append(f"Exact fit: {kept:,} of the {n:,} rows lie on the fitted plane, so the scale is zero.")
    elif kept < len(names) + _FEW_SPARE_ROWS and _mild_rejections(inputs, estimate, rows) > 1:
        notes.append(
            "Among so few rows, sound ones can be rejected by chance, and the errors are then too small."
        )
    doubts = []
    if estimate.aliased.any():
        doubts.append(
            f"Left out as collinear with earlier columns: {listed(_named(names, estimate.aliased))}."
        )
    if estimate.undetermined.any():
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
