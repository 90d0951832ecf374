"""The covariance of the coefficients: what every rule returns, and the rules that rest on large samples."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.losses import Huber, Square
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve
from steadfit.support.types import Array, Floats

LEAST_SLOPE = 0.25  # of the mean of psi' over the mean weight; below it the expansion means nothing

_WILD = 100.0  # times the information of the kept rows


@dataclass(frozen=True)
class Errors:
    """In the centred coordinates of the problem. For complex data `cov` is E[d d^H]."""

    rule: str  # in words, for the summary
    cov: Array
    dof: float
    deviations: Array | None = None  # (groups, p), with cov = D^T conj(D)
    unknown: Array | None = None  # columns span the directions whose error the rule cannot estimate
    narrower: Array | None = None  # `cov` before it was much widened for rows that scatter far more
    groups: int | None = None  # how many were kept, if the rows came in groups


def classical(problem: Problem, state: State) -> Errors:
    """Those of least squares."""
    dof = problem.size - problem.sample.p
    return Errors("classical", state.solution.power / dof * state.solution.inverse, dof)


def equal_variance(problem: Problem, state: State, widening: float = 1.0) -> Errors:
    """For any weights, and with instruments: the sandwich, with one variance and one psi' for all rows."""
    guess, solution, p = state.guess, state.solution, problem.sample.p

    def sums(block: Block) -> tuple[Array, Floats]:
        weights, table = block.weights(guess), block.residual_table(guess.coef)
        slopes = guess.loss.mean_slope(block.standardised(guess), block.parts)
        slope = slopes.sum() if block.leverage_weights is None else slopes @ block.leverage_weights
        table *= weights[:, None]
        dual = table[:, slice(p) if block.z is None else slice(p + 1, None)] @ solution.dual
        power = np.vdot(table[:, p], table[:, p]).real
        return dual.conj().T @ dual, np.array([power, weights @ weights, slope])

    products, totals = zip(*problem.rows.map(sums), strict=True)
    power, squares, slope = np.sum(totals, axis=0)
    dof = max(solution.weight - p, 1.0)
    feedback = solution.weight / max(slope, LEAST_SLOPE * solution.weight)
    variance = (widening * feedback) ** 2 * power / squares * solution.weight / dof
    cov = variance * solution.whiten @ np.sum(products, axis=0) @ solution.whiten.conj().T
    return Errors("classical", cov, dof)


def asymptotic(problem: Problem, state: State) -> Errors:
    """Huber (1981), section 7.6, (6.5): the form that statsmodels calls H1."""
    guess, n, p, parts = state.guess, problem.rows.n, problem.sample.p, problem.sample.parts

    def sums(block: Block) -> Floats:
        u = block.standardised(guess)
        weights, slopes = guess.loss.weight(u), guess.loss.mean_slope(u, parts)
        psi = u * weights
        return np.array([psi @ psi, slopes.sum(), slopes @ slopes, weights.sum()])

    power, slope, slope_squared, weight = np.sum(problem.rows.map(sums), axis=0) / n
    slope = max(slope, LEAST_SLOPE * weight)
    correction = 1 + p / n * max(slope_squared - slope**2, 0) / slope**2
    variance = (correction * guess.scale / slope) ** 2 * power * n / (n - p)
    unweighted = solve(problem.rows.derive(partial(_without_wild_rows, state)), Guess(guess.coef, Square()))
    return Errors("asymptotic (Huber's H1)", variance * unweighted.inverse, n - p)


def _without_wild_rows(state: State, block: Block) -> Block:
    """H1 counts rejected rows too. One that outweighs all the kept ones would make an error vanish."""
    if isinstance(state.guess.loss, Huber):
        return block
    rejected = np.flatnonzero(block.weights(state.guess) == 0)
    leverage_weights = np.ones(len(block))
    leverage_weights[rejected] = block.take(rejected).squared_lengths(state.solution.whiten) < _WILD
    return replace(block, leverage_weights=leverage_weights)
