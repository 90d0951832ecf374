"""The distribution of a Wald statistic whose covariance comes from few clusters, or from a HAC window.

Under a working model of the errors, the estimated covariance V of q constraints is a sum over clusters of
s s^H, where the s are Gaussian with covariances P[g, h] that follow from the design.

1. The mean of V, against the true covariance, gives its bias.
2. V is taken as a sum of Wishart matrices whose weights are the eigenvalues of the matrix of the traces of P.
3. By Hotelling's argument the statistic is a chi-squared variable over what is left of V in one direction,
   given the other q - 1. A chi-squared distribution for that remainder gives an F distribution.

Newey and West's covariance is the mean of the cluster-robust ones over all ways to cut the series into runs
of lags + 1 periods. So runs are its clusters, and their weights are spread by the window's spectrum.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve_banded

from steadfit.core.covariances.dependence import run_edges
from steadfit.support.types import Array, Floats, Indices

_SINGULAR = 1e-8
_COUPLED, _COUPLED_ENTRIES = 100, 2**22  # the most clusters whose residuals are not taken as independent
_CUTS = 3  # of a series into runs
_FREQUENCIES = 8  # to a lobe of the window's spectrum
_LOBES = 64
# A cluster that informs one combination of the constraints adds more variance than a Wishart term, and as
# much rank. A power of 1 would match the variance, and 0 the rank; this one is calibrated by simulation.
_VARIANCE_POWER = 2 / 3
_BINS = 20  # to a factor of e, in which weights are merged
_LEVEL = 0.05
_LEAST_RANK = 0.5
_LARGEST = 1e7
_MOST_CORRELATION = 0.95


@dataclass(frozen=True)
class Reference:
    """The Wald statistic, over its constraints and times `factor`, is F with `dof` in the denominator."""

    factor: float
    dof: float


@dataclass(frozen=True)
class WorkingModel:
    """Errors of variance 1. Two rows that are k places apart have the correlation `shared * decay**k`.

    A cluster is one place with no neighbours, so its errors are equicorrelated. A series is AR(1).
    """

    places: Indices  # ascending
    shared: float
    decay: float

    @classmethod
    def of(cls, residuals: Array, places: Indices) -> Self:
        """By the mean products of the residuals within places, and between neighbouring places."""
        edges = run_edges(places)
        starts, sizes = edges[:-1], np.diff(edges)
        residuals = residuals / (np.sqrt(np.mean(np.abs(residuals) ** 2)) or 1)
        totals, squares = (np.add.reduceat(one, starts) for one in (residuals, np.abs(residuals) ** 2))
        tied, near, means = sizes > 1, np.diff(places[starts]) == 1, totals / sizes
        within = (np.abs(totals) ** 2 - squares)[tied] / (sizes * (sizes - 1))[tied]
        between = (means[1:] * means[:-1].conj()).real[near]
        lagged = max(between.mean(), 0) if near.any() else 0
        shared = min(max(within.mean(), lagged), _MOST_CORRELATION) if tied.any() else 1
        return cls(places, float(shared), float(min(lagged / (shared or 1), _MOST_CORRELATION)))

    def times(self, columns: Array, edges: Indices | None = None) -> Array:
        """The product with the correlation matrix; with `edges`, with only its blocks between them."""
        links = -(self.decay ** np.diff(self.places))
        if edges is not None:
            links[edges[1:-1] - 1] = 0
        ones = np.ones(len(columns))
        earlier = solve_banded((1, 0), np.array([ones, np.append(links, 0)]), columns)
        later = solve_banded((0, 1), np.array([np.append(0, links), ones]), columns)
        return np.asarray(columns + self.shared * (earlier + later - 2 * columns))


@dataclass(frozen=True)
class Clusters:
    """An orthonormal design whose rows are in clusters, and what a rule for the covariance does with them."""

    x: Array  # (n, p)
    w: Array  # (n, p): the residuals' covariance is the errors' less x w^H and w x^H
    edges: Indices
    scores: Array  # (n, p): a cluster's s is `scores^H @ residuals`, over its rows
    spread: Array  # (n, p): the covariance of that s is `scores^H @ spread`

    @classmethod
    def of(cls, x: Array, w: Array, model: WorkingModel, labels: Indices, factor: float | None) -> Self:
        """`labels` ascend. The rule is the sandwich times `factor`, or without one the jackknife."""
        edges = run_edges(labels)
        scores = _deletions(x, edges) if factor is None else np.sqrt(factor) * x
        spread = model.times(scores, edges)
        for rows in _by_size(edges):
            for left, right in ((x[rows], _adjoint(w[rows])), (w[rows], _adjoint(x[rows]))):
                is_tall = rows.shape[1] > x.shape[1]
                spread[rows] -= left @ (right @ scores[rows]) if is_tall else left @ right @ scores[rows]
        return cls(x, w, edges, scores, spread)

    def spectrum(self, directions: Array) -> tuple[Floats, float]:
        """The weights of the Wishart matrices, and the degrees of freedom of each."""
        scores, spread, q = self.scores @ directions, self.spread @ directions, directions.shape[1]
        traces = np.add.reduceat(np.sum(scores.conj() * spread, axis=1).real, self.edges[:-1])
        order = np.argsort(-traces, kind="stable")
        coupled, others = np.split(order, [np.clip(_COUPLED_ENTRIES // directions.size, 1, _COUPLED)])
        spans = [slice(self.edges[g], self.edges[g + 1]) for g in coupled]
        of_x, of_w = (
            np.array([(_adjoint(scores[k]) @ one[k]).ravel() for k in spans]) for one in (self.x, self.w)
        )
        half = of_x @ _adjoint(of_w)
        table = -half - _adjoint(half)
        np.fill_diagonal(table, traces[coupled])
        weights = np.append(np.linalg.eigvalsh(table), traces[others])
        if q == 1 or self.x.dtype.kind == "c":
            return weights, 1.0
        squares = 0.0
        for rows in _by_size(self.edges):
            left, right = _adjoint(scores[rows]), spread[rows]
            own = left @ right if rows.shape[1] > q else right @ left
            squares += np.sum(own * _adjoint(own))
        count = ((1 + 1 / q) / (1 + squares / max(float(traces @ traces), _SINGULAR**2))) ** _VARIANCE_POWER
        return weights / count, count


@dataclass(frozen=True)
class Design:
    """All that the distribution of a test depends on, but for its constraints."""

    cuts: Sequence[Clusters]
    lags: int
    true: Array  # (p, p): the covariance of the coefficients of the orthonormal design
    expected: Array  # the mean of its estimate
    pooled: Array  # the part of that which is taken from the common variance

    @classmethod
    def of(cls, x: Array, model: WorkingModel, lags: int, factor: float | None, *, pools: bool) -> Self:
        """`x` is orthonormal. With no lags the clusters are the model's places.

        `factor` is as for `Clusters`. If the rule `pools`, a row fitted exactly has the common variance.
        """
        correlated, width = model.times(x), lags + 1
        true = _adjoint(x) @ correlated
        w = correlated - x @ true / 2
        shifts = np.unique(((np.arange(_CUTS) + 0.5) * width / _CUTS).astype(int))
        cuts = [Clusters.of(x, w, model, (model.places + shift) // width, factor) for shift in shifts]
        alone = x[pools & (np.sum(np.abs(x) ** 2, axis=1) > 1 - _SINGULAR)]
        pooled = (factor or 1) * _adjoint(alone) @ alone
        expected = np.mean([_adjoint(cut.scores) @ cut.spread for cut in cuts], axis=0) + pooled
        return cls(cuts, lags, true, expected, pooled)

    def reference(self, constraints: Array) -> Reference | None:
        """For (p, q) constraints on the orthonormal design. None if they are too many to test."""
        directions, q = np.linalg.qr(constraints)[0], constraints.shape[1]
        means, axes = np.linalg.eigh(_adjoint(directions) @ self.expected @ directions)
        if means[0] < _SINGULAR:
            return None
        directions = directions @ axes / np.sqrt(means)
        inflation = float(np.vdot(directions, self.true @ directions).real / q)
        spectra = [cut.spectrum(directions) for cut in self.cuts]
        weights = np.concatenate([values for values, _ in spectra])
        counts = np.concatenate([np.full(len(values), count / len(spectra)) for values, count in spectra])
        (weights, counts), (gains, share) = _merged(weights, counts), _window(self.lags)
        rows, common = len(self.cuts[0].x), np.vdot(directions, self.pooled @ directions).real
        weights = np.append(np.outer(weights, gains), common / rows)
        counts = np.append(np.outer(counts, share), rows)
        left = _remainder(*_merged(weights, counts), q - 1)
        return left and Reference(left.factor / inflation, left.dof)


def _deletions(x: Array, edges: Indices) -> Array:
    """The scores of `jackknife.py`: x (1 - H)^-1 (1 - h), for a cluster's H and its share h."""
    scores, shares, count = np.empty_like(x), 0.0, len(edges) - 1
    for rows in _by_size(edges):
        own, is_tall = x[rows], rows.shape[1] > x.shape[1]
        hats, vectors = np.linalg.eigh(_adjoint(own) @ own if is_tall else own @ _adjoint(own))
        known = hats < 1 - _SINGULAR
        share = np.mean(hats * known, axis=1, keepdims=True)
        change = vectors * ((1 - share) / np.where(known, 1 - hats, np.inf))[:, None] @ _adjoint(vectors)
        scores[rows], shares = own @ change if is_tall else change @ own, shares + share.sum()
    return np.asarray(np.sqrt(count / max(count - shares, 1)) * scores)


