"""Exact order statistics of a value that each block computes, without gathering all the values."""

from collections.abc import Callable, Sequence

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import Rows
from steadfit.support.types import Floats

Values = Callable[[Block], Floats]

_MARGIN = 2.0  # over the root of the sample's size: four standard errors of its median's rank


def quantiles(rows: Rows, sample: Block, values: Values, probabilities: Sequence[float]) -> Floats:
    """Quantiles of all rows' values, interpolated as `numpy.quantile` does."""
    places = [probability * (rows.n - 1) for probability in probabilities]
    ranks = [(int(place), min(int(place) + 1, rows.n - 1)) for place in places]
    pairs = _order_statistics(rows, sample, values, ranks).tolist()
    return np.array([_between(a, b, place % 1) for (a, b), place in zip(pairs, places, strict=True)])


def quantile(values: Floats, probability: float) -> float:
    """Of values in memory, without NaN. On a few thousand, `numpy.quantile` spends far longer in Python."""
    below, share = divmod(probability * (len(values) - 1), 1)
    parted = np.partition(values, int(below))
    low = float(parted[int(below)])
    return _between(low, float(parted[int(below) + 1 :].min()), share) if share else low


def _between(low: float, high: float, share: float) -> float:
    return low + share * (min(high, 1e300) - min(low, 1e300))


def order_statistic(rows: Rows, sample: Block, values: Values, rank: int) -> float:
    """The value of this rank, counted from 0."""
    return float(_order_statistics(rows, sample, values, [(rank, rank)])[0, 0])


def _order_statistics(rows: Rows, sample: Block, values: Values, ranks: list[tuple[int, int]]) -> Floats:
    """The sample brackets each pair of ranks, and a pass collects the few values inside the bracket."""
    guide = np.sort(values(sample))
    if len(guide) == rows.n:
        return np.asarray(guide[np.array(ranks)])
    guide = np.concatenate([[-np.inf], guide, [np.inf]])
    margin = _MARGIN / np.sqrt(len(guide))
    while True:
        shares = np.array(ranks) / rows.n + [-margin, margin]
        brackets = guide[np.clip(np.rint(shares * len(guide)).astype(int), 0, len(guide) - 1)]
        if (found := _look_inside(rows, values, brackets, ranks)) is not None:
            return found
        margin *= 4


def _look_inside(rows: Rows, values: Values, brackets: Floats, ranks: list[tuple[int, int]]) -> Floats | None:
    def tally(block: Block) -> list[tuple[list[int], Floats]]:
        v = values(block)
        return [
            ([int(np.count_nonzero(m)) for m in (v < low, v <= low, v <= high)], v[(v > low) & (v < high)])
            for low, high in brackets
        ]

    tallies, found = rows.map(tally), []
    for k, (low, high) in enumerate(brackets):
        under_low, up_to_low, up_to_high = np.sum([tally[k][0] for tally in tallies], axis=0)
        if ranks[k][0] < under_low or ranks[k][1] >= up_to_high:
            return None
        # Ties with either end are counted and not collected, however many there are.
        inside = np.concatenate([[low], np.sort(np.concatenate([tally[k][1] for tally in tallies])), [high]])
        found.append(inside[np.clip(np.array(ranks[k]) - up_to_low + 1, 0, len(inside) - 1)])
    return np.array(found)
