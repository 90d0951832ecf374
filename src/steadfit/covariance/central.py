"""A quick split of rows into the bulk and the outlying, by robust distance. It guides regressions' starts."""

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.quantiles import quantile
from steadfit.core.solver.subsets import EARLY_STEPS, GROUP_ROWS_PER_COLUMN, Subsets
from steadfit.covariance.starts import projection_starts, scatter_subsets, telling_views
from steadfit.support.types import Array, Floats, Mask

CENTRAL = 0.975  # the share of clean Gaussian rows that count as the bulk

_SEARCH_ROWS = 500
_SEARCH_ROWS_PER_COLUMN = 60
_RANDOM_STARTS = 20
_FINALISTS, _STEPS = 3, 10
_WIDE = 30  # columns; among so many, the equivariant views can miss what one column shows plainly
_SPARSE, _FEWEST, _REWEIGHTINGS = (5, 30), 50, 3  # rows for each column, and in all
_WELL_APART, _MUCH = 4.0, 0.25  # in the same lengths; a share of the support
_APART = 2.0  # lengths of a view's shortest half: 2.7 standard deviations of clean rows


def central_rows(columns: Array, *, about_zero: bool, seed: int) -> Mask:
    """The rows within the `CENTRAL` quantile of a reweighted MCD, from a short search."""
    n, dof = len(columns), columns.view(float).shape[1]
    table = columns if about_zero else np.column_stack([np.ones(n), columns])
    subsets = Subsets.of(table, given=int(not about_zero), h=(n + table.shape[1]) // 2, is_regression=False)
    random, size = np.random.default_rng(seed), max(_SEARCH_ROWS, _SEARCH_ROWS_PER_COLUMN * table.shape[1])
    views = telling_views(subsets)
    apart = _apart(views if dof < _WIDE else np.vstack([views, columns.view(float).T]))
    together = np.flatnonzero(~apart)
    together = together if len(together) >= subsets.h else np.arange(n)
    size = GROUP_ROWS_PER_COLUMN * table.shape[1] if subsets.is_wide else size
    searched = random.choice(together, size, replace=False) if len(together) > size else together
    part = subsets.take(searched)
    starts = projection_starts(part, views[:, searched])
    if subsets.is_wide:  # further steps would only fit the noise
        best = part.best(part.best(starts, 0, 1), EARLY_STEPS, 1)
    else:
        starts = np.concatenate([starts, part.random_starts(_RANDOM_STARTS, random)])
        best = part.best(part.best(starts, EARLY_STEPS, _FINALISTS), _STEPS, 1)
    squares = subsets.squares(best[0])

    limit = distributions.chi2_quantile(CENTRAL, dof)
    central = squares <= quantile(squares[together], 0.5) * limit / distributions.chi2_quantile(0.5, dof)
    # Among many columns one view adds little to a distance, and a cluster would creep back row by row.
    eligible = ~apart if dof >= _WIDE and len(together) < n else True
    central &= eligible
    limit /= distributions.trimmed_variance(CENTRAL, dof)
    is_sparse = max(_SPARSE[0] * dof, _FEWEST) < n < max(_SPARSE[1] * dof, _SEARCH_ROWS)
    for _ in range(_REWEIGHTINGS if is_sparse else 1):
        squares = subsets.squares(subsets.fitted_to([central])[0])
        # A row looks far just for being left out, so judge it as if it were in (Sherman and Morrison).
        shrinking = np.where(central, 1, max(1 - is_sparse * limit / central.sum(), 1 / 2))
        central = eligible & (squares * shrinking <= limit * squares[central].mean() / dof)
    return np.asarray(central)


def without_far_cluster(x: Floats, support: Mask, seed: int) -> Floats | None:
    """If much of a scatter's support stands well apart from most rows, those rows, or a sample of them."""
    subsets, rows = scatter_subsets(x, int(support.sum()), np.random.default_rng(seed))
    white = subsets.fitted_to([np.ones(subsets.n, bool)])[0] @ subsets.data
    of_support = np.atleast_2d(np.cov(white[:, support[rows]]))
    longest = np.linalg.eigh(of_support)[1][:, -1] @ white
    rough = (_split(view)[1] for view in (*telling_views(subsets), longest))
    sharpened = (_split((white @ far) @ white) for far in rough)  # by Fisher's discriminant
    gap, far = max(sharpened, key=lambda found: found[0])
    return x[rows[~far]] if gap > _WELL_APART and far[support[rows]].mean() > _MUCH else None


def _apart(views: Floats) -> Mask:
    """The rows that the clearer view sets apart. The MCD itself would prefer a tight cluster to the bulk."""
    return max(map(_split, views), key=lambda found: found[0])[1]


def _split(view: Floats) -> tuple[float, Mask]:
    """The rows far from the view's shortest half, and by how many of its lengths most of them are."""
    ordered, half = np.sort(view), len(view) // 2
    low = int(np.argmin(ordered[half:] - ordered[:-half]))
    length = ordered[low + half] - ordered[low]
    offsets = np.abs(view - (ordered[low] + ordered[low + half]) / 2)
    far = offsets > _APART * length
    return quantile(offsets[far], 0.25) / length if length and far.any() else 0.0, far
