"""How well a fit does: its coefficient of determination, and the quantiles of its residuals."""

from functools import partial

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block
from steadfit.core.data.quantiles import quantiles
from steadfit.core.losses import CHOSEN, Square
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.types import Array, Floats

QUARTERS = (0.0, 0.25, 0.5, 0.75, 1.0)


def r_squared(estimate: Estimate) -> float:
    """Renaud and Victoria-Feser (2010): explained / (explained + a * residual), in weighted squares.

    The factor a undoes the weights' shrinking of Gaussian residuals. NaN if the response is constant.
    """
    problem, state = estimate.outcome.problem, estimate.outcome.state
    loss, parts = state.guess.loss, problem.sample.parts
    explained, residual, weight = _explained(estimate), state.solution.power, state.solution.weight
    if estimate.scale == 0:
        rounding = problem.rounding_error(state.guess.coef)
        return 1.0 if explained > weight * rounding**2 else float("nan")
    if loss == CHOSEN:
        residual = parts * weight * estimate.scale**2
    elif not isinstance(loss, Square):
        residual *= parts * distributions.expectation(loss.weight, parts)
        residual /= distributions.expectation(lambda u: u * loss.psi(u), parts)
    return explained / (explained + residual)


def _explained(estimate: Estimate) -> float:
    """The total sum of squares less the residual one, from the cross-products of the fit's last step."""
    solution, coef = estimate.outcome.state.solution, estimate.outcome.state.guess.coef
    # The residuals' projection on the predictors, which only instruments leave other than zero.
    left = solution.whiten.conj().T @ solution.products[: len(coef), len(coef)]
    response, ones = solution.root @ coef + left, solution.root[:, 0]
    if estimate.outcome.problem.sample.intercept:
        if len(coef) == 1:
            return 0.0
        response = response - ones * np.vdot(ones, response) / np.vdot(ones, ones)
    return float(np.vdot(response, response).real - np.vdot(left, left).real)


def quartiles(residuals: Array, weights: Floats | None = None) -> Floats:
    """With the least and the greatest. Of the moduli, if they are complex."""
    values = _real(residuals)
    if weights is None:
        return np.quantile(values, QUARTERS)
    middle = np.quantile(values, QUARTERS[1:-1], weights=weights, method="inverted_cdf")
    return np.array([values.min(), *middle, values.max()])


def quartiles_of_rows(estimate: Estimate) -> Floats:
    """The same, by a pass over the rows."""
    problem, values = estimate.outcome.problem, partial(_residuals, estimate.outcome.state.guess.coef)
    return quantiles(problem.rows, problem.sample, values, QUARTERS)


def _residuals(coef: Array, block: Block) -> Floats:
    return _real(block.residuals(coef))


def _real(residuals: Array) -> Floats:
    return np.abs(residuals) if residuals.dtype.kind == "c" else residuals
