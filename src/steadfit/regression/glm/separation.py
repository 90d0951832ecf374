"""Separation: some responses are predicted perfectly, so that some coefficients diverge."""

from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.losses import REJECTED
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Mask

_PERFECT = 1e-3  # the chance of any other outcome


class SeparationError(InputError):
    """Complete separation. `coef` are the user's coefficients of a plane that divides the responses."""

    def __init__(self, message: str, coef: Any = None) -> None:
        super().__init__(message)
        self.coef = coef


@dataclass(frozen=True)
class Separation:
    directions: Array  # columns span those in which the coefficients are infinite
    is_complete: bool  # every response is predicted perfectly


def separation(problem: Problem, state: State) -> Separation | None:
    """The directions that only rows of certain outcome determine."""
    if not cast(FamilyBlock, problem.sample).family.has_zeros:
        return None
    plain = Guess.plain(problem.sample.p)
    for each in (problem.on(problem.sample), problem)[: 1 + problem.is_sampled]:
        overlapping = solve(each.rows.derive(partial(_not_separated, state.guess)), plain)
        if len(overlapping.root) == problem.sample.p:
            return None
    if not any(problem.rows.map(lambda block: _is_predicted_perfectly(state.guess, block).any())):
        return None
    units = problem.units[:, None]
    free = np.linalg.svd(units * overlapping.undetermined)[0][:, : problem.sample.p - len(overlapping.root)]
    return Separation(free / units, overlapping.weight == 0)


def _is_predicted_perfectly(guess: Guess, block: Block) -> Mask:
    rows = cast(FamilyBlock, block)
    mean = rows.means(guess.coef)
    at_edge = (rows.y == 0) | (rows.family.variance(rows.y) == 0)
    return np.asarray(at_edge & (np.abs(rows.y - mean) * rows.counts < _PERFECT * guess.scale**2))


def _not_separated(guess: Guess, block: Block) -> Block:
    # Far on the wrong side, a row's weight is near zero, as it is far on the right one.
    counts = block.residual_weights(guess) * block.rejecting_weights > REJECTED * _PERFECT
    return cast(FamilyBlock, block).as_linear(
        block.y, (counts & ~_is_predicted_perfectly(guess, block)).astype(float)
    )
