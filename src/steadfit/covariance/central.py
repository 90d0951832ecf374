"""A quick split of rows into the bulk and the outlying, by robust distance. It guides regressions' starts."""

import numpy as np

from steadfit.core import laws
from steadfit.core.subsets import EARLY_STEPS, Subsets
from steadfit.core.types import Array, Mask
from steadfit.covariance.starts import projection_starts

CENTRAL = 0.975  # the share of clean Gaussian rows that count as the bulk

_SEARCH_ROWS = 1_000
_SEARCH_ROWS_PER_COLUMN = 60
_RANDOM_STARTS = 20
_FINALISTS, _STEPS = 3, 10


def central_rows(columns: Array, *, about_zero: bool, seed: int) -> Mask:
    """The rows within the `CENTRAL` quantile of a reweighted MCD, from a short search."""
    n, dof = len(columns), columns.view(float).shape[1]
    table = columns if about_zero else np.column_stack([np.ones(n), columns])
    subsets = Subsets.of(table, given=int(not about_zero), h=(n + table.shape[1]) // 2, is_regression=False)
    random, size = np.random.default_rng(seed), max(_SEARCH_ROWS, _SEARCH_ROWS_PER_COLUMN * table.shape[1])
    part = subsets.take(random.choice(n, size, replace=False)) if n > size else subsets
    starts = np.concatenate([projection_starts(part), part.random_starts(_RANDOM_STARTS, random)])
    squares = subsets.squares(part.best(part.best(starts, EARLY_STEPS, _FINALISTS), _STEPS, 1)[0])

    limit = laws.chi2_quantile(CENTRAL, dof)
    central = squares <= np.median(squares) * limit / laws.chi2_quantile(0.5, dof)
    squares = subsets.squares(subsets.fitted_to([central])[0])
    return np.asarray(squares <= squares[central].mean() * limit / dof / laws.trimmed_variance(CENTRAL, dof))
