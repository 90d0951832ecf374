"""Mallows's leverage weights, v = min(1, cutoff / t), which hold every row's hat value under a bound."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MappedRows
from steadfit.core.leverage.hat import Hat
from steadfit.core.solver.problem import Problem

BOUND = 5.0  # times the hat value that Gaussian rows reach, since real predictors have far longer tails

_MOST_ROUNDS = 30
_SETTLED = 0.01  # a round's relative change of the ellipsoid's volume


@dataclass(frozen=True)
class Mallows:
    quantile: float  # of the hat values of Gaussian rows
    fixed_cutoff: float | None = None  # in place of `BOUND` times that quantile

    def cutoff(self, hat: Hat, parts: int) -> float:
        found = hat.cutoff(self.quantile, parts)
        return found if found == np.inf else self.fixed_cutoff or BOUND * found

    def weighted(self, hat: Hat, block: Block) -> Block:
        """The block with its leverage weights. A row that was excluded stays so."""
        cutoff, weights = self.cutoff(hat, block.parts), np.ones(len(block))
        if cutoff < np.inf:
            weights = cutoff / np.maximum(hat.from_distances(block), cutoff)
        if block.leverage_weights is not None:
            weights *= block.leverage_weights
        return replace(block, leverage_weights=weights, is_bounded=True)

    def reweighted(
        self, problem: Problem, hat: Hat, fit: Guess | None = None, rounds: int = _MOST_ROUNDS
    ) -> Hat:
        """From this start, the hat matrix under its own leverage weights: an M-estimate of scatter.

        The residual weights of `fit` multiply them, so that its outliers do not mask other rows.
        """
        for _ in range(rounds):
            rows = MappedRows(problem.rows, partial(self._for_scatter, hat, fit))
            before, hat = hat, Hat.of_rows(replace(problem, rows=rows))
            if abs(hat.log_volume - before.log_volume) <= _SETTLED:
                break
        return hat

    def _for_scatter(self, hat: Hat, fit: Guess | None, block: Block) -> Block:
        """Prior weights have no part: a row is not far for being precise."""
        block = self.weighted(hat, block)
        if fit is not None:
            assert block.leverage_weights is not None
            # A row whose instruments alone are outlying agrees with any fit, so its weight must redescend.
            weights = block.weights(fit) * (1 if block.z is None else block.leverage_weights)
            block = replace(block, leverage_weights=weights)
        return replace(block, prior=None)
