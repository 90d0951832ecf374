"""Dask arrays as a regression's input. Each partition is checked as a table in memory is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import accumulate
from typing import Any, Self

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.dask_rows import DaskRows, Partition, compute, constant, opened, task
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inputs.checks import Given, Inputs, check_enough, check_lengths, checked_rows
from steadfit.regression.inputs.description import Description
from steadfit.regression.results.per_row import Rejections, RowResults
from steadfit.support import arrays
from steadfit.support.errors import InputError, require

_Check = Callable[..., Inputs]


@dataclass(frozen=True)
class Partitioned(Given):
    """Its `block` has no rows, and gives only their layout."""

    rows: DaskRows
    checks: Sequence[_Check]  # for each partition
    lengths: Sequence[int]  # of the partitions, with the rows that are dropped
    arguments: tuple[str, ...]  # of `fit`, that a partition's chunks stand for

    @classmethod
    def of(
        cls,
        layout: Given,
        arguments: tuple[str, ...],
        chunks: Sequence[Sequence[Any]],
        lengths: Sequence[int],
        counts: Sequence[int],
    ) -> Self:
        """`counts` are the usable rows of each partition."""
        checks = _checks(layout, arguments, lengths)
        readers = [
            partial(_block, check, at=at)
            for check, at in zip(checks, accumulate(lengths, initial=0), strict=False)
        ]
        places = zip(chunks, readers, accumulate(counts, initial=0), counts, strict=False)
        rows = DaskRows([Partition(*place) for place in places])
        return cls(layout.block, layout.description, layout.has_names, rows, checks, lengths, arguments)

    def row_results(self, estimate: Estimate) -> RowResults:
        """As Dask arrays, not yet computed."""
        import dask.array as da

        parts, kinds = self._each(estimate, _as_found), [self.block.y.dtype] * 2 + [float] * 4 + [bool] * 2
        return RowResults(
            *(
                da.concatenate(
                    [
                        da.from_delayed(getattr(part, one.name), (n,), kind)
                        for part, n in zip(parts, self.lengths, strict=True)
                    ]
                )
                for one, kind in zip(fields(RowResults), kinds, strict=True)
            )
        )

    def rejections(self, estimate: Estimate, most: int | None) -> Rejections:
        return Rejections.join(
            compute(self._each(estimate, partial(_rejections, estimate.scale, most))), most
        )

    def _each(self, estimate: Estimate, use: Callable[[Inputs, RowResults, int], Any]) -> list[Any]:
        problem = estimate.outcome.problem
        changes = (
            problem.rows.changes if isinstance(problem.rows, DaskRows) else (partial(_from, problem.sample),)
        )
        shared = constant((changes, estimate.outcome.state, estimate.coef))
        places = zip(self.checks, self.rows.partitions, accumulate(self.lengths, initial=0), strict=False)
        return [
            task(partial(_evaluate, use, check, p.first, at), shared, *p.chunks) for check, p, at in places
        ]


def is_lazy(*values: Any) -> bool:
    return any(hasattr(value, "__dask_graph__") for value in values)


def check_partitioned(
    X: Any,
    y: Any,
    description: Description,
    *,
    intercept: bool,
    instruments: Any,
    weights: Any,
    groups: Any,
    offset: Any = None,
    trials: Any = None,
) -> Partitioned:
    """One pass, which finds bad cells and counts the rows."""
    if groups is not None:
        raise InputError("groups cannot be used with Dask arrays; compute the arrays first")
    if description.weight_type == "sampling":
        raise InputError(
            "sampling weights need all rows in memory; compute the arrays, or give a single file"
        )
    trials = np.full(len(_as_dask(X, "X")), trials) if np.isscalar(trials) else trials
    given = {
        "X": X,
        "y": y,
        "instruments": instruments,
        "weights": weights,
        "offset": offset,
        "trials": trials,
    }
    lazy = {name: _as_dask(value, name) for name, value in given.items() if value is not None}
    check_lengths(lazy["X"], **lazy)
    leader = next(lazy[name] for name, value in given.items() if is_lazy(value))
    lengths = leader.chunks[0]
    delayed = [
        one.rechunk((lengths, -1)[: one.ndim]).to_delayed(optimize_graph=False).ravel()
        for one in lazy.values()
    ]
    chunks = list(zip(*delayed, strict=True))

    names, response = description.names or arrays.column_names(X), arrays.column_names(y)
    description = replace(description, names=names, response=description.response or (response or ("y",))[0])
    layout = _open(
        tuple(lazy),
        description,
        intercept,
        *(np.empty((0, *one.shape[1:]), one.dtype) for one in lazy.values()),
    )
    checks = _checks(layout, tuple(lazy), lengths)
    counts = compute(
        [task(partial(_count, check), *some) for check, some in zip(checks, chunks, strict=True)]
    )
    check_enough(sum(counts), sum(lengths), layout)
    layout = replace(layout, has_names=arrays.column_names(X) is not None)
    return Partitioned.of(layout, tuple(lazy), chunks, lengths, counts)


def _checks(layout: Given, arguments: tuple[str, ...], lengths: Sequence[int]) -> list[_Check]:
    return [
        partial(_open, arguments, _numbered(layout.description, at, n), layout.block.intercept)
        for at, n in zip(accumulate(lengths, initial=0), lengths, strict=False)
    ]


def _as_dask(values: Any, what: str) -> Any:
    da = require("dask.array", extra="cluster", purpose="a fit to Dask arrays")
    if hasattr(values, "to_dask_array"):
        values = values.to_dask_array(lengths=True)
    if not isinstance(values, da.Array):
        return da.from_array(arrays.as_matrix(values, what), name=False)
    if values.ndim not in (1, 2):
        raise InputError(f"{what} must have one or two dimensions, not the shape {values.shape}")
    return values.copy().compute_chunk_sizes() if np.isnan(values.shape).any() else values


def _numbered(description: Description, at: int, n: int) -> Description:
    """So that a partition's errors name rows by their place in the whole table."""
    labels: Any = range(at + 1, at + n + 1)
    return replace(description, labels=labels, encode=None)


