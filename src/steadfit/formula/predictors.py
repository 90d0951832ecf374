"""The columns of X back to the user's predictors. A fit keeps no table, so their values come from X."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from steadfit.formula.bases import Basis
from steadfit.formula.encoding import Encoder, _label, _Part, _width
from steadfit.formula.expressions import Call, Column, Node
from steadfit.formula.variables import Standards
from steadfit.regression.inputs.description import Description
from steadfit.support.types import Array

_INVERSES: dict[str, np.ufunc] = {
    "I": np.positive,
    "log": np.exp,
    "log2": np.exp2,
    "log1p": np.expm1,
    "sqrt": np.square,
    "exp": np.log,
}
_COMPARED_ROWS = 50  # that are tried before a whole column is
_POWERS = (2, 3, 4)

_Term = tuple[tuple[_Part, ...], tuple[int, ...]]  # with its columns of X


@dataclass(frozen=True, eq=False)
class Values:
    """A named quantity in each row. Those of a factor are places in `levels`."""

    name: str
    values: Array
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Predictor:
    """All the terms of one variable, or one interaction."""

    name: str
    columns: tuple[int, ...]  # of X
    axis: Values | None  # what the terms are a function of, if X tells it
    source: Values | None  # the same as the table has it: income, for log(income)
    by: Values | None = None  # the factor with whose levels the function changes


def predictors(description: Description, x: Array) -> list[Predictor]:
    """`x` has complete rows only."""
    if isinstance(encoder := description.encode, Encoder):
        return _with_powers_joined(list(_of_formula(encoder, x)), x)
    columns = [Values(name, x[:, j]) for j, name in enumerate(description.names or ())]
    return _with_powers_joined([Predictor(one.name, (j,), one, one) for j, one in enumerate(columns)], x)


def _of_formula(encoder: Encoder, x: Array) -> Iterator[Predictor]:
    groups: dict[frozenset[str], list[_Term]] = {}
    start = 0
    for parts in encoder.terms:
        read = frozenset(name for part in parts for name in part.variable.columns)
        groups.setdefault(read, []).append((parts, tuple(range(start, start := start + _width(parts)))))
    found = {read: _of_terms(terms, x, encoder.standards) for read, terms in groups.items()}
    for read in [read for read, one in found.items() if one.axis is None and len(read) == 2]:
        mains = [frozenset([name]) for name in read]
        for slope, factor in (mains, mains[::-1]):
            if slope in found and factor in found and (joined := _by_level(found[slope], found[factor])):
                found[slope] = replace(joined, columns=joined.columns + found.pop(read).columns)
    yield from found.values()


def _by_level(slope: Predictor, factor: Predictor) -> Predictor | None:
    if slope.axis and not slope.axis.levels and not slope.by and factor.axis and factor.axis.levels:
        return replace(slope, columns=slope.columns + factor.columns, by=factor.axis)
    return None


def _of_terms(terms: Sequence[_Term], x: Array, standards: Standards) -> Predictor:
    columns = tuple(j for _, own in terms for j in own)
    axes = [_of_part(parts[0], x[:, own], standards) for parts, own in terms if len(parts) == 1]
    if not axes:
        name = _label(terms[0][0])
        is_product = len(columns) == 1 and not any(part.levels for part in terms[0][0])
        return Predictor(name, columns, Values(name, x[:, columns[0]]) if is_product else None, None)
    axis, source = min(axes, key=lambda pair: (bool(pair[0].levels), len(pair[0].name)))  # the plainest
    return Predictor(axis.name, columns, axis, source)


def _of_part(part: _Part, x: Array, standards: Standards) -> tuple[Values, Values]:
    node, label = part.variable.tree, part.variable.label
    if part.levels:
        inner = part.variable.unwrapped
        codes = (x.real @ np.arange(part.contrasted, len(part.levels))).astype(np.int64)
        factor = Values(inner.name if isinstance(inner, Column) else label, codes, part.levels)
        return factor, factor
    if part.basis and isinstance(node, Call):
        node = node.arguments[0]
        name = node.name if isinstance(node, Column) else f"the argument of {label}"
        axis = Values(name, _argument(part.basis, x))
    else:
        axis = Values(label, x[:, 0])
    return axis, _undone(node, axis.values, standards) or axis


def _argument(basis: Basis, x: Array) -> Array:
    """Each basis spans the straight line, so its argument is a linear function of its columns."""
    if basis.options.get("raw"):
        return x[:, 0]
    if basis.function == "poly":
        grid, used = basis.state["alpha"][0] + np.sqrt(basis.state["norms2"][1]) * np.array([0, 1]), 1
    else:
        knots = np.unique(basis.state["knots"])
        grid, used = np.linspace(knots[:-1], knots[1:], basis.width + 1).ravel(), basis.width
    line = np.linalg.lstsq(np.column_stack([np.ones(len(grid)), basis(grid)[:, :used]]), grid)[0]
    return np.asarray(line[0] + x[:, :used].real @ line[1:])


def _undone(node: Node, values: Array, standards: Standards) -> Values | None:
    """The column under a chain of functions that can be inverted."""
    if isinstance(node, Column):
        return Values(node.name, values)
    if not isinstance(node, Call) or node.function == "days":
        return None
    if node in standards:
        values = standards[node][0] + standards[node][1] * values
    elif node.function == "log10":
        values = 10**values
    elif node.function in _INVERSES:
        with np.errstate(divide="ignore"):
            values = _INVERSES[node.function](values)
    else:
        return None
    return _undone(node.arguments[0], values, standards)


def _with_powers_joined(found: list[Predictor], x: Array) -> list[Predictor]:
    """A column that the user squared beforehand belongs with its root."""
    lone = [k for k, one in enumerate(found) if len(one.columns) == 1 and one.axis and not one.axis.levels]
    places = [found[k].columns[0] for k in lone]
    head, joined = x[:_COMPARED_ROWS, places], dict(enumerate(found))
    with np.errstate(over="ignore", invalid="ignore"):
        for i, k in enumerate(lone):
            for power in _POWERS:
                for j in np.flatnonzero(np.isclose(head, head[:, [i]] ** power, atol=0).all(axis=0)):
                    is_new = j != i and k in joined and lone[j] in joined
                    if is_new and np.allclose(x[:, places[j]], x[:, places[i]] ** power, atol=0):
                        joined[k] = replace(
                            joined[k], columns=joined[k].columns + joined.pop(lone[j]).columns
                        )
    return list(joined.values())