def _window(lags: int) -> tuple[Floats, Floats]:
    """The spectrum of Bartlett's window (Fejer's kernel), and the degrees of freedom of its values."""
    if not lags:
        return np.ones(1), np.ones(1)
    width = lags + 1
    lobes = (np.arange(_FREQUENCIES * min(width, _LOBES) // 2) + 0.5) / _FREQUENCIES
    return (np.sinc(lobes) / np.sinc(lobes / width)) ** 2, np.full(len(lobes), 2 / _FREQUENCIES)


def _merged(weights: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Without the weights that are zero, and with those that are nearly equal as one."""
    used = weights > _SINGULAR * max(weights.max(), 0)
    bins = np.unique(np.round(_BINS * np.log(weights[used] / weights.max())), return_inverse=True)[1]
    totals, counts = (np.bincount(bins, one[used]).astype(float) for one in (weights * counts, counts))
    return totals / counts, counts


def _remainder(weights: Floats, counts: Floats, others: int) -> Reference | None:
    """A scaled chi-squared distribution for a weighted Wishart matrix in one direction, given the others.

    It has the remainder's mean, and its Laplace transform where that is `_LEVEL`. To match the variance
    instead, as Satterthwaite does, would make a test with unequal weights far too conservative.
    With n equal weights the result is Hotelling's: (n - others) / n, and n - others.
    """
    rank = counts.sum() - others
    if rank < _LEAST_RANK:
        return None
    weights = weights / (weights @ counts)

    def log_determinant(values: Floats) -> tuple[float, float]:
        """Of the other directions' matrix, but for a constant; and its remainder's mean. For large ranks."""
        if not others:
            return 0.0, 1.0
        low, high = values.min() * rank / others, float(counts @ values) / others
        t = _root(lambda t: others - float(counts @ (values / (values + t))), low, high)
        return counts @ np.log1p(values / t) + others * np.log(t), others * t

    start, mean = log_determinant(weights)
    target = -2 * np.log(_LEVEL)

    def miss(s: float) -> float:
        rest = log_determinant(weights / (1 + s * weights))[0] - start
        return float(counts @ np.log1p(s * weights) + rest - target)

    s = _root(miss, target / mean, _LARGEST / mean) * mean
    return Reference(float(mean), _root(lambda dof: dof * np.log1p(s / dof) - target, _LEAST_RANK, _LARGEST))


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function is zero, or else the nearer of the two positive limits."""
    from scipy.optimize import brentq  # slow to import

    def of_log(u: float) -> float:
        return rising(math.exp(u))

    ends = math.log(low), math.log(high)
    if of_log(ends[0]) >= 0:
        return low
    return high if of_log(ends[1]) <= 0 else math.exp(brentq(of_log, *ends, xtol=1e-13))


def _by_size(edges: Indices) -> Iterator[Indices]:
    """The rows of the clusters of each size, as (clusters, size)."""
    sizes = np.diff(edges)
    for size in np.unique(sizes):
        yield edges[:-1][sizes == size, None] + np.arange(size)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)
