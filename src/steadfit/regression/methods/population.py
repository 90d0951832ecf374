"""Any method on rows that have a multiplicity: sampling weights, or tallies too large to repeat.

The method runs unchanged on a pseudo-population, in which each row is repeated in proportion to its
multiplicity m. That gives the start, the scale s, the leverage weights v and any rejections. From there

    sum m v psi(r / s) x = 0

is solved on the rows themselves, so the rounding of the proportions does not reach the equation's weights.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.losses import Square
from steadfit.core.solver.irls import irls
from steadfit.regression.inputs.weights import most_repeated
from steadfit.regression.methods.method import Outcome
from steadfit.support.types import Floats, Indices, Mask

_MISPLACED = 0.01  # the share of the total weight that rounding may move to other rows
_FEWEST_FOR_TALLIES = 400_000  # rows
_TOLERANCE = 1e-6  # in standard errors


@dataclass(frozen=True)
class Population:
    rows: Block  # with their multiplicity
    copies: Indices  # of each row; at least one, so that every row gets its weights
    are_tallies: bool

    @classmethod
    def of(cls, rows: Block, *, are_tallies: bool) -> Self:
        """With as few copies as give the right proportions. Equal sampling weights get one each."""
        assert rows.multiplicity is not None
        shares, total = rows.multiplicity / rows.multiplicity.sum(), len(rows)
        if are_tallies:
            total = max(total, min(_FEWEST_FOR_TALLIES, most_repeated(rows)))
        while True:
            # The first rounding keeps a tie from depending on a common factor of the weights.
            copies = np.maximum(np.rint(np.round(shares * total, 6)), 1)
            total *= 2
            if np.abs(copies / copies.sum() - shares).sum() / 2 <= _MISPLACED or total > most_repeated(rows):
                return cls(rows, copies.astype(np.int64), are_tallies)

    @property
    def places(self) -> Indices:
        """Of each copy among the rows."""
        return np.repeat(np.arange(len(self.rows)), self.copies)

    @property
    def observed(self) -> Block:
        """The rows, each counting as often as it was observed."""
        return self.rows if self.are_tallies else replace(self.rows, multiplicity=None, leverage_weights=None)

    def repeated(self) -> Block:
        return replace(self.rows, multiplicity=None, leverage_weights=None).take(self.places)

    @property
    def replication(self) -> float:
        """Copies for each independent observation."""
        assert self.rows.multiplicity is not None
        weights, total = self.rows.multiplicity, float(self.copies.sum())
        if self.are_tallies:
            return total / float(weights.sum())
        return total / max(effective_size(weights), min(2 * self.rows.p, len(weights)))

    def outcome(self, of_copies: Outcome) -> Outcome:
        """That of the rows themselves."""
        is_first = np.zeros(int(self.copies.sum()), bool)
        is_first[np.cumsum(self.copies) - self.copies] = True
        rows, weights = (
            Block.join(of_copies.problem.rows.map(partial(_some, is_first))),
            self.rows.multiplicity,
        )
        assert weights is not None
        own = 1.0 if rows.leverage_weights is None else rows.leverage_weights
        rows = replace(rows, multiplicity=weights, leverage_weights=own * weights, first=0)
        problem = replace(of_copies.problem.on(rows), replication=1.0)
        if not self.are_tallies:
            problem = replace(problem, tolerance=min(problem.tolerance, _TOLERANCE))
        before, scale = of_copies.state, of_copies.scale
        state = irls(problem, before.guess)
        if isinstance(state.guess.loss, Square) and problem.is_linear:
            scale = math.sqrt(state.solution.power / max(problem.size - rows.p, 1) / rows.parts)
        return replace(
            of_copies,
            problem=problem,
            state=replace(state, converged=state.converged and before.converged),
            scale=scale,
            earlier_steps=of_copies.earlier_steps + before.steps,
            # Details that have an entry for each row would describe the copies.
            details=None if hasattr(of_copies.details, "_for_input") else of_copies.details,
            alternatives=tuple(
                replace(one, outcome=self.outcome(one.outcome)) for one in of_copies.alternatives
            ),
        )


def effective_size(weights: Floats) -> float:
    """Kish's: the number of equally weighted rows whose mean is as precise."""
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))


def resampled(rows: Block, most: int) -> Block:
    """Unweighted rows that represent these: a systematic sample, as large as their information allows."""
    assert rows.multiplicity is not None
    ends = np.cumsum(rows.multiplicity)
    is_tallied = round(ends[-1]) > len(rows)  # sampling weights have a mean of 1
    size = round(min(ends[-1] if is_tallied else effective_size(rows.multiplicity), most))
    plain = replace(rows, multiplicity=None, leverage_weights=rows.own_leverage_weights)
    return plain.take(np.searchsorted(ends, (np.arange(size) + 0.5) * (ends[-1] / size)))


def _some(chosen: Mask, block: Block) -> Block:
    return block.take(chosen[block.first : block.first + len(block)])
