"""Rows that Dask holds or makes, a partition at a time. Only sums come back from them."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from steadfit.core.data.block import Block
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.kernels.threads import using_threads

R = TypeVar("R")

Change = Callable[[Block], Block]


@dataclass(frozen=True)
class Partition:
    chunks: Sequence[Any]  # Dask's delayed arrays
    to_block: Callable[..., Block]  # of their values
    first: int  # the place of its first row among all the rows
    n: int


@dataclass(frozen=True)
class DaskRows(Rows):
    """Each pass is one graph, with one task a partition. Nothing is kept between passes."""

    partitions: Sequence[Partition]
    changes: tuple[Change, ...] = ()

    @property
    def n(self) -> int:  # type: ignore[override]
        return sum(partition.n for partition in self.partitions)

    def map(self, function: Callable[[Block], R]) -> list[R]:
        shared = constant((function, self.changes))
        tasks = [
            task(partial(_apply, p.to_block, p.first), shared, *p.chunks) for p in self.partitions if p.n
        ]
        return [result for results in compute(tasks) for result in results]

    def derive(self, function: Change) -> "DaskRows":
        return replace(self, changes=(*self.changes, function))


def opened(block: Block, first: int, changes: Sequence[Change]) -> Rows:
    """A partition's rows as an estimator sees them."""
    rows: Rows = MemoryRows.cut(replace(block, first=first))
    for change in changes:
        rows = rows.derive(change)
    return rows


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    """A delayed call that keeps to one thread, since Dask runs several at once."""
    from dask import delayed

    return delayed(partial(_on_one_thread, function))(
        *arguments, dask_key_name=f"steadfit-{uuid.uuid4().hex}"
    )


def constant(value: object) -> Any:
    """A value that many tasks need, sent once."""
    from dask import delayed

    return delayed(partial(_itself, value))()


def compute(tasks: Sequence[Any]) -> list[Any]:
    import dask

    return list(dask.compute(*tasks))


def dask_threads(threads: int | None) -> AbstractContextManager[object]:
    """Limit Dask's own threads. A cluster keeps those that it has."""
    import dask

    return nullcontext() if threads is None else dask.config.set(num_workers=threads)


def _itself(value: R) -> R:
    return value


def _on_one_thread(function: Callable[..., R], *arguments: Any) -> R:
    with using_threads(1):
        return function(*arguments)


def _apply(
    to_block: Callable[..., Block],
    first: int,
    shared: tuple[Callable[[Block], R], Sequence[Change]],
    *chunks: Any,
) -> list[R]:
    function, changes = shared
    return opened(to_block(*chunks), first, changes).map(function)
