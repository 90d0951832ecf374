"""The predictor of a generalised linear model: each step is that of its working response and weights."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Self, cast

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MappedRows, Rows
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Family
from steadfit.core.losses import Square
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Array

_FINEST = 1e-6  # standard errors; the distributions of large counts have no more digits
_LONGEST_MOVE = 5.0  # of any row's linear predictor in one step
_HALVINGS = 200


@dataclass(frozen=True)
class FamilyProblem(Problem):
    """Its rows are `FamilyBlock`s, and its sizes are those of the linear predictor, not of y."""

    sample: FamilyBlock

    @classmethod
    def of(cls, linear: Problem, family: Family) -> Self:
        problem = linear.derive(partial(FamilyBlock.of, family))
        parts = {one.name: getattr(problem, one.name) for one in fields(Problem)}
        parts |= {"spread": np.append(problem.spread[:-1], 1), "tolerance": max(problem.tolerance, _FINEST)}
        return cls(**parts)

    def as_linear(self, change: Callable[[FamilyBlock], Block]) -> Problem:
        """The dense problem of the plain blocks that `change` makes of these."""
        dense = Problem(**{one.name: getattr(self, one.name) for one in fields(Problem)})
        return dense.derive(cast(Callable[[Block], Block], change))

    def working(self, guess: Guess) -> tuple[Rows, Guess]:
        return MappedRows(self.rows, partial(_working_rows, guess)), Guess(guess.coef, Square())

    def limited(self, coef: Array, move: Array) -> Array:
        """Step halving. A row with no weight, or whose mean is at its limit, does not hold a step back."""
        sample, limits = self.sample, self.sample.family.limits
        before, change = sample.linear(coef), sample.product(move) * sample.is_counted
        for _ in range(_HALVINGS):
            felt = (before + change).clip(*limits) - before.clip(*limits)
            if np.abs(felt).max() <= _LONGEST_MOVE:
                break
            move, change = move / 2, change / 2
        return move


def _working_rows(guess: Guess, block: Block) -> Block:
    return cast(FamilyBlock, block).linearised(guess)
