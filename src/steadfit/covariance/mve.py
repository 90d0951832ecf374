"""The minimum volume ellipsoid (Rousseeuw, 1984), with the scaling of Rousseeuw and van Zomeren (1990)."""

import math
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from steadfit.core import distributions
from steadfit.core.solver.subsets import EARLY_STEPS, FINALISTS, QUANTILE, STARTS, Subsets, covered_rows
from steadfit.covariance.central import CENTRAL
from steadfit.covariance.scatter import Scatter
from steadfit.covariance.starts import projection_starts, scatter_subsets
from steadfit.support.types import Floats, Mask

EXHAUSTIVE = 60_000  # the most sets of p + 1 rows that are all tried

_SMALL_SAMPLE = 15.0
_STEPS = 10
_ELEMENTAL_WORK, _MOST_ELEMENTAL = 5e5, 5_000  # random sets of p + 1 rows: times the rows, and in all
_SINGULAR = 1e-7


def best_rows(x: Floats, h: int, seed: int) -> Mask:
    """The rows whose mean and covariance shape the smallest ellipsoid that was found to hold h rows."""
    random = np.random.default_rng(seed)
    subsets, sampled = scatter_subsets(x, h, random)
    starts = np.concatenate([projection_starts(subsets), subsets.search(STARTS, random)])
    shapes = [
        subsets.support(one) for one in subsets.best(subsets.best(starts, EARLY_STEPS, FINALISTS), _STEPS, 3)
    ]
    volumes, (n, p) = replace(subsets, measure=QUANTILE), (subsets.n, x.shape[1])
    if Scatter.of(x[sampled], shapes[0]).dependent_column() is not None:
        shapes = shapes[:1]
    elif math.comb(n, p + 1) <= EXHAUSTIVE:
        every = np.fromiter(chain.from_iterable(combinations(range(n), p + 1)), np.int64)
        shapes = _best_elemental(volumes, every.reshape(-1, p + 1)) or shapes
    elif (count := min(int(_ELEMENTAL_WORK / n), _MOST_ELEMENTAL)) > STARTS:
        shapes += _best_elemental(volumes, np.argsort(random.random((count, n)), axis=1)[:, : p + 1])
    rows = np.zeros(len(x), bool)
    rows[sampled] = shapes[int(np.argmin(volumes.improve(volumes.fitted_to(shapes), 0)[1]))]
    return rows


def raw_scatter(x: Floats, rows: Mask, h: int, coverage: float = 0.5) -> Scatter:
    """The h-th squared distance is put at its chi-square quantile, and small samples are allowed for."""
    scatter, (n, p) = Scatter.of(x, rows), x.shape
    edge = np.partition(scatter.squares(x), h - 1)[h - 1]
    quantile = distributions.chi2_quantile(min(coverage, 1 - 0.5 / n), p)
    return scatter.scaled(edge / quantile * (1 + _SMALL_SAMPLE / (n - p)) ** 2)


def one_step_support(x: Floats, *, seed: int) -> Mask:
    """The rows whose mean and covariance are the one-step improvement. They may lie on a hyperplane."""
    x, h = np.ascontiguousarray(x), covered_rows(*x.shape)
    rows = best_rows(x, h, seed)
    if Scatter.of(x, rows).dependent_column() is not None:
        return rows
    return raw_scatter(x, rows, h).squares(x) <= distributions.chi2_quantile(CENTRAL, x.shape[1])


def _best_elemental(volumes: Subsets, sets: np.typing.NDArray[np.int64]) -> list[Mask]:
    """The best of these sets of p + 1 rows, unless all are flat."""
    rows = volumes.data.T[sets]
    roots = np.linalg.qr(rows, mode="r")
    solid = np.all(
        np.abs(np.diagonal(roots, axis1=1, axis2=2)) > _SINGULAR * np.abs(rows).max(axis=1), axis=1
    )
    if not solid.any():
        return []
    scores = volumes.improve(np.ascontiguousarray(np.linalg.inv(roots[solid]).swapaxes(1, 2)[:, 1:]), 0)[1]
    # Rounding must not choose among equals, or a change of units could change the answer.
    return [np.isin(np.arange(volumes.n), sets[solid][np.argmax(scores <= scores.min() + 1e-9)])]
