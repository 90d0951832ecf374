"""A regression made ready for an estimator: centred, of full rank, and with a sample to search on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.core.solver import columns
from steadfit.core.solver.solve import Solution, refined, solve
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Mask

SAMPLE_ROWS = (4_000, 20_000)  # the least and the most; between them, a sixteenth of the rows
ROWS_PER_COEFFICIENT = 40  # wide tables get a larger sample
ROWS_PER_LEVEL = 12  # of a rare factor level, in any sample

# The last step's length, in standard errors. A large table's are so small that further passes buy nothing.
TIGHT, LOOSE = 1e-8, 1e-2
MOST_STEPS = 1000
_WIDE = 100  # coefficients, from which the cross-products cost more than the two passes of a refinement
_LOOSE_ROWS = 10**6
_EPSILON = float(np.finfo(float).eps)
_SUBSAMPLE = 1_000  # rows that are enough to find a column's centre, size and kind
_SMALLEST_SPREAD = 1e-120  # the squares of smaller residuals would underflow


@dataclass(frozen=True)
class Problem:
    """The dense `Predictor`: the rows, and what is fixed about them.

    Masks and sizes follow the layout of a `Block`'s row.
    """

    rows: Rows
    sample: Block  # in memory; all the rows, in order, if they are few
    continuous: Mask  # the columns of x and z that count for leverage
    indicators: Mask  # the columns with at most two values, the intercept among them
    levels: Mask  # the columns of x that code factor levels, alone or in a product
    spread: Floats  # each column's typical distance from its centre
    aliased: Mask  # of the user's coefficients; these are not in the rows
    seed: int
    tolerance: float
    most_steps: int = MOST_STEPS  # of one run of IRLS
    replication: float = 1.0  # rows for each independent observation, in a pseudo-population

    @property
    def size(self) -> int:
        """The number of observations. Rows that have a multiplicity are all in the sample."""
        return self.rows.n if self.sample.multiplicity is None else round(self.sample.multiplicity.sum())

    @property
    def is_sampled(self) -> bool:
        return len(self.sample) < self.rows.n

    @property
    def units(self) -> Floats:
        """The spread of each coefficient's column, or 1 if it has none."""
        return np.where(self.spread > 0, self.spread, 1.0)[: self.sample.p]

    def on(self, block: Block) -> Self:
        """The same problem on other rows, held in memory."""
        return replace(self, rows=MemoryRows.cut(block), sample=block)

    def roughly(self) -> Self:
        """The problem on its sample, to be solved only well enough for a start."""
        return replace(self.on(self.sample), tolerance=LOOSE)

    def derive(self, change: Callable[[Block], Block]) -> Self:
        """The same problem with every block changed, as by new leverage weights."""
        sample = change(self.sample)
        return (
            replace(self, rows=self.rows.derive(change), sample=sample)
            if self.is_sampled
            else self.on(sample)
        )

    @property
    def is_linear(self) -> bool:
        return self.sample.is_linear

    def residuals_at(self, coef: Array) -> Self:
        return self

    def working(self, guess: Guess) -> tuple[Rows, Guess]:
        """The rows and the guess whose weighted least squares is the next step from this guess."""
        return self.rows, guess

    def step(self, guess: Guess) -> Solution:
        return solve(*self.working(guess))

    def approximate_step(self, guess: Guess, earlier: Solution) -> Solution | None:
        is_wide = self.sample.p >= _WIDE and self.sample.z is None
        return refined(*self.working(guess), earlier) if is_wide else None

    def limited(self, coef: Array, move: Array) -> Array:
        return move

    def rounding_error(self, coef: Array) -> float:
        """The size of a residual that is no more than the rounding of the data and of the arithmetic."""
        of_coef, of_y = self._roundings
        return max(float(np.abs(coef) @ of_coef) + of_y, 1e-150)

    @cached_property
    def _roundings(self) -> tuple[Floats, float]:
        """Of each column of x, and of y."""
        p, centre = self.sample.p, self.sample.centre
        stored = 0.0 if centre is None else 2 * np.abs(centre[: p + 1]) * self.spread[0]
        sizes = _EPSILON * (256 * self.spread[: p + 1] + stored)
        return sizes[:p], float(sizes[p])

    def uncentred(self, coef: Array) -> Array:
        """Coefficients as the user knows them."""
        matrix, shift = self.uncentring()
        return np.asarray(matrix @ coef + shift)

    def uncentring(self) -> tuple[Array, Array]:
        """(matrix, shift): the user's coefficients are `matrix @ coef + shift`, with 0 for aliased ones."""
        p, centre = self.sample.p, self.sample.centre
        matrix, shift = np.eye(p, dtype=self.sample.y.dtype), np.zeros(p, self.sample.y.dtype)
        if centre is not None:
            matrix[0, 1:], shift[0] = -centre[1:p], centre[p]
        embed = np.eye(len(self.aliased))[:, ~self.aliased]
        return embed @ matrix, embed @ shift


