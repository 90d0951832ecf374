"""The states of a regression, of its data and of its influence. They hold each column of the data once.

Beside the public fields of a `Fit`, its state has:

    source      the settings, the data with its description, and the rejected rows in brief
    estimate    the coefficients and their covariance
    outcome     the loss, the scale, the last weighted solution and the rule for the standard errors
    design      the columns' kinds and spreads, and which of them are aliased
    rows        where the fitted rows differ from the data's, less the aliased columns: mostly in their
                centre and their leverage weights
    lengths     of the blocks in which the rows were summed, or None if Dask holds the rows
    sample      where the sample differs from `rows`
    own_sample  where the rows that are kept for prediction intervals differ from the sample, or None

If Dask holds the rows, `rows` has only what they share. `row_weights` then has the places and values of the
weights that are not the usual ones, and the sample is stored whole. `released.py` may put a function there
instead, which gives a block its weights.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.core.glm.block import FamilyBlock
from steadfit.diagnostics.influence import Influence
from steadfit.diagnostics.refit import _Refitter
from steadfit.pickling.kinds import (
    DESIGN,
    ERROR_RULES,
    ESTIMATE,
    FAMILY_DESIGN,
    FAMILY_ROWS,
    KINDS,
    OUTCOME,
    ROWS,
    SOURCE,
)
from steadfit.pickling.layout import located, refusal
from steadfit.regression.inputs.checks import Given, Inputs
from steadfit.regression.results.fit import Fit
from steadfit.regression.results.partitioned import Partitioned, is_lazy
from steadfit.support.types import Array, Indices, Mask

State = Mapping[str, Any]
Unusual = dict[str, tuple[Indices, Array]]

_RULES = ("errors", "classical")  # of an outcome
_SHARED = ("centre", "is_bounded", "family")  # by all blocks, and not with the data
_USUAL = {"leverage_weights": 1.0, "residual_factors": 1.0, "gross": False}
_unusual_weights: WeakKeyDictionary[Fit, Unusual] = WeakKeyDictionary()  # Dask pickles a value several times


def fit_state(fit: Fit) -> State:
    source = fit._source
    outcome = source.estimate.outcome
    problem, ending = outcome.problem, OUTCOME.state(outcome)
    sample = _columns(problem.sample)
    state = {name: value for name, value in KINDS["fit"].state(fit).items() if not is_lazy(value)}
    if isinstance(problem.rows, MemoryRows):
        whole = _columns(problem.rows.whole())
        state["rows"] = _differences(whole, _fitted_columns(source.given, problem.aliased))
        state["lengths"] = tuple(map(len, problem.rows.blocks))
    else:
        whole = {}
        state["rows"] = {name: sample[name] for name in _SHARED if name in sample}
        state["lengths"] = None
        if fit not in _unusual_weights:
            is_weighted = any(sample.get(name) is not None for name in _USUAL)
            _unusual_weights[fit] = _gathered(problem.rows) if is_weighted else {}
        state["row_weights"] = _unusual_weights[fit]
    own = source.own_sample
    return state | {
        "source": SOURCE.state(source),
        "estimate": ESTIMATE.state(source.estimate),
        "outcome": ending | {name: _rule_state(ending[name]) for name in _RULES},
        "design": (FAMILY_DESIGN if "family" in sample else DESIGN).state(problem),
        "sample": _differences(sample, whole),
        "own_sample": None if own is None else _differences(_columns(own), sample),
    }


def fit_from(stored: State) -> Fit:
    state = dict(stored)
    source, design, ending = state.pop("source"), state.pop("design"), state.pop("outcome")
    given, changes, lengths = source["data"], state.pop("rows"), state.pop("lengths")
    rows: Rows
    if lengths is None:
        whole, weights = {}, state.pop("row_weights")
        rows = given.rows.derive(partial(_as_fitted, design["aliased"], changes))
        rows = rows.derive(weights if callable(weights) else partial(_weighted, weights))
    else:
        whole = _fitted_columns(given, design["aliased"]) | changes
        rows = _cut(_block(whole), lengths)
    sample = whole | state.pop("sample")
    problem = (FAMILY_DESIGN if "family" in sample else DESIGN).build(
        design, rows=rows, sample=_block(sample)
    )
    ending = ending | {name: _rule_from(ending[name]) for name in _RULES}
    estimate = ESTIMATE.build(
        state.pop("estimate"),
        outcome=OUTCOME.build(ending, problem=problem, alternatives=()),
        alternatives=(),
    )
    if (own := state.pop("own_sample")) is not None:
        own = _block(sample | own)
        own = own.take(np.arange(len(own)))  # a copy, since the data's arrays may be the user's
    per_row = vars(given.row_results(estimate)) if isinstance(given, Partitioned) else {}
    fit: Fit = KINDS["fit"].build(
        state, _source=SOURCE.build(source, estimate=estimate, own_sample=own), **per_row
    )
    if isinstance(known := stored.get("row_weights"), dict):
        _unusual_weights[fit] = known
    return fit


def data_state(data: Inputs) -> State:
    state = KINDS["data"].state(data)
    return state | {"rows": _differences(_columns(data.block), _used_columns(state))}


def data_from(stored: State) -> Inputs:
    state = dict(stored)
    block = _block(_used_columns(state) | state.pop("rows"))
    data: Inputs = KINDS["data"].build(state, block=block)
    return data


def dask_data_state(data: Partitioned) -> State:
    """`chunks` are Dask's delayed parts of the user's arrays, and `counts` their usable rows."""
    return KINDS["dask data"].state(data) | {
        "rows": _columns(data.block),
        "chunks": [tuple(one.chunks) for one in data.rows.partitions],
        "counts": [one.n for one in data.rows.partitions],
    }


def dask_data_from(stored: State) -> Partitioned:
    state = dict(stored)
    block, chunks, counts = _block(state.pop("rows")), state.pop("chunks"), state.pop("counts")
    known = KINDS["dask data"].build(state, block=block)
    return Partitioned.of(known, known.arguments, chunks, known.lengths, counts)


def influence_state(influence: Influence) -> State:
    return KINDS["influence"].state(influence) | {"fit": influence._refitter.fit}


def influence_from(stored: State) -> Influence:
    state = dict(stored)
    refitter = _Refitter(state.pop("fit"))
    influence: Influence = KINDS["influence"].build(state, _refitter=refitter)
    return influence


def _columns(block: Block) -> dict[str, Any]:
    return (FAMILY_ROWS if isinstance(block, FamilyBlock) else ROWS).state(block)


def _block(columns: State) -> Block:
    block: Block = (FAMILY_ROWS if "family" in columns else ROWS).build(columns)
    return block


def _used_columns(data: State) -> dict[str, Any]:
    """Those of the user's table, in the rows that are fitted."""
    used, columns = data["used"], {name: data[name] for name in ("x", "y", "offset")}
    return {name: one if one is None or used is None else one[used] for name, one in columns.items()}


