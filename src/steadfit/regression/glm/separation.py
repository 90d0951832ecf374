"""Separation: some predictors tell a response exactly, so that their coefficients run off to infinity."""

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

_SURE = 1e-3  # the chance of any other outcome


class SeparationError(InputError):
    """Complete separation. `coef` are the user's coefficients of a plane that divides the responses."""

    def __init__(self, message: str, coef: Any = None) -> None:
        super().__init__(message)
        self.coef = coef


@dataclass(frozen=True)
class Separation:
    directions: Array  # columns span those in which the coefficients are infinite
    is_complete: bool  # no row is left in doubt


def separation(problem: Problem, state: State) -> Separation | None:
    """The directions that only rows of certain outcome determine."""
    if not cast(FamilyBlock, problem.sample).family.least_dispersion:
        return None
    plain = Guess.plain(problem.sample.p)
    for each in (problem.on(problem.sample), problem)[: 1 + problem.is_sampled]:
        doubtful = solve(each.rows.derive(partial(_in_doubt, state.guess)), plain)
        if len(doubtful.root) == problem.sample.p:
            return None
    if not any(problem.rows.map(lambda block: _is_sure(state.guess, block).any())):
        return None
    units = problem.units[:, None]
    free = np.linalg.svd(units * doubtful.undetermined)[0][:, : problem.sample.p - len(doubtful.root)]
    return Separation(free / units, doubtful.weight == 0)


def _is_sure(guess: Guess, block: Block) -> Mask:
    rows = cast(FamilyBlock, block)
    mean = rows.means(guess.coef)
    at_edge = (rows.y == 0) | (rows.family.variance(rows.y) == 0)
    return np.asarray(at_edge & (np.abs(rows.y - mean) * rows.counts < _SURE))


def _in_doubt(guess: Guess, block: Block) -> Block:
    # Far on the wrong side, a row has lost its say as surely as on the right one.
    counts = guess.loss.weight(block.standardised(guess)) * block.rejecting_weights > REJECTED * _SURE
    return cast(FamilyBlock, block).as_linear(block.y, (counts & ~_is_sure(guess, block)).astype(float))
