"""What kind of column each predictor is: continuous, part of a factor, or a combination of earlier ones."""

from dataclasses import replace
from functools import reduce

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.core.solver.solve import cholesky_basis, triangular_factor
from steadfit.support.types import Array, Floats, Mask

_ALIASED = 1e-10  # the share of a column's length that must be its own
_FAR = 1e3  # in typical deviations
_EPSILON = float(np.finfo(float).eps)


def medians(columns: Array) -> Array:
    """Of each column; for complex columns, of each part. Each is one of the column's own values."""
    parts = np.ascontiguousarray(columns).view(float).T.copy()
    parts.partition(len(columns) // 2, axis=1)
    return parts[:, len(columns) // 2].copy().view(columns.dtype)


def typical_sizes(columns: Array) -> Floats:
    """The median modulus of each column, or its least nonzero one if most are zero; 0 if all are."""
    sizes = np.abs(columns)
    typical = medians(sizes)
    for j in np.flatnonzero(typical == 0):
        nonzero = sizes[sizes[:, j] > 0, j]
        typical[j] = nonzero.min() if len(nonzero) else 0.0
    return typical


def column_kinds(columns: Array) -> tuple[Mask, Mask]:
    """(indicators, continuous). An indicator has at most two values.

    A column is neither if it is mostly one value, or is the product of an indicator and another column.
    """
    common = columns == medians(columns)
    first_other = columns[np.argmin(common, axis=0), np.arange(columns.shape[1])]
    indicators = np.asarray(np.all(common | (columns == first_other), axis=0))
    continuous = ~indicators & (2 * np.count_nonzero(common, axis=0) <= len(columns))
    zeros = columns == 0
    zero_counts = np.count_nonzero(zeros, axis=0)
    absent = zeros[:, indicators & (zero_counts > 1)]
    for j in np.flatnonzero(continuous & (zero_counts > 1)):
        continuous[j] = not np.any(np.all(zeros[:, j, None] >= absent, axis=0))
    return indicators, continuous


def aliased_columns(rows: Rows, like: Block, spread: Floats) -> Mask:
    """The coefficients whose column is a combination of those before it. `like` is a sample of the rows."""
    p = like.p
    plain = Guess.plain(p, like.y.dtype)

    def is_regular(some: Rows) -> bool:
        grams = some.map(lambda block: block.without_instruments().cross_products(plain)[0][0, :p, :p])
        return cholesky_basis(reduce(np.add, grams)) is not None

    # More rows cannot lower the rank.
    if is_regular(MemoryRows.cut(like)) or (rows.n > len(like) and is_regular(rows)):
        return np.zeros(p, bool)

    def level_rows(block: Block) -> Block:
        """One extreme row makes its columns look parallel. Shrinking a row changes no rank."""
        block = replace(block.without_instruments(), prior=None)
        units = np.where(spread[:p] > 0, spread[:p], np.inf)
        reach = np.abs(block.table()[:, :p] / units).max(axis=1)
        return replace(block, prior=1 / np.maximum(reach / _FAR, 1) ** 2)

    factor = triangular_factor(rows.derive(level_rows), plain)[:, :p]
    offsets = np.zeros(p) if like.centre is None else np.abs(like.centre[:p])
    return _dependent(factor, 4 * _EPSILON * np.sqrt(rows.n) * offsets)


def _dependent(factor: Array, noise: Floats) -> Mask:
    """Gram-Schmidt in order. `noise` is the length of the rounding error in the user's own columns."""
    lengths = np.linalg.norm(factor, axis=0)
    basis, aliased = np.zeros((len(factor), 0), factor.dtype), np.zeros(factor.shape[1], bool)
    inherited = 0.0
    for j, column in enumerate(factor.T):
        for _ in range(2):  # the second round removes what rounding left of the first
            column = column - basis @ (basis.conj().T @ column)
        own = np.linalg.norm(column)
        aliased[j] = own <= max(_ALIASED, inherited) * lengths[j] + noise[j]
        if not aliased[j]:
            basis = np.column_stack([basis, column / own])
            inherited = max(inherited, min(noise[j] / lengths[j], 1e-6))
    return aliased
