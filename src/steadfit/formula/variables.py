"""Compute a variable's values from the table."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from steadfit.formula.calendars import CYCLES, SECONDS_A_DAY, part_of
from steadfit.formula.expressions import OPERATORS, Call, Column, Node, Variable
from steadfit.formula.factors import Factor, to_factor
from steadfit.formula.frames import Frame
from steadfit.formula.functions import DATES, ELEMENTWISE, PARTS, STANDARDISERS
from steadfit.support.arrays import placed
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Mask

# The origin and the unit of each center(), scale() and days(). Those of days() are in seconds since 1970.
Standards = dict[Call, tuple[complex, float]]

_MOST_REPEATED = 2_000_000
_REAL_ONLY = ("Lt", "LtE", "Gt", "GtE", "Mod", "cbrt", "floor", "ceil", "minimum", "maximum", "offset")


def missing_rows(frame: Frame, node: Node, *, as_factor: bool = False) -> Mask:
    """Where a column under this node lacks a value. One that serves as a factor may hold any words."""
    if isinstance(node, Column):
        return frame.missing(frame.names.find(node.name), as_factor=as_factor)
    if not isinstance(node, Call):
        return np.zeros((), bool)
    if node.function in DATES:
        return np.asarray(np.isnat(_dates(frame, node)))
    as_factor = node.function == "C" or _tests_level(node)
    return reduce(np.logical_or, [missing_rows(frame, part, as_factor=as_factor) for part in node.arguments])


def _dates(frame: Frame, call: Call) -> Array:
    (column,) = call.arguments
    assert isinstance(column, Column)
    return frame.dates(column.name, call.function)


def _tests_level(call: Call) -> bool:
    return call.function in ("Eq", "NotEq") and any(isinstance(argument, str) for argument in call.arguments)


@dataclass(frozen=True)
class Evaluator:
    """Every result has one entry for each of `rows`, the rows with no missing value.

    `standards` gains what it lacks, so that of a fit applies unchanged to new rows.
    """

    frame: Frame
    rows: Mask
    standards: Standards
    tallies: Array | None = None  # frequency weights, one for each of the table's rows

    def repeated(self, values: Array) -> Array:
        """Each as often as it was observed, or in those proportions. Constants are learnt from these."""
        if self.tallies is None:
            return values
        counts = np.nan_to_num(self.tallies.real[self.rows]).clip(0, _MOST_REPEATED**2)
        if not (total := counts.sum()):
            return values
        share = min(max(_MOST_REPEATED, 4 * len(counts)) / total, 1)
        return np.repeat(values, np.ceil(counts * share).astype(np.int64))

    def learn_origin(self, variables: Iterable[Variable]) -> None:
        """Every days() counts from the earliest date of them all, so a difference of two is a duration."""
        calls = [call for variable in variables for call in variable.calls if call.function == "days"]
        if calls and self.rows.any():
            origin = min(float(np.floor(self._date_part(call).min())) for call in calls)
            self.standards.update(dict.fromkeys(calls, (origin, SECONDS_A_DAY)))

    def values(self, variable: Variable) -> Array | Factor:
        """Numbers, or a factor if the variable is text, categorical, true or false, a cycle, or in C()."""
        tree = variable.tree
        if isinstance(tree, Column):
            values = self.frame.values(self.frame.names.find(tree.name))
            return self.factor(variable) if isinstance(values, Factor) else values[self.rows]
        if variable.function in ("C", *CYCLES):
            return self.factor(variable)
        numbers = self._compute(tree, variable.label)
        return to_factor(numbers) if numbers.dtype == bool else numbers

    def factor(self, variable: Variable) -> Factor:
        """The variable as a factor, whatever it holds."""
        return self._factor(variable.unwrapped, variable.label)

    def numbers(self, node: Node, label: str) -> Array:
        """The node as float64 or complex128."""
        return _inexact(self._compute(node, label))

    def placed(self, values: Array) -> Array:
        """With an entry for each of the table's rows: NaN outside `rows`."""
        return placed(values, self.rows, len(self.rows), np.nan)

    def check_finite(self, values: Array, label: str) -> None:
        """The rows' own values are finite, so anything else is the doing of `label`."""
        finite = np.isfinite(values)
        if not finite.all():
            bad = self.rows.copy()
            bad[self.rows] = ~(finite.all(axis=1) if finite.ndim > 1 else finite)
            state = "undefined" if np.isnan(values[~finite][0]) else "infinite"
            raise InputError(
                f"{label} is {state} in {self.frame.row(bad)}. Change the term, or remove such rows"
            )

    def _factor(self, node: Node, label: str) -> Factor:
        if isinstance(node, Call) and node.function in CYCLES:
            levels, first = CYCLES[node.function]
            return Factor(self._date_part(node).astype(np.intp) - first, levels)
        if not isinstance(node, Column):
            return to_factor(self._compute(node, label))
        whole = self.frame.factor(self.frame.names.find(node.name))
        return Factor(whole.codes[self.rows], whole.levels)

    def _compute(self, node: Node, label: str) -> Array:
        if isinstance(node, Column):
            return self.frame.numbers(self.frame.names.find(node.name))[self.rows]
        if isinstance(node, str):
            raise InputError(
                f"in {label}, text can only be compared with == or !=. A column's name goes in backticks"
            )
        if not isinstance(node, Call):
            return np.full(np.count_nonzero(self.rows), node)
        if _tests_level(node):
            return self._has_level(node, label) if node.function == "Eq" else ~self._has_level(node, label)
        if node.function == "I":
            return self._compute(node.arguments[0], label)
        if node.function == "days":
            return self._standardised(node, self._date_part(node))
        if node.function in DATES:
            return self._date_part(node)
        arguments = [self.numbers(argument, label) for argument in node.arguments]
        if node.function in _REAL_ONLY and any(map(np.iscomplexobj, arguments)):
            raise InputError(f"{label} needs real numbers. Take abs(), real() or imag() first")
        with np.errstate(all="ignore"):
            result = self._apply(node, arguments)
        self.check_finite(result, label)  # at each step, or exp(log(0)) would pass
        return result

    def _date_part(self, call: Call) -> Array:
        return part_of(_dates(self.frame, call)[self.rows], call.function)

    def _apply(self, call: Call, arguments: list[Array]) -> Array:
        if call.function == "offset":
            return arguments[0]
        if call.function in STANDARDISERS:
            return self._standardised(call, arguments[0])
        if call.function in PARTS:
            return np.asarray(PARTS[call.function](arguments[0]))
        return np.asarray((OPERATORS | ELEMENTWISE)[call.function](*arguments))

    def _standardised(self, call: Call, x: Array) -> Array:
        if call not in self.standards:
            seen = self.repeated(x)
            spread = float(seen.std(ddof=1)) if call.function == "scale" and len(seen) > 1 else 1.0
            self.standards[call] = seen.mean(), spread if np.isfinite(spread) else np.nan
        mean, spread = self.standards[call]
        return (x - mean) / spread

    def _has_level(self, comparison: Call, label: str) -> Mask:
        other, level = sorted(comparison.arguments, key=lambda argument: isinstance(argument, str))
        factor = self._factor(other, label)
        if isinstance(other, Call) and other.function in CYCLES and level not in factor.levels:
            raise InputError(f"in {label}, {level!r} is none of {', '.join(factor.levels)}")
        return np.array([name == level for name in factor.levels], bool)[factor.codes]


def _inexact(values: Array) -> Array:
    return values.astype(float) if values.dtype == bool else values
