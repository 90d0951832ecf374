"""Which new rows have an estimable prediction, when some of the fitted columns are collinear.

A prediction is estimable if the row obeys the linear relations that hold among the fitted columns. Any other
row's prediction depends on which of the columns were left out.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import Rows
from steadfit.core.solver import columns
from steadfit.core.solver.solve import triangular_factor
from steadfit.support.types import Array, Floats, Mask

_TOLERANCE = 1e-6  # of the terms of a relation, as in R's predict.lm
_NEGLIGIBLE = 1e-11  # a term's share of its relation, below which it is rounding error
_ROUNDING = 16 * float(np.finfo(float).eps)
_MARGIN = 4.0  # times the most by which a fitted row misses a relation
_TYPICAL_ROWS = 1_000  # enough to find each column's centre and size
_FAR = 1e3  # in typical deviations


@dataclass(frozen=True, eq=False)
class Collinearity:
    """In the fitted rows `(row - centre) @ relations` is zero. Of the p coefficients, q are aliased."""

    centre: Array  # (p,)
    relations: Array  # (p, q)
    slack: Floats  # (q,), for the rounding of the user's own columns

    @classmethod
    def of(cls, rows: Rows, aliased: Mask) -> Self:
        """`rows` have all the user's columns, and are not centred."""
        typical = Block.join(rows.map(partial(_every, 1 + rows.n // _TYPICAL_ROWS)))
        p, plain = typical.p, Guess.plain(typical.p, typical.y.dtype)
        centre = columns.medians(typical.table()) * typical.intercept
        centre[0] = 0
        spread = columns.typical_sizes(typical.table() - centre)[:p]
        factor = triangular_factor(rows.derive(partial(_levelled, centre, spread)), plain)[:, :p]
        lengths = np.abs(factor).max(axis=0)
        lengths[lengths == 0] = 1
        relations = np.eye(p, dtype=factor.dtype)[:, aliased]
        mix = np.linalg.lstsq((factor / lengths)[:, ~aliased], (factor / lengths)[:, aliased], rcond=1e-14)[0]
        relations[~aliased] = np.where(np.abs(mix) > _NEGLIGIBLE, -mix, 0)
        relations *= lengths[aliased] / lengths[:, None]
        found = cls(centre[:p], relations, np.zeros(int(aliased.sum())))
        worst = np.max(rows.map(partial(_worst_misses, found)), axis=0)
        rounding = _ROUNDING * np.abs(found.centre) @ np.abs(relations)
        return replace(found, slack=_MARGIN * worst + _TOLERANCE * spread[aliased] + rounding)

    def misses(self, design: Array) -> Floats:
        """(rows, q): by how much each relation fails, beyond the tolerance. NaN for an incomplete row."""
        centred = design - self.centre
        allowed = _TOLERANCE * np.abs(centred) @ np.abs(self.relations) + self.slack
        return np.asarray(np.abs(centred @ self.relations) - allowed)


def _only_columns(block: Block) -> Block:
    return Block(block.x, block.y, intercept=block.intercept)


def _every(step: int, block: Block) -> Block:
    return _only_columns(block).take(np.arange(0, len(block), step))


def _levelled(centre: Array, spread: Floats, block: Block) -> Block:
    """An extreme row would take all the digits. Shrinking a row changes no relation."""
    block = replace(_only_columns(block), centre=centre)
    reach = np.abs(block.table()[:, : block.p] / np.where(spread > 0, spread, np.inf)).max(axis=1)
    return replace(block, prior=1 / np.maximum(reach / _FAR, 1) ** 2)


def _worst_misses(collinearity: Collinearity, block: Block) -> Floats:
    return np.asarray(collinearity.misses(_only_columns(block).table()[:, : block.p]).max(axis=0, initial=0))
