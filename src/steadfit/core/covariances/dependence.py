"""The covariance of a sum of scores, for rows that are independent, in groups, or in a time series.

Each kind sums what it can within a block, and then combines the blocks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.core.data.block import Block
from steadfit.support.types import Array, Indices

_LAGS_PER_ROOT, _MOST_LAGS = 1.3, 200


class Independent:
    def within(self, block: Block, scores: Array) -> Any:
        return _products(scores)

    def combine(self, blocks: Sequence[Any]) -> Array:
        return np.asarray(np.sum(blocks, axis=0))


class Grouped(Independent):
    """Liang and Zeger's cluster-robust form: it is the groups' totals that are independent."""

    def within(self, block: Block, scores: Array) -> Any:
        assert block.groups is not None
        starts = np.append(0, np.flatnonzero(np.diff(block.groups)) + 1)
        return _products(np.add.reduceat(scores, starts))


@dataclass(frozen=True)
class Serial:
    """Newey and West's: the product of two rows k places apart has the weight 1 - k / (lags + 1)."""

    lags: int

    def within(self, block: Block, scores: Array) -> tuple[Array, Indices, Array]:
        """The rows near the block's ends pair with other blocks', so their products are left to `combine`."""
        places = np.arange(block.first, block.first + len(block)) if block.places is None else block.places
        ends = (places < places[0] + self.lags) | (places > places[-1] - self.lags)
        inner = self._bartlett(places, scores) - self._bartlett(places[ends], scores[ends])
        return inner, places[ends], scores[ends]

    def combine(self, blocks: Sequence[tuple[Array, Indices, Array]]) -> Array:
        inner, places, scores = zip(*blocks, strict=True)
        across = self._bartlett(np.concatenate(places), np.concatenate(scores))
        return np.asarray(np.sum(inner, axis=0) + across)

    def dof(self, n: int) -> float:
        """The equivalent degrees of freedom of a Bartlett window."""
        return max(1.5 * n / (self.lags + 1), 1.0)

    def _bartlett(self, places: Indices, scores: Array) -> Array:
        """As the products of moving sums, so that the cost does not grow with the lags."""
        width = self.lags + 1
        steps = np.minimum(np.diff(places, prepend=places[:1] - width), width)
        series = np.zeros((steps.sum() + width, scores.shape[1]), scores.dtype)
        series[np.cumsum(steps)] = scores
        running = np.cumsum(series, axis=0)
        return _products(running[width:] - running[:-width]) / width


Dependence = Independent | Serial


def usual_lags(n: int) -> int:
    return min(int(_LAGS_PER_ROOT * math.sqrt(n)), n // 4, _MOST_LAGS)


def _products(scores: Array) -> Array:
    return np.asarray(scores.T @ scores.conj())
