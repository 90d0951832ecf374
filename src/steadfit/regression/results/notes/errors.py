"""Notes for standard errors that may not hold: few rows or groups, unequal variance, weak instruments."""

from dataclasses import replace

import numpy as np
from scipy import special

from steadfit.core.covariances.classical import asymptotic, classical
from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.losses import CHOSEN
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import Solution, solve, solve_plainly
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.errors import warn
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import listed

FEW_ROWS = 5  # for each coefficient
FEW_GROUPS = 20
WEAK_F = 10.0  # Staiger and Stock's rule

_OWN_INSTRUMENT = 1e-7  # of 1 - a squared canonical correlation
_MATERIAL = 1.25  # the ratio of two standard errors
_FALSE_ALARM = 0.002  # on each side, for all the coefficients together
_INFLATED = 2.0  # times a coefficient's variance
_BEYOND_USUAL = 1.5  # times what the share of rejected rows in the whole table would do


def error_notes(estimate: Estimate, names: tuple[str, ...]) -> list[str]:
    if estimate.scale == 0:
        return []
    found = _weak_instruments(estimate), _few_rows(estimate) or _unequal_variance(estimate, names)
    return [note for note in (*found, _few_groups(estimate)) if note]


def first_stage_f(solution: Solution) -> float:
    """Cragg and Donald's: the least F of any combination of the predictors, on the weighted rows.

    Predictors that are their own instruments have a canonical correlation of 1, and are not counted.
    """
    of_z = slice(len(solution.step) + 1, None)
    gram = solution.products[of_z, of_z]
    squares = 1 / np.linalg.eigvalsh(solution.dual.conj().T @ gram @ solution.dual)
    own = np.count_nonzero(squares > 1 - _OWN_INSTRUMENT)
    if own == len(squares):
        return np.inf
    lengths = np.sqrt(np.maximum(gram.diagonal().real, np.finfo(float).tiny))
    count = max(np.linalg.matrix_rank(gram / lengths / lengths[:, None], hermitian=True), len(squares))
    return float(max(solution.weight - count, 0) / (count - own) * squares[-1] / (1 - squares[-1]))


def _weak_instruments(estimate: Estimate) -> str | None:
    outcome = estimate.outcome
    if outcome.problem.sample.z is None or (f := first_stage_f(outcome.state.solution)) >= WEAK_F:
        return None
    note = (
        f"Weak instruments: the first-stage F is {f:.2g}, and should be over {WEAK_F:g}. The coefficients "
        "may be biased, and their intervals too narrow."
    )
    warn(note)
    return note


def _few_rows(estimate: Estimate) -> str | None:
    """Only the classical errors of least squares, and of counts, hold however few the rows."""
    n, p = estimate.outcome.problem.size, estimate.outcome.problem.sample.p
    is_exact = estimate.outcome.errors is classical or estimate.dof == np.inf
    if n > FEW_ROWS * p or (is_exact and estimate.rule == "classical"):
        return None
    return (
        f"Too few rows a coefficient ({n:,} for {p:,}): sound rows can be rejected by chance, and the errors "
        'and p-values may be far too small. Use fewer terms, or the method "ols" with its own errors.'
    )


def _few_groups(estimate: Estimate) -> str | None:
    if estimate.groups is None or estimate.groups >= FEW_GROUPS or estimate.choice.kind != "sandwich":
        return None
    return (
        f"With only {estimate.groups} groups the sandwich's standard errors are too small, though the "
        'p-values and intervals allow for that. errors="jackknife" does better.'
    )


