"""The test of the bulk against all rows, for groups that are separated in the predictors.

Such a group can draw any fit to itself, and then has small residuals. So the other rows, the bulk, are
fitted alone, and Hausman's (1978) test asks whether the two fits differ by more than chance. In a large
table any slight curvature passes that test, so the difference must also be large: each kind of model says
how large.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from operator import itemgetter

import numpy as np
from scipy import special

from steadfit.core.data.block import Block, Guess
from steadfit.core.distributions import size_quantile
from steadfit.core.leverage.groups import OVERLAP, Group, far_groups, separation_index
from steadfit.core.leverage.hat import Hat
from steadfit.core.solver.problem import Problem
from steadfit.regression.methods.method import Outcome
from steadfit.regression.methods.search import NEAR, lost_directions, rows_along
from steadfit.support.types import Array, Mask

LEVEL = 0.05  # of Hausman's test
SEPARATED = 0.25  # the least separation index of a group's residuals
FEW = 1 / 9  # of the rows
MOST_TESTED = 3  # groups

KEEPS_GROUP = "keeps a group of rows that is separated in the predictors and contradicts the other rows"
DROPS_GROUP = "rejects a group of rows that is separated in the predictors and pulls the fit"

# Fits the sample, some of whose rows have no leverage weight, starting from an earlier fit.
Refit = Callable[[Problem, Outcome], Outcome]


class Evidence(Enum):
    """That a group contradicts the bulk."""

    NONE = auto()
    WEAK = auto()  # the group stays, and the bulk's fit is an alternative
    STRONG = auto()


# From the bulk's fit, the fit of all rows, the group, and those of its rows that the latter keeps.
Criterion = Callable[[Outcome, Outcome, Group, Mask], Evidence]


@dataclass(frozen=True)
class Exclusion:
    """Takes the weight off a group's rows, except those that a factor level needs or that agree."""

    group: Group
    needed: Array  # the directions that only the group determines
    bulk: Guess | None = None  # the linear fit with which a row may agree

    def rows(self, block: Block) -> Mask:
        rows = self.group.rows(block) & ~rows_along(block, self.needed)
        return (
            rows & (block.standardised(self.bulk) > size_quantile(NEAR, block.parts)) if self.bulk else rows
        )

    def __call__(self, block: Block) -> Block:
        weights = 1.0 if block.leverage_weights is None else block.leverage_weights
        return replace(block, leverage_weights=np.where(self.rows(block), 0.0, weights))


@dataclass(frozen=True)
class Choice:
    """A fit of the sample, and the groups that it leaves out."""

    outcome: Outcome
    exclusions: tuple[Exclusion, ...] = ()

    def applied(self, problem: Problem) -> Problem:
        for exclusion in self.exclusions:
            problem = problem.derive(exclusion)
        return problem


def tested(
    problem: Problem, of_all: Outcome, hat: Hat, refit: Refit, criterion: Criterion
) -> tuple[Choice, dict[str, Choice]]:
    """The fit to take, and by their descriptions the others. `hat` is that of the central rows."""
    chosen, others, sample = Choice(of_all), dict[str, Choice](), problem.sample
    for group in [] if of_all.state.exact else _most_influential(far_groups(problem, hat), of_all):
        current, whole = chosen.applied(problem), chosen.outcome
        exclusion = Exclusion(group, lost_directions(problem, sample, ~group.rows(sample)))
        members = exclusion.rows(sample)
        rows = members & ~whole.problem.sample.rejected(whole.state.guess)
        if problem.is_linear and group.gap.is_steep and rows.sum() < OVERLAP * members.sum():
            # Rejected already, the group would still inflate the scale. A code should fit as a missing value.
            rejected = replace(exclusion, bulk=whole.state.guess)
            chosen = Choice(refit(current.derive(rejected), whole), (*chosen.exclusions, rejected))
            continue
        if not rows.any() or not differ(bulk := refit(current.derive(exclusion), whole), whole):
            continue
        evidence = criterion(bulk, whole, group, rows)
        # A count or a yes/no response agrees with a wrong predictor too often by chance.
        exclusion = replace(exclusion, bulk=bulk.state.guess if problem.is_linear else None)
        without = Choice(bulk, (*chosen.exclusions, exclusion))
        # Many scattered rows are more likely a long tail than errors.
        if evidence is Evidence.STRONG and (group.gap.index or members.mean() <= FEW):
            chosen, others = without, {KEEPS_GROUP: Choice(of_all)}
        elif evidence is not Evidence.NONE:
            others.setdefault(DROPS_GROUP, without)
    return chosen, others


def differ(bulk: Outcome, whole: Outcome) -> bool:
    """Hausman's test: whether the fit with further rows lies outside the errors of the fit without them."""
    inner, outer = bulk.state, whole.state
    change = np.linalg.norm(inner.solution.root @ (outer.guess.coef - inner.guess.coef))
    shares = np.linalg.svd(inner.solution.root @ outer.solution.whiten, compute_uv=False) ** 2
    informed = max(float(np.sum(1 - shares.clip(max=1))), 1.0)  # directions that the further rows bear on
    critical = special.chdtri(bulk.problem.sample.parts * informed, LEVEL) * bulk.problem.replication
    return bool(change > np.sqrt(critical) * (bulk.scale or inner.guess.scale))


def by_residuals(bulk: Outcome, _: Outcome, group: Group, rows: Mask) -> Evidence:
    """A linear model's criterion. Under a curved relation the far rows' residuals fan out from the bulk's.

    The residuals are studentised, since the bulk's fit extrapolates to them. Not so beyond a steep gap, as
    for a code: there they would only repeat Hausman's test, at a stricter level.
    """
    sample, state = bulk.problem.sample.take(rows), bulk.state
    sizes = sample.standardised(state.guess)
    if not group.gap.is_steep:
        sizes /= np.sqrt(1 + np.fmin(sample.squared_lengths(state.solution.whiten), 1e200))
    if np.median(sizes) <= state.guess.loss.rejection_point():
        return Evidence.NONE
    return Evidence.STRONG if separates(bulk, rows) else Evidence.WEAK


def separates(outcome: Outcome, rows: Mask) -> bool:
    """Whether their residuals are a compact group beyond a gap, and not a tail that fans out."""
    sample = outcome.problem.sample
    near, far = np.quantile(sample.standardised(outcome.state.guess)[rows], [OVERLAP, 1 - OVERLAP])
    return bool(separation_index(size_quantile(1 - OVERLAP, sample.parts), near, far) > SEPARATED)


def _most_influential(groups: Sequence[Group], outcome: Outcome) -> list[Group]:
    """By the width of a group's gap, and its share of the sum of squares in its own direction.

    Each set of rows comes once. One that is rejected already needs no test, unless its gap is steep.
    """
    sample, ranked = replace(outcome.problem.sample, prior=None), []
    kept = ~outcome.problem.sample.rejected(outcome.state.guess)
    for group in groups:
        squares = np.minimum(sample.squared_lengths(group.metric), 1e200)
        rows = np.sqrt(squares) > group.gap.middle
        if group.gap.is_steep or kept[rows].any():
            ranked.append(
                ((1 - 1 / group.gap.ratio) * squares[rows].sum() / squares.sum(), rows.tobytes(), group)
            )
    # Of those with the same rows the last stays: a compact one, with the highest rank.
    ranked.sort(key=lambda one: (one[2].gap.index is not None, one[0]))
    distinct = {one[1]: one for one in ranked}.values()
    return [group for _, _, group in sorted(distinct, key=itemgetter(0), reverse=True)[:MOST_TESTED]]
