"""Mallows's weights, which hold every row's hat value under a bound.

As in `leverage`, only continuous columns count, after the indicators are regressed out. With instruments it
is they that carry a row's influence, and so they that count.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import cholesky_basis
from steadfit.support.types import Array, Floats

_RANK = 1e-12
_WELL_TOLD = 1e-2  # the share of a column's length that is its own
_FARTHEST = 1e100


@dataclass(frozen=True)
class Ellipsoid:
    """The predictors' weighted mean and covariance, as a metric."""

    metric: Array  # a row's squared length under it is its squared Mahalanobis distance
    rows: float  # the total weight
    intercept: bool

    @classmethod
    def of(cls, problem: Problem, products: Array, weight: float) -> Self:
        """From the weighted cross-products of the rows, in the layout of a `Block`."""
        p = problem.sample.p
        side = slice(p) if problem.sample.z is None else slice(p + 1, None)
        continuous, given, products = problem.continuous[side], problem.indicators[side], products[side, side]
        metric = np.eye(len(products), dtype=products.dtype)[:, continuous]
        lengths = np.sqrt(products.diagonal().real)
        levels = _whitening(products[given][:, given], lengths[given])
        metric[given] -= levels @ (levels.conj().T @ products[given][:, continuous])
        metric = metric @ _whitening(metric.conj().T @ products @ metric, lengths[continuous])
        return cls(metric * np.sqrt(weight), weight, bool(given.any()))

    @property
    def columns(self) -> int:
        return int(self.metric.shape[1] + self.intercept)

    def squared_distances(self, block: Block) -> Floats:
        if not self.metric.size:
            return np.zeros(len(block))
        side = block if block.z is None else block.instruments_as_predictors()
        return np.fmin(replace(side, prior=None).squared_lengths(self.metric), _FARTHEST)

    def towards(self, block: Block) -> Self:
        """Distance in the one direction in which these rows mostly lie. Each of them has the same say."""
        white = replace(block, prior=None).table()[:, : block.p] @ self.metric
        white /= np.maximum(np.hypot.reduce(np.abs(white), axis=1, initial=0, keepdims=True), 1)
        return replace(self, metric=self.metric @ np.linalg.eigh(white.conj().T @ white)[1][:, -1:])

    def cutoff(self, probability: float, parts: int) -> float:
        """A quantile of the hat value of Gaussian rows, in units of its mean."""
        if not self.metric.size or self.rows <= self.columns + 1:
            return np.inf
        return distributions.leverage_cutoff(probability, self.rows, self.columns, parts, self.intercept)

    def weights(self, block: Block, cutoff: float) -> Floats:
        """min(1, cutoff / t), where t is the row's hat value at full weight, in units of its mean."""
        if cutoff == np.inf:
            return np.ones(len(block))
        bound = cutoff * self.columns
        return np.asarray(bound / np.maximum(self.squared_distances(block) + self.intercept, bound))


def _whitening(products: Array, lengths: Floats) -> Array:
    """A matrix W with W^H products W = I, with a column for each direction that the rows determine."""
    # Where it can be had, a triangular one halves the work of each distance.
    if (basis := cholesky_basis(products)) and np.all(basis[1].diagonal().real > _WELL_TOLD * lengths):
        return basis[0]
    lengths = np.where(lengths > 0, lengths, np.inf)
    values, vectors = np.linalg.eigh(products / lengths / lengths[:, None])
    kept = values > _RANK
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]) / lengths[:, None])