def _open(names: Sequence[str], description: Description, intercept: bool, *chunks: Any) -> Inputs:
    given = {"instruments": None, "weights": None, **dict(zip(names, chunks, strict=True))}
    inputs = checked_rows(description=description, intercept=intercept, groups=None, **given)
    if (tallies := inputs.block.multiplicity) is not None:
        raise InputError(
            f"the frequency weights of one partition add up to {tallies.sum():,.0f} rows, which are too many "
            "to repeat. Fit the tallied rows in memory"
        )
    return inputs


def _block(check: _Check, *chunks: Any, at: int) -> Block:
    """With its rows' places in the whole table, in which the partition begins at `at`."""
    inputs = check(*chunks)
    return replace(inputs.block, places=at + inputs.used_rows)


def _count(check: _Check, *chunks: Any) -> int:
    return len(check(*chunks).block)


def _evaluate(
    use: Callable[[Inputs, RowResults, int], Any],
    check: _Check,
    first: int,
    at: int,
    shared: Any,
    *chunks: Any,
) -> Any:
    (changes, state, coef), inputs = shared, check(*chunks)
    return use(inputs, RowResults.of(inputs, opened(inputs.block, first, changes), state, coef, first), at)


def _from(whole: Block, block: Block) -> Block:
    """A small table was fitted in memory: these are the block's rows as they stood there."""
    return replace(whole.take(slice(block.first, block.first + len(block))), first=block.first)


def _as_found(_: Inputs, found: RowResults, __: int) -> RowResults:
    return found


def _rejections(scale: float, most: int | None, inputs: Inputs, found: RowResults, first: int) -> Rejections:
    return Rejections.of(inputs, found, scale, most, first)