def prepare(
    rows: Rows, *, continuous: Mask | Sequence[bool] | None = None, seed: int = 0, may_saturate: bool = False
) -> Problem:
    """Centre the columns, drop the aliased ones, and draw the sample.

    `continuous` has an entry for each column of x, and may go on with those of z. False keeps the column
    out of the leverage weights. Counts have a known variance, so their model `may_saturate` the rows.
    """
    sample = _draw(rows, seed)
    rows = MemoryRows.cut(sample) if len(sample) == rows.n else rows
    subsample = sample if len(sample) < 2 * _SUBSAMPLE else sample.take(_scattered(len(sample)))
    p, intercept = sample.p, sample.intercept
    table = replace(subsample, prior=None).table()
    indicators, measured = columns.column_kinds(table)
    ones = np.all(table == table[0], axis=0) & (table[0] != 0)
    constant = ones & (np.cumsum(ones) == 1)  # the intercept. Any other has a level too rare to be seen here
    levels = ~measured & ~constant & (np.arange(sample.width) < p)
    measured[p] = False
    if continuous is not None:
        measured &= _in_layout(np.asarray(continuous, bool), sample)
    centre = columns.medians(table) if intercept else None
    if centre is not None:
        centre[0] = centre[p + 1 : p + 2] = 0
        rows, sample = rows.derive(lambda b: replace(b, centre=centre)), replace(sample, centre=centre)
    spread = columns.typical_sizes(replace(subsample, centre=centre).table())
    if np.any((spread > 0) & (spread < _SMALLEST_SPREAD)):
        raise InputError(
            f"a column's values differ by less than {_SMALLEST_SPREAD:g}: give it in smaller units"
        )

    aliased = columns.aliased_columns(rows, sample, spread)
    if aliased.all():
        raise InputError("there is nothing to fit: every predictor is zero, and there is no intercept")
    keep = np.append(~aliased, np.ones(sample.width - p, bool))
    if aliased.any():
        rows, sample = rows.derive(lambda b: b.with_columns(~aliased)), sample.with_columns(~aliased)
    if rows.n + may_saturate <= sample.p:
        raise InputError(f"too few rows: {rows.n} for {p} coefficients; a fit needs more rows than that")

    tolerance = float(np.clip(LOOSE * (rows.n / _LOOSE_ROWS) ** 2, TIGHT, LOOSE))
    kinds = measured[keep], indicators[keep], levels[keep]
    problem = Problem(rows, sample, *kinds, spread[keep], aliased, seed, tolerance)
    if problem.is_sampled and problem.levels.any():
        problem = replace(problem, sample=_draw(rows, seed, level_metric(problem)))
    return problem


def level_metric(problem: Problem) -> Array:
    """A matrix under which a row's squared length is about one over the size of its factor level."""
    p = problem.sample.p
    keep = (problem.levels | problem.indicators)[:p]
    factors = problem.rows.derive(lambda block: block.without_instruments().with_columns(keep))
    whiten = solve(factors, Guess.plain(int(keep.sum()), problem.sample.y.dtype)).whiten
    return np.asarray(np.eye(p)[:, keep] @ whiten)


def _in_layout(continuous: Mask, like: Block) -> Mask:
    columns_of_x = like.x.shape[1]
    of_x, of_z = continuous[:columns_of_x], continuous[columns_of_x:]
    allowed = np.ones(like.width, bool)
    allowed[like.intercept : like.p] = of_x
    if like.z is not None and (len(of_z) or like.z.shape[1] == columns_of_x):
        allowed[like.p + 1 + like.intercept :] = of_z if len(of_z) else of_x
    return allowed


def lots(seed: int, first: int, count: int) -> Floats:
    """A uniform number for each row from `first` on, which depends on the row's place alone.

    The stream is not `default_rng(seed)`'s, with which a user may have chosen the rows to contaminate.
    """
    return np.random.Generator(np.random.PCG64(seed).jumped().advance(first)).random(count)


def _scattered(n: int) -> Mask:
    """About `_SUBSAMPLE` rows, at no regular step, which could keep time with a designed table."""
    return np.asarray(lots(0, 0, n) < _SUBSAMPLE / n)


def _draw(rows: Rows, seed: int, levels: Array | None = None) -> Block:
    """Random rows, in their order, with enough of each factor level if their metric is given.

    The sample is the same however the rows are cut into blocks.
    """
    n = rows.n

    def from_block(block: Block) -> Block:
        size = max(np.clip(n // 16, *SAMPLE_ROWS), ROWS_PER_COEFFICIENT * block.p)
        if n <= 2 * size:
            return block
        chance = size / n + (0 if levels is None else ROWS_PER_LEVEL * block.squared_lengths(levels))
        return block.take(np.flatnonzero(lots(seed, block.first, len(block)) < chance))

    blocks = rows.map(from_block)
    return blocks[0] if len(blocks) == 1 else Block.join(blocks)
