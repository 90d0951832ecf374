"""A plane on which most rows lie exactly. A method that starts from least squares may never reach it."""

from dataclasses import replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.solver.irls import EXACT, irls
from steadfit.core.solver.problem import Problem, prepare
from steadfit.core.solver.solve import solve_plainly
from steadfit.core.solver.subsets import EARLY_STEPS, covered_rows
from steadfit.regression.methods import search
from steadfit.regression.methods.m import loss_named
from steadfit.regression.methods.method import Outcome
from steadfit.regression.methods.start import robust_start
from steadfit.support.types import Array

_ROWS, _ROWS_PER_COEFFICIENT = 300, 10
_STARTS, _WIDEST_RANDOM, _STEPS = 40, 30, 10
_ALONE, _FEWEST_INFORMATIVE = 1e-6, 4
_EXACT_PRECISION = 1e8
_TIED = (
    "Most rows fit exactly, but leave some coefficients free. "
    "Those are a bisquare fit to the other rows, which give the scale."
)


def exact_fit(problem: Problem) -> Outcome | None:
    """From a short search on a few rows, since an exact fit is easy to find."""
    sample, random = problem.sample.without_instruments(), np.random.default_rng(problem.seed)
    size = max(_ROWS, _ROWS_PER_COEFFICIENT * sample.p)
    if len(sample) > size and not problem.levels.any():
        sample = sample.take(np.sort(random.choice(len(sample), size, replace=False)))
    subsets = search.subsets_of(sample)
    starts = [
        subsets.fitted_to([np.ones(subsets.n, bool)]),
        subsets.from_coefficients(np.zeros(sample.p, sample.y.dtype)),
    ]
    if sample.p <= _WIDEST_RANDOM:
        starts.append(subsets.random_starts(_STARTS, random))
    coef = subsets.coefficients(
        subsets.best(subsets.best(np.concatenate(starts), EARLY_STEPS, 1), _STEPS, 1)[0]
    )
    guess = Guess(coef, EXACT, problem.rounding_error(coef))
    if sample.weights(guess).sum() < subsets.h:
        return None
    state = irls(problem, guess)
    if state.solution.weight < covered_rows(problem.rows.n, sample.p):
        return None
    outcome = beyond_ties(problem, Outcome(problem, state))
    return None if outcome.state.solution.undetermined.size else outcome


def beyond_ties(problem: Problem, outcome: Outcome) -> Outcome:
    """The outcome, unless its exact rows leave some coefficients free, as when they all lie at one point.

    Any one further row would then fit exactly too. So those coefficients are fitted to all the rows that
    tell them, which also give the scale.
    """
    sample, coef = problem.sample, outcome.state.guess.coef
    if not outcome.state.exact or sample.z is not None:
        return outcome
    on_plane = sample.weights(Guess(coef, EXACT, problem.rounding_error(coef)))
    on_plane *= (
        sample.squared_lengths(solve_plainly(replace(sample, leverage_weights=on_plane)).whiten) < 1 - _ALONE
    )
    units = problem.units
    free = solve_plainly(replace(sample, leverage_weights=on_plane)).undetermined
    if not free.size:
        return outcome
    directions, lengths, _ = np.linalg.svd(free * units[:, None] / units)
    directions = directions[:, lengths > 1 / 2] / units[:, None]  # a projector's are 0, or at least 1
    table = sample.residual_table(coef)
    x = table[:, : sample.p] @ directions
    telling = (on_plane == 0) & (np.abs(x).max(axis=1) > _ALONE)
    if telling.sum() < _FEWEST_INFORMATIVE + 2 * x.shape[1]:
        return outcome
    rest = prepare(MemoryRows.cut(Block(x[telling], table[telling, sample.p])), seed=problem.seed)
    start = robust_start(rest)
    coef = coef + directions @ rest.uncentred(start.coef)
    held = problem.derive(partial(_with_exact_rows, directions))
    return Outcome(
        held, irls(held, Guess(coef, loss_named("bisquare", sample.parts), start.scale)), notes=(_TIED,)
    )


def _with_exact_rows(free: Array, block: Block) -> Block:
    """The rows that the exact coefficients alone predict have almost no error, and so hold those in place."""
    precisions = np.where(replace(block, prior=None).squared_lengths(free) > _ALONE**2, 1, _EXACT_PRECISION)
    return replace(block, prior=precisions if block.prior is None else precisions * block.prior)
