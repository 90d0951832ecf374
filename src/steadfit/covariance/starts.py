"""Starts for the scatter search that need no luck. Each is a set of rows, and is affine equivariant.

A random start must miss every outlier, which is unlikely in many dimensions. But a cluster of outliers
makes some projection of the whitened rows skewed or flat, and the rows near its median are then clean.
"""

import numpy as np

from steadfit.core.columns import medians
from steadfit.core.subsets import Subsets
from steadfit.core.types import Floats, Indices, Mask

SEARCHED_ROWS = 10_000

_SEARCHED_ROWS_PER_COLUMN = 50
_PURSUIT_STEPS = 12
_PURSUIT_ROWS = 5_000
_CENTRAL_SHARE = 0.975  # the rest are left out of the moments, which a few wild rows would rule


def scatter_subsets(x: Floats, h: int, random: np.random.Generator) -> tuple[Subsets, Indices]:
    """The search for a scatter, and the rows that it covers: all of them, or a sample of a large table."""
    n, size = len(x), max(SEARCHED_ROWS, _SEARCHED_ROWS_PER_COLUMN * x.shape[1])
    rows = np.sort(random.choice(n, size, replace=False)) if n > 2 * size else np.arange(n)
    table = np.column_stack([np.ones(len(rows)), x[rows] - medians(x[rows])])
    return Subsets.of(table, given=1, h=-(-h * len(rows) // n), is_regression=False), rows


def projection_starts(subsets: Subsets) -> Floats:
    """Candidates fitted to all rows, and to the central half of each telling view."""
    halves = [_near_median(view, subsets.h) for view in telling_views(subsets)]
    return subsets.fitted_to([np.ones(subsets.n, bool), *halves])


def telling_views(subsets: Subsets) -> Floats:
    """(2, rows): the rows along their most skewed and their flattest direction."""
    some = subsets
    if subsets.n > _PURSUIT_ROWS:
        some = subsets.take(np.linspace(0, subsets.n - 1, _PURSUIT_ROWS).astype(np.int64))
    squares = some.squares(some.fitted_to([np.ones(some.n, bool)])[0])
    central = squares <= np.sort(squares)[int(_CENTRAL_SHARE * some.n)]
    whiten = some.fitted_to([central])[0] * np.sqrt(central.sum())
    white = np.clip(whiten @ some.data[:, central], -1e50, 1e50)
    return np.asarray(np.array([_skewed(white), _flat(white)]) @ whiten @ subsets.data)


def _skewed(white: Floats) -> Floats:
    direction = _unit(white @ np.square(white).sum(axis=0))
    for _ in range(_PURSUIT_STEPS):
        direction = _unit(white @ np.square(direction @ white))
    return direction


def _flat(white: Floats) -> Floats:
    """Fixed-point steps towards the least kurtosis, from the least eigenvector of the fourth moments."""
    direction: Floats = np.linalg.eigh(white * np.square(white).sum(axis=0) @ white.T)[1][:, 0]
    for _ in range(_PURSUIT_STEPS):
        along = direction @ white
        direction = _unit(3 * direction - white @ (along * along * along) / len(along))
    return direction


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / (np.linalg.norm(vector) or 1.0))


def _near_median(values: Floats, h: int) -> Mask:
    distances = np.abs(values - np.median(values))
    return np.asarray(distances <= np.partition(distances, h - 1)[h - 1])
