"""The weighted hat matrix of the continuous columns: the one measure of leverage.

Indicators are regressed out first, so that neither a rare factor level nor one whose predictors have a
range of their own counts as leverage. What remains follows `distributions.hat_distribution`. Hat values t
are in units of their mean m/M, as in Chave and Thomson (2003).
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block, Guess
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import cholesky_basis
from steadfit.support.types import Array, Floats

ROUNDING = 1e-7  # of one less a hat value

_RANK = 1e-12
_WELL_DETERMINED = 1e-2  # the share of a column's length that is its own
_FARTHEST = 1e100


@dataclass(frozen=True)
class Hat:
    """Of the predictors, or of the instruments."""

    of_instruments: bool
    metric: Array  # a row's squared length under it is its squared Mahalanobis distance
    levels: Array  # the same is its hat value, for a weight of 1, among the indicators alone
    log_volume: float  # of the unit ellipsoid of the distances, up to a constant
    weight: float  # of all the rows
    full_prior: float | None = None  # less precise rows have less leverage; None if precision has no part

    @classmethod
    def _of_products(cls, problem: Problem, products: Array, weight: float, of_instruments: bool) -> Self:
        """From the weighted cross-products of the rows, in the layout of a `Block`."""
        side = slice(problem.sample.p + 1, None) if of_instruments else slice(problem.sample.p)
        continuous, given, products = problem.continuous[side], problem.indicators[side], products[side, side]
        identity, lengths = np.eye(len(products), dtype=products.dtype), np.sqrt(products.diagonal().real)
        levels = identity[:, given] @ _whitening(products[given][:, given], lengths[given])
        metric = identity[:, continuous] - levels @ (levels.conj().T @ products[:, continuous])
        whiten = _whitening(metric.conj().T @ products @ metric, lengths[continuous]) * np.sqrt(weight)
        log_volume = -float(np.log(np.abs(np.diagonal(np.linalg.qr(whiten, mode="r")))).sum())
        return cls(of_instruments, metric @ whiten, levels, log_volume, weight)

    @classmethod
    def of_rows(cls, problem: Problem) -> Self:
        """Under the rows' own weights. With instruments it is they that carry a row's influence."""
        return cls._of_products(problem, *_products(problem), problem.sample.z is not None)

    @classmethod
    def of_sample(cls, problem: Problem, weights: Floats) -> Self:
        """The same under these weights. Prior weights have no part: a row is not far for being precise."""
        return cls.of_rows(problem.on(replace(problem.sample, prior=None, leverage_weights=weights)))

    @property
    def intercept(self) -> bool:
        return bool(self.levels.size)

    @property
    def columns(self) -> int:
        """The paper's m: the continuous columns and the intercept."""
        return int(self.metric.shape[1] + self.intercept)

    @property
    def rows(self) -> float:
        """The paper's M, less the indicators that were regressed out."""
        return float(self.weight - self.levels.shape[1] + self.intercept)

    def cutoff(self, probability: float, parts: int) -> float:
        """The paper's chi: a quantile of t for Gaussian rows. Infinite if leverage cannot be measured."""
        if not self.metric.size or self.rows <= self.columns + 1:
            return np.inf
        return distributions.leverage_cutoff(probability, self.rows, self.columns, parts, self.intercept)

    def squared_distances(self, block: Block) -> Floats:
        return self._squared_lengths(block, self.metric)

    def from_distances(self, block: Block) -> Floats:
        """The t that goes with a row's Mahalanobis distance. Unlike a hat value it has no ceiling."""
        return (self.squared_distances(block) + self.intercept) / self.columns

    def actual(self, block: Block, weights: Floats) -> Floats:
        """The t of rows that had these weights when the matrix was estimated."""
        whole, given = (1 - weights * d for d in self._unweighted(block))
        return self._in_units(whole, given, weights)

    def potential(self, block: Block, weights: Floats | float) -> Floats:
        """The same, if the row had full weight."""
        whole, given = ((1 - weights * d) / (1 + (1 - weights) * d) for d in self._unweighted(block))
        return self._in_units(whole, given, 1.0)

    def odds(self, t: Floats) -> Floats:
        """h/(1 - h) in the units of t: the row's distance from the other rows."""
        return np.asarray(t / np.maximum(1 - t * self.columns / self.rows, ROUNDING**2))

    def _squared_lengths(self, block: Block, metric: Array) -> Floats:
        if not metric.size:
            return np.zeros(len(block))
        side = block.instruments_as_predictors() if self.of_instruments else block
        return np.fmin(_with_precisions(side, self.full_prior).squared_lengths(metric), _FARTHEST)

    def _unweighted(self, block: Block) -> tuple[Floats, Floats]:
        """Hat values for a weight of 1: among all the columns that count, and among the indicators."""
        given = self._squared_lengths(block, self.levels)
        return given + self.squared_distances(block) / self.weight, given

    def _in_units(self, rest: Floats, given_rest: Floats, weights: Floats | float) -> Floats:
        unexplained = np.minimum(np.maximum(rest, ROUNDING) / np.maximum(given_rest, ROUNDING), 1)
        hat = 1 - (1 - weights * self.intercept / self.rows) * unexplained
        return np.asarray(hat * self.rows / self.columns)


def hat_matrices(problem: Problem, weights: Floats) -> list[Hat]:
    """Of the sample's weighted regression: one for the predictors and one for the instruments.

    Each needs a continuous column. A prior weight above the median adds no leverage.
    """
    sample = problem.sample
    full_prior = None if sample.prior is None else float(np.median(sample.prior))
    sample = replace(_with_precisions(sample, full_prior), leverage_weights=weights)
    if sample.prior is not None:  # so that a row with the full prior has the leverage it would have without
        sample = replace(sample, prior=sample.prior / sample.prior.mean())
    products = _products(problem.on(sample))
    hats = (
        Hat._of_products(problem, *products, side) for side in (False, True)[: 1 + (sample.z is not None)]
    )
    return [
        replace(hat, full_prior=full_prior) for hat in hats if hat.metric.size and hat.rows > hat.columns + 1
    ]


def _with_precisions(block: Block, full_prior: float | None) -> Block:
    if block.prior is None:
        return block
    return replace(block, prior=None if full_prior is None else np.minimum(block.prior / full_prior, 1))


def _products(problem: Problem) -> tuple[Array, float]:
    plain = Guess.plain(problem.sample.p, problem.sample.y.dtype)
    products, totals = zip(*problem.rows.map(partial(Block.cross_products, guess=plain)), strict=True)
    return np.sum(products, axis=0)[0], float(np.sum(totals))


def _whitening(products: Array, lengths: Floats) -> Array:
    """A matrix W with W^H products W = I, with a column for each direction that the rows determine."""
    # Where it can be had, a triangular one halves the work of each distance.
    if (basis := cholesky_basis(products)) and np.all(basis[1].diagonal().real > _WELL_DETERMINED * lengths):
        return basis[0]
    lengths = np.where(lengths > 0, lengths, np.inf)
    values, vectors = np.linalg.eigh(products / lengths / lengths[:, None])
    kept = values > _RANK
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]) / lengths[:, None])