def _fitted_columns(given: Given, aliased: Mask) -> dict[str, Any]:
    return _columns(_without(aliased, given.block))


def _without(aliased: Mask, block: Block) -> Block:
    return block.with_columns(~aliased) if aliased.any() else block


def _differences(columns: State, base: State) -> dict[str, Any]:
    """So that `base | differences` equals the columns."""
    return {name: one for name, one in columns.items() if name not in base or not _is_same(one, base[name])}


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one is other or (one.dtype == other.dtype and np.array_equal(one, other))
    return type(one) is type(other) and bool(one == other)


def _cut(whole: Block, lengths: tuple[int, ...]) -> MemoryRows:
    """The same blocks give the same sums, to the last digit."""
    edges = pairwise(accumulate(lengths, initial=0))
    return MemoryRows([replace(whole.take(slice(a, b)), first=a) for a, b in edges])


def _gathered(rows: Rows) -> Unusual:
    """One pass. The functions that give the weights belong to one release, so their values are stored."""
    parts = rows.map(_unusual)
    return {
        name: (
            np.concatenate([one[name][0] for one in parts]),
            np.concatenate([one[name][1] for one in parts]),
        )
        for name in parts[0]
    }


def _unusual(block: Block) -> Unusual:
    columns, found = _columns(block), {}
    for name, usual in _USUAL.items():
        if (values := columns.get(name)) is not None:
            places = np.flatnonzero(np.not_equal(values, usual))
            found[name] = block.first + places, values[places]
    return found


def _as_fitted(aliased: Mask, shared: State, block: Block) -> Block:
    family = {"gross": None} if "family" in shared else {}
    return _block({**_columns(_without(aliased, block)), **shared, **family})


def _weighted(unusual: Unusual, block: Block) -> Block:
    columns = _columns(block)
    for name, (places, values) in unusual.items():
        own = slice(*np.searchsorted(places, [block.first, block.first + len(block)]))
        columns[name] = np.full(len(block), _USUAL[name])
        columns[name][places[own] - block.first] = values[own]
    return _block(columns)


def _rule_state(rule: Callable[..., Any] | None) -> Any:
    """A function is stored as its name in `ERROR_RULES`, with the arguments that were bound to it."""
    bound = rule if isinstance(rule, partial) else None
    for name, home in ERROR_RULES.items():
        if located(home) is (bound.func if bound else rule):
            return (name, bound.args, bound.keywords) if bound else (name, (), {})
    return rule


def _rule_from(state: Any) -> Any:
    if not isinstance(state, tuple):
        return state
    name, arguments, keywords = state
    if name not in ERROR_RULES:
        raise refusal(f"has the unknown rule {name!r} for its standard errors")
    function = located(ERROR_RULES[name])
    return partial(function, *arguments, **keywords) if arguments or keywords else function
