"""A regression made ready for an estimator: centred, of full rank, and with a sample to search on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from steadfit.core import columns
from steadfit.core.block import Block, Guess
from steadfit.core.errors import InputError
from steadfit.core.losses import Square
from steadfit.core.rows import MemoryRows, Rows
from steadfit.core.solve import solve
from steadfit.core.types import Array, Floats, Mask

SAMPLE_ROWS = (4_000, 20_000)  # the least and the most; between them, a sixteenth of the rows
ROWS_PER_COEFFICIENT = 40  # wide tables get a larger sample
ROWS_PER_LEVEL = 12  # of a rare factor level, in any sample

# The last step's length, in standard errors. A large table's are so small that further passes buy nothing.
_TIGHT, _LOOSE = 1e-8, 1e-2
_EPSILON = float(np.finfo(float).eps)
_GLANCE = 1_000  # rows that are enough to tell a column's centre, size and kind


@dataclass(frozen=True)
class Problem:
    """The rows, and what is fixed about them. Masks and sizes follow the layout of a `Block`'s row."""

    rows: Rows
    sample: Block  # in memory; all the rows, in order, if they are few
    continuous: Mask  # the columns of x and z that count for leverage
    spread: Floats  # each column's typical distance from its centre
    aliased: Mask  # of the user's coefficients; these are not in the rows
    seed: int
    tolerance: float

    @property
    def is_sampled(self) -> bool:
        return len(self.sample) < self.rows.n

    @property
    def factor_columns(self) -> Mask:
        """Of the coefficients: those that are neither continuous nor the intercept."""
        p = self.sample.p
        return np.asarray(~self.continuous[:p] & (np.arange(p) >= self.sample.intercept))

    def on(self, block: Block) -> Self:
        """The same problem on other rows, held in memory."""
        return replace(self, rows=MemoryRows.cut(block), sample=block)

    def rounding_error(self, coef: Array) -> float:
        """The size of a residual that is no more than the rounding of the data and of the arithmetic."""
        factors, sample = np.append(np.abs(coef), 1), self.sample
        stored = 0.0 if sample.centre is None else factors @ np.abs(sample.centre[: len(factors)])
        size = 256 * factors @ self.spread[: len(factors)] + 2 * stored * self.spread[0]
        return max(_EPSILON * float(size), 1e-150)

    def uncentring(self) -> tuple[Array, Array]:
        """(matrix, shift): the user's coefficients are `matrix @ coef + shift`, with 0 for aliased ones."""
        p, centre = self.sample.p, self.sample.centre
        matrix, shift = np.eye(p, dtype=self.sample.y.dtype), np.zeros(p, self.sample.y.dtype)
        if centre is not None:
            matrix[0, 1:], shift[0] = -centre[1:p], centre[p]
        embed = np.eye(len(self.aliased))[:, ~self.aliased]
        return embed @ matrix, embed @ shift


def prepare(rows: Rows, *, continuous: Mask | None = None, seed: int = 0) -> Problem:
    """Centre the columns, drop the aliased ones, and draw the sample.

    `continuous` has an entry for each column of x; False keeps the column out of the leverage weights.
    """
    sample = _draw(rows, seed)
    glance = sample if len(sample) < 2 * _GLANCE else sample.take(slice(None, None, len(sample) // _GLANCE))
    p, intercept = sample.p, sample.intercept
    table = replace(glance, prior=None).table()
    kinds = columns.continuous_columns(table)
    kinds[p] = False
    if continuous is not None:
        kinds[intercept:p] &= continuous
        if sample.width == 2 * p + 1:  # each predictor has its own instrument
            kinds[p + 1 + intercept :] &= continuous
    centre = columns.medians(table) if intercept else None
    if centre is not None:
        centre[0] = centre[p + 1 : p + 2] = 0
        rows, sample = rows.derive(lambda b: replace(b, centre=centre)), replace(sample, centre=centre)
    spread = columns.typical_sizes(replace(glance, centre=centre).table())

    aliased = columns.aliased_columns(rows, sample, spread)
    if aliased.all():
        raise InputError("there is nothing to fit: every predictor is zero, and there is no intercept")
    if aliased.any():
        keep = np.append(~aliased, np.ones(sample.width - p, bool))
        rows, sample = rows.derive(lambda b: _with_columns(b, keep)), _with_columns(sample, keep)
        kinds, spread = kinds[keep], spread[keep]
    if rows.n <= sample.p:
        raise InputError(f"too few rows: {rows.n} for {sample.p} coefficients; a fit needs more rows than that")

    tolerance = _LOOSE if len(sample) < rows.n else _TIGHT
    problem = Problem(rows, sample, kinds, spread, aliased, seed, tolerance)
    if problem.is_sampled and problem.factor_columns.any():
        problem = replace(problem, sample=_draw(rows, seed, level_metric(problem)))
    return problem


def level_metric(problem: Problem) -> Array:
    """A matrix under which a row's squared length is about one over the size of its factor level."""
    p = problem.sample.p
    keep = np.append(~problem.continuous[:p], True)
    factors = problem.rows.derive(lambda b: _with_columns(replace(b, z=None), keep))
    whiten = solve(factors, Guess(np.zeros(keep.sum() - 1, problem.sample.y.dtype), Square())).whiten
    return np.asarray(np.eye(p)[:, keep[:p]] @ whiten)


def _with_columns(block: Block, keep: Mask) -> Block:
    x = np.ascontiguousarray(block.x[:, keep[block.intercept : block.p]])
    return replace(block, x=x, centre=None if block.centre is None else block.centre[: len(keep)][keep])


def _draw(rows: Rows, seed: int, levels: Array | None = None) -> Block:
    """Random rows, in their order, with enough of each factor level if their metric is given."""

    def from_block(block: Block) -> Block:
        size = max(np.clip(rows.n // 16, *SAMPLE_ROWS), ROWS_PER_COEFFICIENT * block.p)
        if rows.n <= 2 * size:
            return block
        random = np.random.default_rng([seed, len(block)])
        chance = size / rows.n + (0 if levels is None else ROWS_PER_LEVEL * block.squared_lengths(levels))
        # Blocks of one length share their random numbers; the roll keeps a periodic table from aliasing.
        shift = 0 if block.groups is None or not len(block) else int(block.groups[0])
        return block.take(np.flatnonzero(np.roll(random.random(len(block)), shift) < chance))

    blocks = rows.map(from_block)
    return blocks[0] if len(blocks) == 1 else Block.join(blocks)
