"""The three fits of a family: maximum likelihood, Cantoni and Ronchetti's, and the default."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Binomial, Family
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.leverage.groups import Group
from steadfit.core.leverage.hat import Hat
from steadfit.core.losses import Huber, Loss, Square
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.glm import dispersion
from steadfit.regression.glm.separation import separation
from steadfit.regression.methods import bulk, search
from steadfit.regression.methods.bounded_influence import BoundedInfluence
from steadfit.regression.methods.method import Alternative, Outcome
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Mask

LEAST_TUNING = (
    2.5  # clipping so few rows, the default depends little on the distribution that corrects for it
)
KEPT_SLOPE = 0.95  # the share of the likelihood's curvature that its clipping leaves
AMPLE_EVENTS = 20  # for each coefficient
BINOMIAL_BOUND = 2.0  # in place of `mallows.BOUND`: far rows of a yes/no response tell little

_CENTRAL = 0.999  # the share of Gaussian rows that the start uses
_MOST_ROUNDS = 30
_MOST_STEPS = 200
_START_STEPS = 40
_WIDER = 1.3
_TUNING_ROWS = 2000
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
    """The stages of the linear default, from a fit of the rows whose predictors are central."""
    central, hat = _central(linear)
    mallows = settings._mallows
    if isinstance(family, Binomial) and mallows.fixed_cutoff is None:
        cutoff = BINOMIAL_BOUND * hat.cutoff(mallows.quantile, 1)
        mallows = replace(mallows, fixed_cutoff=cutoff if cutoff < np.inf else None)
    problem = FamilyProblem.of(linear, family)
    rough = problem.roughly()
    start = _started(rough, replace(problem.sample, leverage_weights=central.astype(float)))

    def weighted(some: FamilyProblem) -> FamilyProblem:
        """With leverage weights, and the start's dispersion."""
        plain = linear.on(replace(linear.sample, leverage_weights=some.sample.leverage_weights))
        return changed(some, family=start.sample.family).derive(
            partial(mallows.weighted, mallows.reweighted(plain, hat))
        )

    def refit(some: Problem, _: Outcome | None = None) -> Outcome:
        found = _settled(rough, weighted(cast(FamilyProblem, some)).sample, start.state.guess)
        return Outcome(
            rough.on(found.sample), found.state, scale=float(np.sqrt(found.dispersion)), details=found
        )

    def on_all_rows(choice: bulk.Choice) -> Outcome:
        return _on_all_rows(weighted(cast(FamilyProblem, choice.applied(problem))), choice.outcome.details)

    if settings._rejects_far_rows:
        outside = Group(hat.metric, float(hat.squared_distances(linear.sample)[central].max()))
        exclusion = bulk.Exclusion(outside, np.empty((0, 0)))
        return on_all_rows(bulk.Choice(refit(rough.derive(exclusion)), (exclusion,)))
    chosen, others = bulk.tested(rough, refit(rough), hat, refit)
    alternatives = tuple(Alternative(why, on_all_rows(one)) for why, one in others.items())
    return replace(on_all_rows(chosen), alternatives=alternatives)


def _on_all_rows(problem: FamilyProblem, found: _Settled) -> Outcome:
    screened = problem.derive(partial(found.applied, found.dispersion))
    state = irls(screened, found.state.guess, max_steps=_MOST_STEPS)
    if separation(screened, state) is not None:  # as when the only rows that overlap are those it rejects
        plain = irls(problem, first_guess(problem.sample, Square()), max_steps=_MOST_STEPS)
        if separation(problem, plain) is None:
            return Outcome(problem, plain, notes=(_UNCLIPPED,))
    return Outcome(screened, state)


def _central(linear: Problem) -> tuple[Mask, Hat]:
    """The sample's rows whose predictors are central, and their hat matrix."""
    rows, sample = search.central_predictors(linear), linear.sample
    for _ in range(2):  # the first rows may be tied in a column, which then adds nothing to a distance
        rows |= search.in_lost_levels(linear, sample, rows)  # or they stay far by their level
        hat = Hat.of_sample(linear, rows.astype(float))
        rows = (
            hat.from_distances(sample) <= hat.cutoff(_CENTRAL, 1)
            if hat.columns
            else np.ones(len(sample), bool)
        )
    return rows | search.in_lost_levels(linear, sample, rows), hat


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
