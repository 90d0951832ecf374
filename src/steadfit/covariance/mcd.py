"""The minimum covariance determinant (Rousseeuw, 1984; Rousseeuw and Van Driessen, 1999)."""

import numpy as np

from steadfit.core import distributions
from steadfit.core.solver.exchange import best_subset
from steadfit.core.solver.subsets import EARLY_STEPS, MAX_STEPS, effort
from steadfit.covariance.scatter import Scatter, nearest
from steadfit.covariance.starts import projection_starts, scatter_subsets
from steadfit.support.types import Floats, Mask

# For `distributions.selection_loss`, from benchmarks/calibrate.py. They fit its simulations to 2.4% and 5.1%.
RAW_LOSS = (3.53, 0.669, 1.054, 1.772)
REWEIGHTED_LOSS = (4.223, 0.707, 1.021, 1.304)

_ROWS_PER_START = 100  # Olive (2002): at least n/100 starts
_MOST_STARTS = 2_000
_LARGE, _LARGE_FINALISTS = 2_000, 3
_SETTLED = 1e-4  # the fall of a large table's log determinant in a step


def best_rows(x: Floats, h: int, seed: int) -> Mask:
    """The h rows whose covariance has the least determinant."""
    random = np.random.default_rng(seed)
    subsets, sampled = scatter_subsets(x, h, random)
    starts, finalists = effort(subsets)
    starts = max(starts, min(len(x) // _ROWS_PER_START, _MOST_STARTS))
    found = np.concatenate([projection_starts(subsets), subsets.search(starts, random, finalists=finalists)])
    if subsets.n > _LARGE:
        found = subsets.best(found, EARLY_STEPS, _LARGE_FINALISTS)
    rows = np.zeros(len(x), bool)
    rows[sampled] = best_subset(subsets, found, finalists)[1]
    return rows if len(sampled) == len(x) else _on_all_rows(x, rows, h)


def raw_scatter(x: Floats, rows: Mask) -> Scatter:
    """Consistent at the Gaussian, and as large in a small sample as the plain covariance is."""
    (n, p), h = x.shape, int(rows.sum())
    shrinkage = distributions.trimmed_variance(h / n, p) * distributions.selection_loss(n, p, h, RAW_LOSS)
    return Scatter.of(x, rows).scaled(1 / shrinkage)


def _on_all_rows(x: Floats, rows: Mask, h: int) -> Mask:
    """The last concentration steps of a large table, on the thread pool and with no copy of it."""
    last = np.inf
    for _ in range(MAX_STEPS):
        scatter = Scatter.of(x, rows)
        is_whole = np.count_nonzero(rows) == h
        if scatter.dependent_column() is not None or (is_whole and last - scatter.log_determinant < _SETTLED):
            break
        last = scatter.log_determinant if is_whole else np.inf
        rows = nearest(scatter.squares(x), h)
    return rows
