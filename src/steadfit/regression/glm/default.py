"""A family's default: quasi-likelihood with leverage weights, without gross errors and bad leverage points.

    sum v (y - mean) x slope / variance = 0    over the rows that are not rejected
    v = min(1, cutoff / t)                     Mallows's weights, as for a linear model

No residual is clipped, so the fit estimates the mean under any distribution. The stages are the linear
default's. The sample only finds a root, and all the rows then give its numbers.
"""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from steadfit.core.data.block import Guess
from steadfit.core.glm.families import Family
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.leverage.groups import STEEP, Gap, Group
from steadfit.core.leverage.hat import Hat
from steadfit.core.leverage.mallows import Mallows
from steadfit.core.losses import Huber, Square
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.regression.glm import dispersion
from steadfit.regression.glm.gross_errors import Screen, confirmed
from steadfit.regression.glm.methods import MOST_STEPS, changed, first_guess
from steadfit.regression.methods import bulk, search
from steadfit.regression.methods.bounded_influence import BoundedInfluence
from steadfit.regression.methods.method import Alternative, Outcome
from steadfit.support.types import Mask

MATERIAL = np.log(2)  # a change of a group's linear predictor: a factor of two in its mean or odds
OUTLYING = 4.0  # the same in standard deviations of its response, where that is less
SEPARATED = (1 / 3, 1 / 2)  # the least separation index at which few rows, and many, are rejected

_CENTRAL = 0.999  # the share of Gaussian rows that `far_rows="reject"` keeps
_MOST_ROUNDS = 6
_STEADY = 0.01  # a round's relative change of the dispersion


def bounded(linear: Problem, family: Family, settings: BoundedInfluence) -> Outcome:
    problem, (central, hat) = FamilyProblem.of(linear, family), _central(linear)
    sample, refit = problem.roughly(), partial(_from_start, settings._mallows, hat)
    if settings._rejects_far_rows:
        edge = float(np.sqrt(hat.squared_distances(linear.sample)[central].max()))
        exclusion = bulk.Exclusion(Group(hat.metric, Gap(edge, None, 1.0)), np.empty((0, 0)))
        chosen, others = bulk.Choice(refit(sample.derive(exclusion)), (exclusion,)), dict[str, bulk.Choice]()
    else:
        chosen, others = bulk.tested(sample, refit(sample), hat, refit, _by_linear_predictor)

    def on_all_rows(choice: bulk.Choice) -> Outcome:
        found = cast(FamilyProblem, choice.outcome.problem)
        rows = changed(cast(FamilyProblem, choice.applied(problem)), family=found.sample.family)
        return _solved(settings._mallows, hat, rows, choice.outcome.state.guess)

    alternatives = tuple(Alternative(why, on_all_rows(one)) for why, one in others.items())
    return replace(on_all_rows(chosen), alternatives=alternatives)


def _from_start(mallows: Mallows, hat: Hat, problem: Problem, _: Outcome | None = None) -> Outcome:
    """From least squares on the link of the response, in which a gross error is only logarithmic."""
    rows = cast(FamilyProblem, problem).sample
    guess = replace(first_guess(rows, Huber()), loss=Square())
    family = dispersion.by_median(rows.take(rows.is_counted), guess.coef)
    return _solved(mallows, hat, changed(cast(FamilyProblem, problem), family=family), guess)


def _solved(mallows: Mallows, hat: Hat, problem: FamilyProblem, guess: Guess) -> Outcome:
    """The gross errors, the coefficients and the dispersion in turn."""
    plain = problem.as_linear(lambda block: block.as_linear(block.y, block.rejecting_weights))
    problem = problem.derive(partial(mallows.weighted, mallows.reweighted(plain, hat)))
    state: State | None = None
    for _ in range(_MOST_ROUNDS):
        screened = problem.derive(screen := Screen.of(problem, guess.coef))
        before, (screened, state) = state, _fitted(screened, guess)
        if screen.limit < np.inf:
            copies = problem.replication
            n = round(problem.rows.n / copies)
            check = partial(confirmed, state, copies * _mean_square(screened, state), n)
            screened, state = _fitted(screened.derive(check), state.guess)
        means = screened.sample.means(state.guess.coef)
        last, now = (one.sample.dispersions(means) for one in (problem, screened))
        problem, guess = changed(problem, family=screened.sample.family), state.guess
        if (before or problem.sample.is_yes_or_no) and np.allclose(last, now, rtol=_STEADY, atol=0):
            break
    assert state is not None
    return Outcome(screened, state, scale=float(np.sqrt(_mean_square(screened, state))))


def _fitted(problem: FamilyProblem, guess: Guess) -> tuple[FamilyProblem, State]:
    state = irls(problem, guess, max_steps=MOST_STEPS)
    if problem.sample.is_yes_or_no:
        return problem, state
    return changed(
        problem, family=dispersion.by_moments(problem.rows, problem.sample.family, state.guess.coef)
    ), state


def _mean_square(problem: FamilyProblem, state: State) -> float:
    """Of the weighted Pearson residuals: the factor from the inverse information to the covariance."""
    if problem.sample.is_yes_or_no:
        return 1.0 if problem.sample.prior is None else float(problem.sample.prior.mean())
    counted = problem.sample.is_counted.mean() * problem.rows.n
    return state.solution.power / max(counted - len(state.guess.coef), 1)


def _by_linear_predictor(of_bulk: Outcome, whole: Outcome, group: Group, rows: Mask) -> bulk.Evidence:
    """One count or yes/no response has little power to detect a bad leverage point, so compare the fits."""
    sample, coef = cast(FamilyProblem, of_bulk.problem).sample, of_bulk.state.guess.coef
    change = np.median(np.abs(sample.product(coef - whole.state.guess.coef)[rows]))
    means = sample.means(coef)
    deviation = np.median((sample.deviations(means) / sample.family.slope(means))[sample.is_counted])
    if change <= min(MATERIAL, OUTLYING * deviation):
        return bulk.Evidence.NONE
    least = SEPARATED[bool(group.rows(sample).mean() > bulk.FEW)]
    is_clear = group.gap.ratio > STEEP or (group.gap.index or 0) > least
    return bulk.Evidence.STRONG if is_clear else bulk.Evidence.WEAK


def _central(linear: Problem) -> tuple[Mask, Hat]:
    """The sample's rows whose predictors are central, and their hat matrix."""
    rows, sample = search.central_predictors(linear), linear.sample
    for _ in range(2):  # the first rows may be tied in a column, which then adds nothing to a distance
        rows |= search.in_lost_levels(linear, sample, rows)  # or they stay far by their level
        hat = Hat.of_sample(linear, rows.astype(float))
        rows = hat.squared_distances(sample) + hat.intercept <= hat.cutoff(_CENTRAL, 1) * max(hat.columns, 1)
    return rows | search.in_lost_levels(linear, sample, rows), hat
