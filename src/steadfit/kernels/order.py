"""Order statistics."""

import math

import numpy as np

from steadfit.kernels.compiling import part
from steadfit.kernels.tiles import Floats

_FEW = 12  # values, among which it is quicker to select than to count all again
_MOST_COUNTS = 8


@part
def select(values: Floats, rank: int) -> float:
    """The value of this rank, from 0. The values are reordered. The partition has no branch to mispredict."""
    low, high = 0, len(values)
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        window, below = values[low:high], np.uint64(0)
        for t in range(len(window)):
            value = window[t]
            window[t], window[below] = window[below], value
            below += np.uint64(value < pivot)
        if below == 0:  # the pivot is the least value: split off its ties
            for t in range(len(window)):
                value = window[t]
                window[t], window[below] = window[below], value
                below += np.uint64(not value > pivot)
            if rank < low + np.int64(below):
                return float(pivot)
        if rank < low + np.int64(below):
            high = low + int(np.int64(below))
        else:
            low += int(np.int64(below))
    return float(values[low])


@part
def order_statistic(sizes: Floats, rank: int, scratch: Floats) -> float:
    """The same for finite values that are not negative, which stay in their order.

    Counting vectorises, as a partition does not. So counts bracket the rank, by false position on the roots
    of the values, and only what lies between is partitioned.
    """
    n = len(sizes)
    low, high, below, within = -1.0, math.inf, 0, n
    a, b, c = sizes[0], sizes[n // 2], sizes[n - 1]
    pivot = max(min(a, b), min(max(a, b), c))
    for _ in range(_MOST_COUNTS):
        count = 0
        for t in range(n):
            count += sizes[t] <= pivot
        if count <= rank:
            low, below = pivot, count
        else:
            high, within = pivot, count
        if within - below <= _FEW:
            break
        # It aims a little past the rank, on the side of the further end, so that both ends close in.
        aim = rank + (_FEW / 3 if within - rank > rank - below else -_FEW / 3)
        if high == math.inf:
            pivot = low * (1.2 * (aim + 1) / (below + 1)) ** 2
        else:
            first = math.sqrt(max(low, 0.0))
            pivot = (first + (math.sqrt(high) - first) * (aim - below) / (within - below)) ** 2
    kept = np.uint64(0)
    for t in range(n):
        scratch[kept] = sizes[t]
        kept += np.uint64((sizes[t] > low) & (sizes[t] <= high))
    return select(scratch[: within - below], rank - below)
