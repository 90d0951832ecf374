"""Lay a model's variables out as the columns of X, for the fitted rows and for new ones."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.formula.bases import SPLINES, Basis
from steadfit.formula.calendars import Calendar
from steadfit.formula.expressions import Call, Variable
from steadfit.formula.frames import Frame
from steadfit.formula.functions import STANDARDISERS
from steadfit.formula.names import listing
from steadfit.formula.variables import Evaluator, Standards, missing_rows
from steadfit.support.errors import InputError, warn
from steadfit.support.memory import check_fits
from steadfit.support.types import Array, Indices
from steadfit.support.words import counted
from steadfit.tables.cells.amounts import check_unit

_BYTES_A_CELL = 3 * 8  # X, and the engine's working copies
_ROUNDING = 1e-9  # of the distance between a spline's boundary knots


@dataclass(frozen=True)
class _Part:
    """A variable as one term codes it."""

    variable: Variable
    levels: tuple[str, ...] | None  # of a factor, with the reference level first
    contrasted: bool  # the reference level has no column
    basis: Basis | None

    @property
    def width(self) -> int:
        if self.levels:
            return len(self.levels) - self.contrasted
        return self.basis.width if self.basis else 1

    @property
    def names(self) -> list[str]:
        label = self.variable.label
        if self.levels:
            return [f"{label}[{'T.' * self.contrasted}{level}]" for level in self.levels[self.contrasted :]]
        return [f"{label}[{j + 1}]" for j in range(self.width)] if self.basis else [label]

    def columns(self, evaluator: Evaluator) -> Array:
        """Shape (rows, width)."""
        variable = self.variable
        if self.levels:
            return np.equal.outer(
                self._codes(evaluator, self.levels), np.arange(self.contrasted, len(self.levels))
            )
        if self.basis and isinstance(variable.tree, Call):
            x = evaluator.numbers(variable.tree.arguments[0], variable.label)
            if np.iscomplexobj(x) and not self.basis.options.get("raw"):
                raise InputError(f"{variable.label} needs real numbers")
            return self.basis(x)
        return evaluator.numbers(variable.tree, variable.label)[:, None]

    def warn_beyond_knots(self, evaluator: Evaluator) -> None:
        tree, label = self.variable.tree, self.variable.label
        if not (self.basis and self.basis.function in SPLINES and isinstance(tree, Call)):
            return
        x = evaluator.numbers(tree.arguments[0], label)
        low, high = self.basis.state["lower_bound"], self.basis.state["upper_bound"]
        if (beyond := np.maximum(low - x, x - high) > _ROUNDING * (high - low)).any():
            shape = "a straight line" if self.basis.function == "ns" else "its last polynomial piece"
            warn(
                f"{label} is extrapolated in {counted(int(beyond.sum()), 'row')}: {x[beyond][0]:g} is beyond "
                f"its boundary knots, {low:g} and {high:g}. It continues as {shape}, which no data support."
            )

    def _codes(self, evaluator: Evaluator, levels: tuple[str, ...]) -> Indices:
        factor = evaluator.factor(self.variable)
        places = {level: place for place, level in enumerate(levels)}
        codes: Indices = np.array([places.get(level, -1) for level in factor.levels])[factor.codes]
        if (codes < 0).any():
            unseen = evaluator.rows.copy()
            unseen[evaluator.rows] = codes < 0
            raise InputError(
                f"{self.variable.label} has the level {factor.levels[factor.codes[np.argmin(codes)]]!r} in "
                f"{evaluator.frame.row(unseen)}, which the fit never saw. Its levels are {listing(levels)}"
            )
        return codes


@dataclass(frozen=True)
class Encoder:
    """A table to the columns of X, with all that was learnt from the fitted rows."""

    terms: tuple[tuple[_Part, ...], ...]
    standards: Standards
    calendars: Mapping[str, Calendar] | None  # of the columns that are read as dates
    units: Mapping[str, str] | None  # of the columns whose cells had one

    @property
    def names(self) -> tuple[str, ...]:
        """In an interaction the first variable changes fastest, as in R."""
        return tuple(
            ":".join(reversed(names))
            for term in self.terms
            for names in itertools.product(*(part.names for part in reversed(term)))
        )

    @property
    def column_terms(self) -> tuple[tuple[str, ...], ...]:
        """The variables of each column's term."""
        return tuple(
            tuple(part.variable.label for part in term) for term in self.terms for _ in range(_width(term))
        )

    @property
    def continuous(self) -> tuple[bool, ...]:
        """False for each column that involves a factor or a spline."""
        flags: list[bool] = []
        for term in self.terms:
            is_continuous = not any(part.levels or part.variable.function in SPLINES for part in term)
            flags += [is_continuous] * _width(term)
        return tuple(flags)

    @property
    def is_complete(self) -> bool:
        """Whether it has every constant, so that none would be learnt from new rows."""
        calls = (call for variable in self.variables for call in variable.calls)
        scaled = {call for call in calls if call.function in (*STANDARDISERS, "days")}
        dates = {name for variable in self.variables for name in variable.dates}
        return scaled <= self.standards.keys() and dates <= set(self.calendars or ())

    @property
    def variables(self) -> list[Variable]:
        """Each once."""
        return list(dict.fromkeys(part.variable for part in itertools.chain(*self.terms)))

    @property
    def levels(self) -> dict[Variable, tuple[str, ...]]:
        """Those of each factor."""
        return {part.variable: part.levels for part in itertools.chain(*self.terms) if part.levels}

    def __call__(self, table: Any) -> Array:
        """X for new rows, with NaN in those that lack a value."""
        frame = Frame(table, self.calendars)
        needed = dict.fromkeys(name for variable in self.variables for name in variable.columns)
        if absent := [name for name in needed if name not in frame.names]:
            raise InputError(
                f"the new rows have no column {listing(absent)}, which the model needs. "
                f"{frame.names.hint(absent[0])}"
            )
        parts = itertools.chain(*self.terms)
        missing = [missing_rows(frame, part.variable.tree, as_factor=bool(part.levels)) for part in parts]
        rows = ~np.any([np.zeros(len(frame), bool), *missing], axis=0)
        X = self.matrix(evaluator := Evaluator(frame, rows, self.standards))
        for part in {part.variable: part for part in itertools.chain(*self.terms) if rows.any()}.values():
            part.warn_beyond_knots(evaluator)
        for name, unit in (self.units or {}).items():
            if name in needed and rows.any():
                check_unit(name, unit, frame.units.get(frame.names.find(name)))
        return X

    def matrix(self, evaluator: Evaluator) -> Array:
        """X in C order, with NaN outside the evaluator's rows."""
        rows, width = evaluator.rows, sum(map(_width, self.terms))
        _check_size(len(rows), [(_label(term), _width(term)) for term in self.terms])
        X: Array = np.full((len(rows), width), np.nan)
        start, where = 0, slice(None) if rows.all() else rows
        for term in self.terms if rows.any() else ():
            block = _product(term, evaluator)
            if np.iscomplexobj(block):
                X = X.astype(complex, copy=False)
            X[where, start : start + block.shape[1]] = block
            start += block.shape[1]
        return X


