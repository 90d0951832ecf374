"""How rows are shared out among the threads. The cut depends on the table alone."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from steadfit.kernels.threads import map_in_order
from steadfit.support.types import Floats

R = TypeVar("R")

BLOCK_ROWS = 2**15  # long enough to hide Python's share of a pass, short enough to share out among threads
_BLOCK_WORK, _FEWEST_ROWS = 2**27, 2**10  # a wide table has shorter blocks, of so many multiplications


def pieces(n: int, work: int = 1) -> list[slice]:
    """Of nearly equal length. `work` is the multiplications for each row."""
    count = -(-n // max(min(BLOCK_ROWS, _BLOCK_WORK // max(work, 1)), _FEWEST_ROWS))
    if count < 2:
        return [slice(0, n)]
    count += count % 2  # or one of two threads would wait for the other
    return equal_shares(n, count)


def equal_shares(n: int, count: int) -> list[slice]:
    return [slice(k * n // count, (k + 1) * n // count) for k in range(count)]


def in_pieces(n: int, function: Callable[[slice], R], work: int = 1) -> list[R]:
    """The function's result for each piece of n rows, from the thread pool."""
    return map_in_order(function, pieces(n, work))


def product_in_pieces(matrix: Floats, data: Floats) -> Floats:
    """`matrix @ data`, in C order, where `data` is (columns, rows)."""
    out = np.empty((len(matrix), data.shape[1]))
    in_pieces(data.shape[1], lambda k: np.matmul(matrix, data[:, k], out=out[:, k]), matrix.size)
    return out
