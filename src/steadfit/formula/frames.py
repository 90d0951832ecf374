"""Read the columns of a pandas frame, a Polars frame or a mapping as numbers or as factors."""

import re
from collections.abc import Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from steadfit.formula.calendars import Calendar, read_dates
from steadfit.formula.factors import TRUTH_LEVELS, Factor, as_number, to_factor
from steadfit.formula.names import Names
from steadfit.formula.series import as_series
from steadfit.support.arrays import row_labels
from steadfit.support.errors import InputError, warn
from steadfit.support.types import Array, Mask
from steadfit.tables.cells import spellings
from steadfit.tables.cells.levels import Tally, reads_as_factor

if TYPE_CHECKING:
    from steadfit.tables.cells.amounts import Amounts

_ENOUGH_WORDS = 1000  # different ones, to call a column a factor without reading the rest
_DECORATED = re.compile(spellings.DECORATED)


def _is_like_a_number(cell: str) -> bool:
    return spellings.is_number(cell.strip()) or bool(_DECORATED.match(cell.strip()))


class Frame:
    """A view of the user's table that never writes to it.

    `calendars` tells how to read columns of dates. The frame's own copy gains those that it lacks.
    """

    def __init__(self, table: Any, calendars: Mapping[str, Calendar] | None = None) -> None:
        import pandas as pd

        from steadfit.tables.cells.amounts import UNITS

        if not (isinstance(table, Mapping | pd.DataFrame) or hasattr(table, "get_column")):
            raise InputError(
                "the table must be a pandas or Polars DataFrame or a mapping of names to columns, "
                f"not a {type(table).__name__}"
            )
        self._table = table
        keys = list(table if isinstance(table, Mapping) else table.columns)
        if not keys:
            raise InputError("the table has no columns")
        self.names = Names(keys)
        self._keys = dict(zip(self.names.all, keys, strict=True))
        self._series: dict[str, Any] = {}
        self._factors: dict[str, Factor] = {}
        self._values: dict[str, Array | Factor] = {}
        self.handfuls: dict[str, Amounts] = {}  # factors such as doses, which can serve as numbers too
        self._dates: dict[tuple[str, str], Array] = {}
        self.units: dict[str, str] = dict(
            table.attrs.get(UNITS, {}) if isinstance(table, pd.DataFrame) else {}
        )
        self.calendars = dict(calendars or {})
        self._indexed = table if isinstance(table, pd.DataFrame) else None  # or else the first Series

    def __len__(self) -> int:
        """A mapping's length is that of the columns in use: it may hold other things too."""
        return len(self.series(next(iter(self._series), self.names.all[0])))

    @property
    def labels(self) -> Array | None:
        """The index, unless it only counts the rows."""
        return row_labels(self._indexed)

    @property
    def label_columns(self) -> list[str]:
        """The column of words, if any, that is also the index."""
        index = getattr(self._indexed, "index", None)
        names = [name for name, key in self._keys.items() if index is not None and key == index.name]
        return [name for name in names if self.has_words(name) and self.series(name).is_unique]

    def has_words(self, name: str) -> bool:
        """Whether the first rows show that the column is one of words or categories."""
        head = self.series(name).iloc[:_ENOUGH_WORDS].dropna()
        if head.dtype.kind != "O":
            return False
        numeric = (_is_like_a_number(cell) or spellings.is_amount(cell) for cell in map(str, head))
        return head.dtype.name == "category" or 2 * sum(numeric) < len(head)

    def row(self, rows: Mask) -> str:
        """Name the first of these rows as a person knows it."""
        first, labels, count = int(np.argmax(rows)), self.labels, np.count_nonzero(rows)
        place = f"row {first + 1}" if labels is None else f"the row labelled {str(labels[first])!r}"
        return place + (f" (the first of {count:,} such rows)" if count > 1 else "")

    def check_order(self, values: Any, what: str) -> None:
        """Rows are matched by position, which is wrong for a Series with our labels in another order."""
        import pandas as pd

        if self._indexed is None or not isinstance(values, pd.Series | pd.DataFrame):
            return
        index = self._indexed.index
        if not values.index.equals(index) and set(values.index) == set(index):
            raise InputError(f"{what} has the table's row labels in another order. Align it with .reindex()")

    def series(self, name: str) -> Any:
        """The column as a pandas Series."""
        if name not in self._series:
            series = self._read(name)
            for other, known in list(self._series.items())[:1]:
                if len(known) != len(series):
                    raise InputError(
                        f"column {name!r} has {len(series):,} rows, but {other!r} has {len(known):,}"
                    )
            self._series[name] = series
        return self._series[name]

    def _read(self, name: str) -> Any:
        import pandas as pd

        column = self._table[self._keys[self.names.find(name)]]
        if isinstance(column, pd.Series):
            self.check_order(column, f"column {name!r}")
            self._indexed = column if self._indexed is None else self._indexed
        return as_series(column, name)

    def factor(self, name: str) -> Factor:
        """The column as a factor, whatever it holds."""
        if name not in self._factors:
            self._factors[name] = to_factor(self.series(name))
        return self._factors[name]

    def dates(self, name: str, function: str) -> Array:
        """The column as `function` needs it, with NaT where missing. `name` is as the formula has it."""
        key = name, function if function in ("days", "hour") else "calendar"
        if key not in self._dates:
            series, known = self.series(self.names.find(name)), self.calendars.get(name)
            self._dates[key], self.calendars[name] = read_dates(series, name, function, known)
        return self._dates[key]

    def has_dates(self, name: str) -> bool:
        """Whether the first rows show that the column is one of dates."""
        from steadfit.tables.cells.dates import looks_like_dates

        return looks_like_dates(self.series(name).iloc[:_ENOUGH_WORDS])

    def missing(self, name: str, *, as_factor: bool = False) -> Mask:
        """One entry a row."""
        values = self.factor(name) if as_factor else self.values(name)
        return values.codes < 0 if isinstance(values, Factor) else np.isnan(values)

    def values(self, name: str) -> Array | Factor:
        """The column as what it holds: float64 or complex128, with NaN where missing, or a factor."""
        if name not in self._values:
            values = self._values[name] = self._interpret(name)
            if not isinstance(values, Factor) and (infinite := np.isinf(values)).any():
                raise InputError(
                    f"column {name!r} is infinite in {self.row(infinite)}. Correct it, or mark it as missing"
                )
        return self._values[name]

    def numbers(self, name: str) -> Array:
        """The column as numbers. True and False count as 1 and 0."""
        values = self.values(name)
        if not isinstance(values, Factor):
            return values
        if name in self.handfuls:
            self.units[name] = self.handfuls[name].unit
            return self.handfuls[name].values_in_frame(name)
        numbers = [TRUTH_LEVELS.get(level) for level in values.levels]
        if None in numbers:
            raise InputError(
                f"column {name!r} must hold numbers here, but it is a factor, "
                f"with levels such as {values.levels[numbers.index(None)]!r}"
            )
        return np.array([*numbers, np.nan])[values.codes]

    def _interpret(self, name: str) -> Array | Factor:
        series = self.series(name)
        kind = series.dtype.kind
        if kind in "iufc":
            numbers: Array = series.to_numpy(complex if kind == "c" else float, na_value=np.nan)
            return numbers
        if kind == "M":
            raise InputError(
                f"column {name!r} holds dates. Write days({name}) for a trend, month({name}) for seasons, "
                f"or C({name}) for a level at each"
            )
        if kind == "m":
            raise InputError(
                f"column {name!r} holds lengths of time. Convert it to numbers, such as days, "
                f"or write C({name}) for a level at each"
            )
        if kind == "b" or series.dtype.name == "category":
            return self.factor(name)
        return self._numbers_or_words(name)

    def _numbers_or_words(self, name: str) -> Array | Factor:
        """A column of objects is a factor only if words prevail in it."""
        from steadfit.tables.cells.amounts import amounts_in_frame

        codes, distinct = self.series(name).factorize()
        cells = [str(cell) for cell in distinct.tolist()]
        if amounts := amounts_in_frame(codes, cells):
            if not amounts.few:
                self.units[name] = amounts.unit
                return amounts.values_in_frame(name)
            self.handfuls[name] = amounts
            return self.factor(name)
        if len(cells) > _ENOUGH_WORDS and not any(map(_is_like_a_number, cells[:_ENOUGH_WORDS])):
            return self.factor(name)
        parsed = [as_number(cell) for cell in cells]
        numbers = np.array([*(np.nan if number is None else number for number in parsed), np.nan], complex)
        words = np.array([*(number is None for number in parsed), False])
        numeric = np.array([*map(_is_like_a_number, cells), False])
        plain_words = words & ~numeric
        if not words.any():
            if numeric.any() and all(isinstance(cell, str) for cell in distinct):
                warn(f"column {name!r} is text, and was read as numbers. If it is a factor, write C({name})")
            values: Array = (numbers if numbers.imag.any() else numbers.real)[codes]
            return values
        if reads_as_factor(
            Tally(int(plain_words[codes].sum()), int(plain_words.sum())),
            Tally(int(numeric[codes].sum()), int(numeric.sum())),
            compress(cells, plain_words),
            has_numbers=not words[:-1].all(),
            ties=True,
        ):
            return self.factor(name)
        stray = words[codes]
        first = cells[codes[np.argmax(stray)]]
        raise InputError(
            f"column {name!r} holds numbers, but has {first!r} in {self.row(stray)}. "
            f"Correct it or mark it as missing, or write C({name}) if the column is a factor"
        )