@dataclass(frozen=True)
class Offsets:
    """A table to the sum of a model's offsets, which are the encoder's columns."""

    encoder: Encoder

    def __call__(self, table: Any) -> Array:
        return np.asarray(self.encoder(table).sum(axis=1))

    def values(self, evaluator: Evaluator) -> Array:
        """With NaN outside the evaluator's rows."""
        return np.asarray(self.encoder.matrix(evaluator).sum(axis=1))


def _check_size(n: int, widths: Sequence[tuple[str, int]]) -> None:
    """Refuse a design that cannot fit in memory, from its terms' labels and numbers of columns."""
    if widths:
        label, most = max(widths, key=lambda term: term[1])
        width = sum(columns for _, columns in widths)
        if most == n:
            what = f"{label} has a different level in each of its {n:,} rows, so its columns"
        else:
            what = f"a design of {n:,} rows and {width:,} columns, {most:,} of them for {label},"
        check_fits(_BYTES_A_CELL * n * width, what)


def _width(term: tuple[_Part, ...]) -> int:
    return math.prod(part.width for part in term)


def _label(term: tuple[_Part, ...]) -> str:
    return ":".join(part.variable.label for part in term)


def _product(term: tuple[_Part, ...], evaluator: Evaluator) -> Array:
    with np.errstate(all="ignore"):
        block = term[0].columns(evaluator)
        for part in term[1:]:
            block = (part.columns(evaluator)[:, :, None] * block[:, None, :]).reshape(len(block), -1)
    evaluator.check_finite(block, _label(term))
    return block
