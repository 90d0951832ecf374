"""A centre with a covariance, fitted to chosen rows, and the distances that it gives."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.support.types import Floats, Mask

_FLAT = 1e-13  # the share of a column's variance that the columns before it must leave unexplained
_STORED = 4 * float(np.finfo(float).eps)  # the rounding error of a value, as a share of it


@dataclass(frozen=True, eq=False)
class Scatter:
    location: Floats
    covariance: Floats

    @classmethod
    def of(cls, x: Floats, rows: Mask) -> Self:
        """The mean and the plain covariance of these rows."""
        origin, count = x[np.argmax(rows)], int(np.count_nonzero(rows))
        plain = Guess.plain(x.shape[1] + 1)
        blocks = _blocks(x, origin, rows.astype(float))
        gram = np.sum(blocks.map(lambda block: block.cross_products(plain)[0][0]), axis=0)[1:-1, :-1]
        mean = gram[:, 0] / count
        return cls(origin + mean, (gram[:, 1:] - count * np.outer(mean, mean)) / max(count - 1, 1))

    def scaled(self, factor: float) -> Self:
        return replace(self, covariance=self.covariance * factor)

    @property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])

    def dependent_column(self) -> int | None:
        """The first column that is constant, or a linear function of those before it."""
        rest, variances = self.covariance.copy(), self.covariance.diagonal()
        noise = _FLAT * variances + (_STORED * self.location) ** 2
        for j in range(len(rest)):
            if rest[j, j] <= noise[j]:
                return j
            slopes = rest[j] / rest[j, j]
            rest -= np.outer(rest[j], slopes)
            noise += slopes**2 * noise[j]
        return None

    def squares(self, x: Floats) -> Floats:
        """Squared Mahalanobis distances. The covariance must be of full rank."""
        if not x.shape[1]:
            return np.zeros(len(x))
        units = np.sqrt(self.covariance.diagonal())
        root = np.linalg.cholesky(self.covariance / units / units[:, None])
        metric = np.vstack([np.zeros(len(units)), np.triu(np.linalg.inv(root).T) / units[:, None]])
        squares = _blocks(x, self.location).map(lambda block: block.squared_lengths(metric))
        return np.fmin(np.concatenate(squares), np.finfo(float).max)


def nearest(squares: Floats, h: int) -> Mask:
    """Exactly h rows, with the least squares."""
    edge = np.partition(squares, h - 1)[h - 1]
    rows = squares < edge
    rows[np.flatnonzero(squares == edge)[: h - np.count_nonzero(rows)]] = True
    return np.asarray(rows)


def _blocks(x: Floats, origin: Floats, weights: Floats | None = None) -> MemoryRows:
    centre = np.concatenate([[0], origin, [0]])
    return MemoryRows.cut(Block(x, np.zeros(len(x)), intercept=True, leverage_weights=weights, centre=centre))
