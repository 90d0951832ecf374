"""The three fits of a family: maximum likelihood, Cantoni and Ronchetti's, and the default."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Binomial, Family
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.leverage.codes import find_gaps
from steadfit.core.losses import Huber, Loss, Square
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.glm import dispersion, far_rows
from steadfit.regression.glm.separation import separation
from steadfit.regression.methods.bounded_influence import BoundedInfluence
from steadfit.regression.methods.equations import Equations
from steadfit.regression.methods.method import Outcome
from steadfit.support.errors import InputError
from steadfit.support.types import Array

LEAST_TUNING = 2.5  # clipping so few rows, the default depends little on the law that corrects for it
KEPT_SLOPE = 0.95  # the share of the likelihood's curvature that its clipping leaves
AMPLE_EVENTS = 20  # for each coefficient
BINOMIAL_BOUND = 2.0  # in place of `equations.BOUND`: far rows of a yes/no response tell little

_MOST_ROUNDS = 30
_MOST_STEPS = 200
_START_STEPS = 40
_WIDER = 1.3
_TUNING_ROWS = 2000
_APART = (
    "A group of rows stands apart in the predictors and contradicts the fit of the others, so it was "
    'rejected. If those rows are sound, the model does not hold out there: compare the method "huber".'
)
_UNCLIPPED = "Without its most surprising rows the table is separated, so none was rejected for its residual."


def changed(problem: FamilyProblem, **fields: Any) -> FamilyProblem:
    """With these fields of every block replaced."""
    return problem.derive(partial(replace, **fields))


def first_guess(sample: FamilyBlock, loss: Loss) -> Guess:
    """Least squares on the link of the response. A robust fit gives large counts no extra weight in it."""
    family = sample.family
    mean = family.first_mean(sample.y, sample.counts)
    weights = np.ones(len(sample)) if sample.leverage_weights is None else sample.leverage_weights
    if not isinstance(loss, Huber):
        weights = weights * sample.counts * family.slope(mean) ** 2 / family.variance(mean)
    linear: Block = sample.as_linear(
        family.link(mean) - (0 if sample.offset is None else sample.offset), weights
    )
    return Guess(solve_plainly(linear).step, loss)


def unweighted(linear: Problem, family: Family, loss: Loss) -> Outcome:
    """Without leverage weights: maximum likelihood, or with Huber's loss Cantoni and Ronchetti's."""
    problem = FamilyProblem.of(linear, family)
    guess = first_guess(problem.sample, loss)
    if isinstance(loss, Huber) and not family.least_dispersion:
        problem, guess = _with_proposal_2(problem, guess, loss.c)
    elif problem.is_sampled:
        guess = irls(problem.roughly(), guess, max_steps=_START_STEPS).guess
    return Outcome(problem, irls(problem, guess, max_steps=_MOST_STEPS))


def _with_proposal_2(problem: FamilyProblem, guess: Guess, c: float) -> tuple[FamilyProblem, Guess]:
    """The dispersion and the coefficients in turn, on the sample."""
    sample = problem.sample
    for _ in range(_MOST_ROUNDS):
        last, sample = sample.family, replace(sample, family=dispersion.by_proposal_2(sample, guess.coef, c))
        if last.excess and np.allclose(last.excess, sample.family.excess, rtol=1e-6, atol=0):
            break
        guess = irls(problem.on(sample), guess, max_steps=_MOST_STEPS).guess
    if np.isclose(sample.family.excess[0], dispersion.ROOTLESS, rtol=1e-12, atol=0):
        raise InputError('the model is too far from the responses for "huber" to find a dispersion. Use "bi"')
    return changed(problem, family=sample.family), guess


@dataclass(frozen=True)
class _Settled:
    """A fit of the sample, with its dispersion, its tuning and its improbable rows."""

    sample: FamilyBlock
    state: State
    threshold: float  # the p-value up to which a row is rejected

    @property
    def dispersion(self) -> float:
        """Its mean over the rows, by their weight in the fit."""
        weights = self.sample.scores(self.sample.linear(self.state.guess.coef), Square()).weight
        mean = self.sample.means(self.state.guess.coef)
        return float(
            np.sum(weights * self.sample.family.dispersion(mean, self.sample.counts)) / weights.sum()
        )

    def applied(self, dispersion_: float, block: Block) -> Block:
        """Other rows, judged as the sample's were."""
        rows = replace(cast(FamilyBlock, block), family=self.sample.family, gross=None)
        return replace(rows, gross=dispersion.tails(rows, self.state, dispersion_) <= self.threshold)


