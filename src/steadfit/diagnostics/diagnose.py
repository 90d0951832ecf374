"""The data behind the diagnostic plots of a fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Block
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.leverage.hat import Hat, hat_matrices
from steadfit.core.qq import QQ, hat_qq, residual_qq
from steadfit.core.solver.problem import Problem
from steadfit.covariance.central import CENTRAL
from steadfit.diagnostics.quantile_residuals import quantile_residuals
from steadfit.kernels.threads import using_threads
from steadfit.regression.methods import search
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.types import Floats, Indices

_FARTHEST = 1e150


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Arrays have an entry for each input row, NaN if it was dropped.

    Leverage is that of the continuous predictors, so its fields are None if there is none. An exact fit has
    no scale: its residuals are left in the units of y, and it has no residual q-q.
    """

    standardised: Floats  # residuals in scales, or their moduli if complex; a family's quantile residuals
    residual_qq: QQ | None
    input_power: Floats | None  # the sum of a row's squared predictors, centred and scaled
    leverage: Floats | None  # the hat value that the row would have if it were kept, in units of m/M
    hat_qq: QQ | None
    robust_distances: Floats | None  # of the predictors from their bulk
    distance_cutoff: float | None  # within which 97.5% of Gaussian rows lie
    _fit: Fit = field(repr=False)

    @property
    def residual_power(self) -> Floats:
        return np.minimum(np.abs(self.standardised), _FARTHEST) ** 2


def diagnose(fit: Fit) -> Diagnostics:
    """How a fit's kept rows agree with the Gaussian model or their family's, and where all rows lie."""
    source = fitted_source(fit)
    inputs, outcome = source.inputs, source.estimate.outcome
    problem, parts = outcome.problem, inputs.block.parts
    if isinstance(problem, FamilyProblem):
        problem, standardised = problem.as_linear(_without_family), quantile_residuals(fit)
    else:
        prior = inputs.block.prior
        precision = 1.0 if prior is None else np.sqrt(inputs.per_input_row(prior, np.nan))
        standardised = (fit.residuals if parts == 1 else np.abs(fit.residuals)) * precision / (fit.scale or 1)
    kept = np.flatnonzero(~fit.outliers & ~fit.dropped)
    if fit.weight_type == "frequency" and inputs.block.multiplicity is None:
        kept = np.repeat(kept, inputs.observations[kept].astype(np.int64))
    of_residuals = _residual_qq(fit, standardised[kept], kept, parts) if fit.scale else None

    with using_threads(None):
        whole = problem.rows.whole().without_instruments()
        inside = (~fit.outliers if inputs.used is None else ~fit.outliers[inputs.used]).astype(float)
        sampled = search.searchable(problem)
        bulk = search.bulk(sampled)
        hats = hat_matrices(sampled.on(whole), inside) + hat_matrices(sampled, bulk)
        if len(hats) < 2:
            return Diagnostics(standardised, of_residuals, None, None, None, None, None, fit)
        found = (
            hats[0].potential(whole, inside),
            hats[1].potential(whole, 0.0 if problem.is_sampled else bulk),
        )
    leverage, from_bulk, power = (inputs.per_input_row(v, np.nan) for v in (*found, _power(problem, whole)))
    hat = hats[0]
    cutoff = getattr(outcome.details, "leverage_cutoff", None) or np.inf
    shape = hat.rows, hat.columns, parts, hat.intercept
    of_hats = hat_qq(leverage[kept], kept, shape, max(cutoff, leverage[kept].max() * (1 + 1 / len(kept))))
    distance_cutoff = float(_distance(hats[1], np.array(hats[1].cutoff(CENTRAL, parts)), parts))
    distances = _distance(hats[1], from_bulk, parts)
    return Diagnostics(standardised, of_residuals, power, leverage, of_hats, distances, distance_cutoff, fit)


def _residual_qq(fit: Fit, values: Floats, kept: Indices, parts: int) -> QQ:
    """Outliers inflate an MM-estimate's scale, so its kept rows are standardised by their own spread."""
    errors = fit._source.estimate.outcome.errors
    limit = fit._source.estimate.outcome.state.guess.loss.rejection_point()
    if isinstance(errors, Sandwich) and errors.m_scale and not fit._source.settings._rejects_sound_rows:
        spread = float(np.sqrt(np.mean(values**2) / parts)) or 1.0
        values, limit = values / spread, limit / spread
    return residual_qq(values, kept, parts, max(limit, np.abs(values).max() * (1 + 1 / len(kept))))


def _without_family(block: FamilyBlock) -> Block:
    """Where a row lies among the predictors does not depend on its mean."""
    return replace(
        block.as_linear(block.y, block.y), leverage_weights=block.leverage_weights, prior=block.prior
    )


def _distance(hat: Hat, t: Floats, parts: int) -> Floats:
    """The Mahalanobis distance, from the other rows, that goes with a hat value."""
    return np.asarray(np.sqrt(parts * np.maximum(hat.columns * hat.odds(t) - hat.intercept, 0)))


def _power(problem: Problem, whole: Block) -> Floats:
    continuous = problem.continuous[: whole.p]
    return whole.squared_lengths(
        np.eye(whole.p, dtype=whole.y.dtype)[:, continuous] / problem.spread[: whole.p][continuous]
    )
