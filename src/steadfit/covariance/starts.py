"""Starts for the scatter search that need no luck. Each is a set of rows, and is affine equivariant.

A random start must miss every outlier, which is unlikely in many dimensions. But a cluster of outliers
makes some projection of the whitened rows skewed or flat, and the rows near its median are then clean.
"""

import numpy as np

from steadfit.core.data.pieces import product_in_pieces
from steadfit.core.data.quantiles import quantile
from steadfit.core.solver.columns import medians
from steadfit.core.solver.subsets import Subsets
from steadfit.kernels.pursuit import pursue
from steadfit.support.types import Floats, Indices, Mask

SEARCHED_ROWS = 10_000

_SEARCHED_ROWS_PER_COLUMN = 50
_PURSUIT_STEPS = 12
_PURSUIT_ROWS, _PURSUIT_ROWS_PER_COLUMN = 1_000, 200
_CENTRAL_SHARE = 0.975  # the rest are left out of the moments, which a few wild rows would rule


def scatter_subsets(x: Floats, h: int, random: np.random.Generator) -> tuple[Subsets, Indices]:
    """The search for a scatter, and the rows that it covers: all of them, or a sample of a large table."""
    n, size = len(x), max(SEARCHED_ROWS, _SEARCHED_ROWS_PER_COLUMN * x.shape[1])
    rows = np.sort(random.choice(n, size, replace=False)) if n > 2 * size else np.arange(n)
    table = np.column_stack([np.ones(len(rows)), x[rows] - medians(x[rows])])
    return Subsets.of(table, given=1, h=-(-h * len(rows) // n), is_regression=False), rows


def projection_starts(subsets: Subsets, views: Floats | None = None) -> Floats:
    """Candidates fitted to all rows, and to the central half of each telling view."""
    halves = [_near_median(view, subsets.h) for view in (telling_views(subsets) if views is None else views)]
    return subsets.fitted_to([np.ones(subsets.n, bool), *halves])


def telling_views(subsets: Subsets) -> Floats:
    """(2, rows): the rows along their most skewed and their flattest direction."""
    some, most = subsets, max(_PURSUIT_ROWS, _PURSUIT_ROWS_PER_COLUMN * len(subsets.data))
    if subsets.n > most:
        some = subsets.take(np.sort(np.random.default_rng(0).choice(subsets.n, most, replace=False)))
    squares = some.squares(some.fitted_to([np.ones(some.n, bool)])[0])
    central = squares <= np.sort(squares)[int(_CENTRAL_SHARE * some.n)]
    whiten = some.fitted_to([central])[0] * np.sqrt(central.sum())
    white = product_in_pieces(whiten, some.data.compress(central, axis=1))
    white.clip(-1e50, 1e50, out=white)
    return np.asarray(_pursued(white) @ whiten @ subsets.data)


def _pursued(white: Floats) -> Floats:
    """Fixed-point steps towards the greatest skewness and the least kurtosis, from their moments' guesses."""
    lengths = np.sqrt(np.einsum("ij,ij->j", white, white))
    weighted = white * lengths
    directions = np.array([weighted @ lengths, np.linalg.eigh(weighted @ weighted.T)[1][:, 0]])
    pursue(white, _PURSUIT_STEPS, directions)
    return directions


def _near_median(values: Floats, h: int) -> Mask:
    distances = np.abs(values - quantile(values, 0.5))
    return np.asarray(distances <= np.partition(distances, h - 1)[h - 1])