def bounded(linear: Problem, family: Family, settings: BoundedInfluence) -> Outcome:
    """Fit the bulk of the predictors, and let the other rows in unless they stand apart and contradict it."""
    equations = replace(settings._equations, gaps=find_gaps(linear))
    coded = equations.without_those_apart(linear.sample).leverage_weights
    bulk = far_rows.Bulk.of(linear, np.ones(len(linear.sample), bool) if coded is None else coded > 0)
    if isinstance(family, Binomial) and equations.leverage_cutoff is None:
        cutoff = BINOMIAL_BOUND * bulk.ellipsoid.cutoff(equations.leverage_quantile, 1)
        equations = replace(equations, leverage_cutoff=cutoff if cutoff < np.inf else None)
    problem = FamilyProblem.of(linear, family)
    notes: tuple[str, ...] = ()
    rough = problem.roughly()
    inner = _started(rough, far_rows.only(bulk.rows, problem.sample))
    if settings._rejects_far_rows:
        distances = bulk.ellipsoid.squared_distances(linear.sample)
        equations = replace(equations, bulk=(bulk.ellipsoid, float(distances[bulk.rows].max())))
    elif bulk.edge < np.inf:
        without = replace(equations, bulk=(bulk.ellipsoid, bulk.edge))
        inner = _settled(rough, _bounded(linear, without, bulk, inner.sample), inner.state.guess)
        further = irls(
            rough.on(_bounded(linear, equations, bulk, inner.sample)),
            inner.state.guess,
            max_steps=_START_STEPS,
        )
        if far_rows.moves_the_fit(inner.state, further, inner.dispersion):
            equations, notes = without, (_APART,)
    ellipsoid = equations.bounding(linear, bulk.ellipsoid)
    problem = changed(problem, family=inner.sample.family).derive(partial(equations.weighted, ellipsoid))
    found = _settled(rough, problem.sample, inner.state.guess)
    judged = problem.derive(partial(found.applied, found.dispersion))
    state = irls(judged, found.state.guess, max_steps=_MOST_STEPS)
    if separation(judged, state) is not None:  # as when the only rows that overlap are those it distrusts
        plain = irls(problem, first_guess(problem.sample, Square()), max_steps=_MOST_STEPS)
        if separation(problem, plain) is None:
            judged, state, notes = problem, plain, (*notes, _UNCLIPPED)
    return Outcome(judged, state, notes=notes, gaps=equations.gaps)


def _bounded(linear: Problem, equations: Equations, bulk: far_rows.Bulk, sample: FamilyBlock) -> Block:
    """The sample with new leverage weights. A row that had none has not been judged by its residual yet."""
    assert sample.gross is not None
    gross = sample.gross & (sample.rejecting_weights > 0)
    ellipsoid = equations.bounding(linear, bulk.ellipsoid)
    return equations.weighted(ellipsoid, replace(sample, leverage_weights=None, gross=gross))


def _started(rough: Problem, sample: Block) -> _Settled:
    rows = cast(FamilyBlock, sample)
    guess = first_guess(rows, Square() if rows.is_yes_or_no else Huber())  # such a response has no wild value
    if not rows.family.least_dispersion:
        rows = replace(rows, family=dispersion.by_median(_counted(rows), guess.coef))
    guess = irls(rough.on(rows), guess, max_steps=_START_STEPS).guess
    return _settled(rough, replace(rows, family=dispersion.by_median(_counted(rows), guess.coef)), guess)


def _settled(rough: Problem, sample: Block, guess: Guess) -> _Settled:
    """From below, the dispersion rises to the least value that the rows which it keeps bear out."""
    rows = cast(FamilyBlock, sample)
    state = irls(rough.on(rows), guess, max_steps=1)
    found = _Settled(rows, replace(state, guess=guess), 0.0)
    for _ in range(_MOST_ROUNDS):
        before, coef = found.sample, found.state.guess.coef
        pvalues = dispersion.tails(before, found.state, found.dispersion)
        counts = np.ones(len(rows), bool) if rows.leverage_weights is None else rows.leverage_weights > 0
        threshold = dispersion.threshold(pvalues[counts], rough.rows.n)
        rows = replace(before, gross=pvalues <= threshold)
        rows = replace(rows, family=dispersion.by_moments(_counted(rows), coef))
        state = irls(rough.on(rows), Guess(coef, _tuned(_counted(rows), coef)), max_steps=_START_STEPS)
        found, mean = _Settled(rows, state, threshold), rows.means(coef)
        is_steady = np.allclose(rows.dispersions(mean), before.dispersions(mean), rtol=0.05, atol=0)
        if is_steady and before.gross is not None and np.mean(before.gross != rows.gross) < 1e-3:
            break
    return found


def _counted(rows: FamilyBlock) -> FamilyBlock:
    kept = np.ones(len(rows), bool) if rows.gross is None else ~rows.gross
    return rows.take(kept if rows.leverage_weights is None else kept & (rows.leverage_weights > 0))


def _tuned(rows: FamilyBlock, coef: Array) -> Huber:
    """Where events are rare or counts skewed, sound rows have large Pearson residuals, so c grows."""
    c = LEAST_TUNING
    if rows.is_yes_or_no:  # to distrust one of a few events leads towards separation
        c *= max(1, AMPLE_EVENTS * rows.p / max(min(rows.y.sum(), (1 - rows.y).sum()), 1))
    rows = rows.take(slice(None, None, 1 + len(rows) // _TUNING_ROWS))
    mean = rows.means(coef)
    weights, deviations = rows.scores(rows.linear(coef), Square()).weight, rows.deviations(mean)
    while rows.clipped(mean, c * deviations).slope @ weights < KEPT_SLOPE * weights.sum():
        c *= _WIDER
    return Huber(c)
