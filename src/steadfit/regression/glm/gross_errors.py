"""Gross errors in a count or an amount: residuals that are both isolated and improbable.

A family is fitted for its mean, to which a long tail and excess zeros belong. So a large residual alone
rejects no row. A gap must separate it from the other residuals, and a zero is never rejected for it.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self, cast

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.leverage.groups import gaps
from steadfit.core.solver.irls import State
from steadfit.support.types import Array, Floats, Mask

ISOLATED = 2.5  # the least ratio of the Pearson residuals across the gap
FALSE_ALARM = 0.05  # for all the rows together

_ALLOWANCE = 2.5  # standard errors of a row's linear predictor
_ORDINARY = 2.0  # a Pearson residual


@dataclass(frozen=True)
class Screen:
    """Marks a block's gross errors."""

    coef: Array
    limit: float  # the Pearson residual in the middle of the gap

    @classmethod
    def of(cls, problem: FamilyProblem, coef: Array) -> Self:
        """From all the problem's rows, of which only the large residuals are gathered."""
        if problem.sample.is_yes_or_no:  # a wrong one cannot be told from chance
            return cls(coef, np.inf)
        parts, counts = zip(*problem.rows.map(partial(_large_sizes, coef)), strict=True)
        large = np.concatenate(parts)
        sizes = np.append(large, np.full(min(sum(counts) - len(large), 4 * len(large)), _ORDINARY))
        return cls(coef, min((gap.middle for gap in gaps(sizes) if gap.ratio > ISOLATED), default=np.inf))

    def __call__(self, block: Block) -> Block:
        rows = cast(FamilyBlock, block)
        if self.limit == np.inf:
            return replace(rows, gross=None)
        return replace(rows, gross=_is_eligible(rows) & (rows.sizes(self.coef) > self.limit))


def confirmed(state: State, dispersion: float, n: int, block: Block) -> Block:
    """With only those gross errors that are improbable under the fit and the dispersion of the other rows."""
    rows = cast(FamilyBlock, block)
    if rows.gross is None:
        return rows
    gross = rows.gross.copy()
    gross[gross] = tails(rows.take(gross), state, dispersion) < FALSE_ALARM / n
    return replace(rows, gross=gross)


def tails(block: FamilyBlock, state: State, dispersion: float) -> Floats:
    """Two-sided p-values, at the nearest mean that the fit's own error allows. `dispersion` is its mean."""
    found, coef = np.ones(len(block)), state.guess.coef
    rows = np.flatnonzero(block.sizes(coef) > _ORDINARY)
    some = block.take(rows)
    if not len(rows):
        return found
    errors = np.sqrt(dispersion * replace(some, prior=None).squared_lengths(state.solution.whiten))
    side = np.sign(some.residuals(coef))
    mean = some.family.mean(some.linear(coef) + side * _ALLOWANCE * errors)
    tail = some.family.tail(some.y, mean, some.counts, some.dispersions(mean))
    found[rows] = np.where(side * (some.y - mean) > 0, np.minimum(2 * tail, 1), 1)
    return found


def _is_eligible(rows: FamilyBlock) -> Mask:
    return (rows.y > 0) | (rows.trials is not None)


def _large_sizes(coef: Array, block: Block) -> tuple[Floats, int]:
    rows = cast(FamilyBlock, block)
    sizes = np.minimum(rows.sizes(coef)[_is_eligible(rows) & (rows.rejecting_weights > 0)], 1e150)
    return sizes[sizes > _ORDINARY], len(sizes)