def _unequal_variance(estimate: Estimate, names: tuple[str, ...]) -> str | None:
    """Where errors that assume one variance differ from the sandwich, by much and by more than chance."""
    outcome, sample = estimate.outcome, estimate.outcome.problem.sample
    if estimate.choice.kind or sample.groups is not None or sample.z is not None:
        return None
    if outcome.errors not in (classical, asymptotic):
        return None
    ratios, dof = _variance_ratios(estimate)
    chance = special.gammainc(dof / 2, dof * ratios / 2)
    differs = (np.minimum(chance, 1 - chance) < _FALSE_ALARM / len(ratios)) & (
        (ratios > _MATERIAL**2) | (ratios < _MATERIAL**-2)
    )
    if not differs.any():
        return None
    kept = [name for name, aliased in zip(names, estimate.aliased, strict=True) if not aliased]
    worst = ratios[differs][np.argmax(np.abs(np.log(ratios[differs])))]
    return (
        "The errors look heteroscedastic. These standard errors assume equal variances, and the sandwich "
        "disagrees for "
        f"{listed([kept[j] for j in np.flatnonzero(differs)])}, by a factor of up to "
        f'{max(worst, 1 / worst) ** 0.5:.1f}. Use errors="sandwich".'
    )


def _variance_ratios(estimate: Estimate) -> tuple[Floats, Floats]:
    """On the sample: the sandwich's variances over the method's own, and the degrees of freedom of that.

    With Gaussian errors of one variance, a ratio is about a weighted mean of squares: chi-squared, by
    Satterthwaite's rule, with a mean of 1.
    """
    outcome = estimate.outcome
    problem, state, sample = outcome.problem.roughly(), outcome.state, outcome.problem.sample
    matrix, own = problem.uncentring()[0][~problem.aliased], estimate.centred_cov
    if outcome.problem.is_sampled:
        state = replace(state, solution=solve(problem.rows, state.guess))
        own = outcome.errors(problem, state).cov
    weights, whiten = sample.weights(state.guess), state.solution.whiten
    kept = np.flatnonzero(weights)
    x = sample.take(kept).table()[:, : sample.p] @ whiten * np.sqrt(weights[kept, None])
    rest = np.maximum(1 - np.sum(np.abs(x) ** 2, axis=1), 1 / len(kept))
    shares = np.abs(x @ (matrix @ whiten).conj().T) ** 2
    shares /= np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
    is_known = shares.any(axis=0)
    shares = np.where(is_known, shares, 1) / rest[:, None]  # HC3 errs on the safe side by this much
    total = shares.sum(axis=0)
    ours = np.maximum(variances(matrix, own), np.finfo(float).tiny)
    ratios = variances(matrix, Sandwich()(problem, state).cov) / ours / total
    return np.where(is_known, ratios, 1), sample.parts * total**2 / np.sum(shares**2, axis=0)


def weakly_determined(estimate: Estimate) -> Mask:
    """Of the user's coefficients: their rows scatter far more than others, or most were rejected."""
    problem, state = estimate.outcome.problem, estimate.outcome.state
    matrix = problem.uncentring()[0]
    loose = _of_rejected_levels(problem, state, matrix)
    if estimate.narrower is not None:
        loose |= variances(matrix, estimate.centred_cov) > _INFLATED * variances(matrix, estimate.narrower)
    return loose


def _of_rejected_levels(problem: Problem, state: State, matrix: Array) -> Mask:
    sample = problem.sample
    factors = (problem.levels | problem.indicators)[: sample.p]
    if (
        not problem.levels.any()
        or state.guess.loss == CHOSEN
        or (kept := ~sample.rejected(state.guess)).all()
    ):
        return np.zeros(len(matrix), bool)
    levels = sample.without_instruments().with_columns(factors)
    of_kept, of_all = (
        variances(
            matrix[:, factors], solve_plainly(replace(levels, leverage_weights=leverage_weights)).inverse
        )
        for leverage_weights in (kept.astype(float), sample.rejecting_weights if sample.is_bounded else None)
    )
    return of_kept > max(_INFLATED, _BEYOND_USUAL / kept.mean()) * of_all * (1 + 1e-9)


def variances(matrix: Array, cov: Array) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", matrix @ cov, matrix.conj()).real)
