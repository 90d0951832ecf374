"""A plane on which most rows lie exactly. A method that starts from least squares may never reach it."""

import numpy as np

from steadfit.core.block import Guess
from steadfit.core.irls import EXACT, irls
from steadfit.core.problem import Problem
from steadfit.core.subsets import EARLY_STEPS, covered_rows
from steadfit.regression import search
from steadfit.regression.method import Outcome

_ROWS, _ROWS_PER_COEFFICIENT = 300, 10
_STARTS, _WIDEST_RANDOM, _STEPS = 40, 30, 10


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
    is_whole = (
        state.solution.weight >= covered_rows(problem.rows.n, sample.p)
        and not state.solution.undetermined.size
    )
    return Outcome(problem, state) if is_whole else None
