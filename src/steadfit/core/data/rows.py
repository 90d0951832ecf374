"""Sources of blocks. An estimator sees only `Rows`, so it runs unchanged wherever the rows are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import TypeVar

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.pieces import pieces
from steadfit.kernels.threads import map_in_order

R = TypeVar("R")


class Rows(ABC):
    """Rows cut into fixed blocks. No group of rows may be split between two blocks."""

    n: int

    @abstractmethod
    def map(self, function: Callable[[Block], R]) -> list[R]:
        """The function's result for each block, in order. It may run in another thread or process."""

    @abstractmethod
    def derive(self, function: Callable[[Block], Block]) -> "Rows":
        """The same rows with each block changed by the function, now or whenever it is next read."""

    def whole(self) -> Block:
        """All the rows as one block."""
        return Block.join(self.map(lambda block: block))


class MemoryRows(Rows):
    """Blocks held in this process, and worked on by the thread pool."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        self.n = sum(map(len, blocks))

    @classmethod
    def cut(cls, whole: Block) -> "MemoryRows":
        """Views of one large block, of nearly equal length."""
        starts = np.array([piece.start for piece in pieces(len(whole), whole.width**2)])
        if len(starts) < 2:
            return cls([whole])
        if whole.groups is not None:
            starts = np.unique(np.searchsorted(whole.groups, whole.groups[starts]))
        edges = pairwise([*starts.tolist(), len(whole)])
        return cls([replace(whole.take(slice(a, b)), first=whole.first + a) for a, b in edges])

    def map(self, function: Callable[[Block], R]) -> list[R]:
        return map_in_order(function, self.blocks)

    def whole(self) -> Block:
        return self.blocks[0] if len(self.blocks) == 1 else Block.join(self.blocks)

    def derive(self, function: Callable[[Block], Block]) -> "MemoryRows":
        return MemoryRows(self.map(function))


@dataclass(frozen=True)
class LoadedRows(Rows):
    """Blocks that are read again for every pass, as from a file, so that only a few are held at once."""

    loaders: Sequence[Callable[[], Block]]
    n: int
    changes: tuple[Callable[[Block], Block], ...] = ()

    def map(self, function: Callable[[Block], R]) -> list[R]:
        def apply(load: Callable[[], Block]) -> R:
            return function(reduce(lambda block, change: change(block), self.changes, load()))

        return map_in_order(apply, self.loaders)

    def derive(self, function: Callable[[Block], Block]) -> "LoadedRows":
        return replace(self, changes=(*self.changes, function))


class MappedRows(Rows):
    """Other rows, each block changed as it is read. Nothing is kept."""

    def __init__(self, rows: Rows, change: Callable[[Block], Block]) -> None:
        self.rows, self.change, self.n = rows, change, rows.n

    def map(self, function: Callable[[Block], R]) -> list[R]:
        change = self.change  # a function that may go to a worker must not hold the rows
        return self.rows.map(lambda block: function(change(block)))

    def derive(self, function: Callable[[Block], Block]) -> "MappedRows":
        return MappedRows(self, function)
