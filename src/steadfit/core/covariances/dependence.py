"""The covariance of a sum of scores, for rows that are independent, in groups, or in a time series.

Each kind sums what it can within a block, and then combines the blocks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import Rows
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
        return _products(np.add.reduceat(scores, run_edges(block.groups)[:-1]))


@dataclass(frozen=True)
class Serial:
    """Newey and West's: the product of two rows k places apart has the weight 1 - k / (lags + 1).

    Rows can share a place, as in Driscoll and Kraay's form.
    """

    lags: int

    def within(self, block: Block, scores: Array) -> tuple[Array, Indices, Array]:
        """The rows near the block's ends pair with other blocks', so their products are left to `combine`."""
        places = np.arange(block.first, block.first + len(block)) if block.places is None else block.places
        ends = (places <= places[0] + self.lags) | (places >= places[-1] - self.lags)
        inner = self._bartlett(places, scores) - self._bartlett(places[ends], scores[ends])
        return inner, places[ends], scores[ends]

    def combine(self, blocks: Sequence[tuple[Array, Indices, Array]]) -> Array:
        inner, places, scores = zip(*blocks, strict=True)
        across = self._bartlett(np.concatenate(places), np.concatenate(scores))
        return np.asarray(np.sum(inner, axis=0) + across)

    def dof(self, periods: int) -> float:
        """The equivalent degrees of freedom of a Bartlett window."""
        return max(1.5 * periods / (self.lags + 1), 1.0)

    def _bartlett(self, places: Indices, scores: Array) -> Array:
        """As the products of moving sums, so that the cost does not grow with the lags."""
        width, starts = self.lags + 1, run_edges(places)[:-1]
        if len(starts) < len(places):
            places, scores = places[starts], np.add.reduceat(scores, starts)
        steps = np.minimum(np.diff(places, prepend=places[:1] - width), width)
        series = np.zeros((steps.sum() + width, scores.shape[1]), scores.dtype)
        series[np.cumsum(steps)] = scores
        running = np.cumsum(series, axis=0)
        return _products(running[width:] - running[:-width]) / width


Dependence = Independent | Serial


def usual_lags(n: int) -> int:
    return min(int(_LAGS_PER_ROOT * math.sqrt(n)), n // 4, _MOST_LAGS)


def count_periods(rows: Rows) -> int:
    """The distinct places of the rows."""
    spans = rows.map(_span)
    shared = sum(one[2] == other[1] for one, other in pairwise(spans))
    return sum(count for count, _, _ in spans) - shared


def _span(block: Block) -> tuple[int, int, int]:
    """The number of its places, the first and the last."""
    if block.places is None:
        return len(block), block.first, block.first + len(block) - 1
    return len(run_edges(block.places)) - 1, int(block.places[0]), int(block.places[-1])


def run_edges(labels: Indices) -> Indices:
    """Where each run of equal labels starts, and where the last ends."""
    return np.concatenate([[0], np.flatnonzero(np.diff(labels)) + 1, [len(labels)]])


def _products(scores: Array) -> Array:
    return np.asarray(scores.T @ scores.conj())
