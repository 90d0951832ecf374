"""A table as it was read, whose columns are converted only when a job asks for them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steadfit.support.errors import InputError
from steadfit.tables.cells import numbers, spellings
from steadfit.tables.cells.amounts import UNITS, find_amounts
from steadfit.tables.cells.codes import listed_codes, without_codes
from steadfit.tables.cells.levels import Tally, as_levels, as_words, reads_as_factor, word_levels
from steadfit.tables.cells.spellings import COMMA, DECORATED, MARKS, NUMBER, POINT

_FEW_ROWS = 2  # so few values may be unique by chance


@dataclass(frozen=True, eq=False)
class Table:
    """The named columns of one file."""

    source: str
    names: tuple[str, ...]
    columns: tuple[pa.ChunkedArray, ...] = field(repr=False)
    labels: pa.ChunkedArray | None = field(default=None, repr=False)
    decimal: str | None = None
    semicolons: bool = field(default=False, repr=False)
    label_column: str | None = field(default=None, repr=False)
    na_is_word: bool = field(default=True, repr=False)  # the file has another way to write a missing value
    is_part: bool = field(default=False, repr=False)  # of a folder: units are inferred over all its parts
    codes: tuple[str, ...] = field(default=(), repr=False)

    def with_missing(self, options: Sequence[str] | None) -> "Table":
        """Take the codes that `--na` lists as missing values."""
        if not options:
            return self
        return replace(self, codes=listed_codes(options, decimal_commas=self._mark == COMMA))

    def with_labels(self) -> "Table":
        """If the rows have no labels, take them from the first text column whose values are unique."""
        if self.labels is None or _counts_from_one(self.labels):
            for name, column in zip(self.names, self.columns, strict=True):
                if _names_every_row(column):
                    return replace(self, labels=as_words(column), label_column=name)
        return self

    def frame(self, names: Sequence[str] | None = None, *, factors: Collection[str] = ()) -> pd.DataFrame:
        """The columns in `names`, or all, in the file's order. The index holds any row labels.

        A column that mixes numbers and words is an `InputError`, unless it is among the `factors`.
        """
        wanted = set(self.names if names is None else names)
        if absent := wanted.difference(self.names):
            raise InputError(f"{self.source}: has no column {min(absent)!r}")
        values: dict[str, Any] = {}
        units: dict[str, str] = {}
        for name, column in zip(self.names, self.columns, strict=True):
            if name in values:
                raise InputError(f"{self.source}: two columns are called {name!r}. Rename one")
            if name in wanted:
                values[name] = self._convert(
                    column,
                    f"{self.source}, column {name!r}",
                    name in factors,
                    partial(units.__setitem__, name),
                )
        frame = pd.DataFrame(values, index=pd.RangeIndex(len(self.columns[0])), copy=False)
        if units:
            frame.attrs[UNITS] = units
        if self.labels is not None and not _counts_from_one(self.labels):
            labels = _typed(self.labels, f"{self.source}, row labels", True)
            frame.index = pd.Index(labels).rename(self.label_column)
        return frame

    def holds_numbers(self, name: str) -> bool:
        """A column that mixes numbers and words is an `InputError`."""
        return bool(self.frame([name])[name].dtype.kind in "iufc")

    def _convert(
        self, column: pa.ChunkedArray, place: str, is_factor: bool, tell_unit: Callable[[str], None]
    ) -> Any:
        if self.codes:
            column = without_codes(column, self.codes, self._mark)
        if not pa.types.is_string(column.type):
            return _typed(column, place, is_factor)
        if is_factor:
            return as_levels(column, self.decimal or POINT, place, self.na_is_word)
        values = self._numbers(column, place, tell_unit)
        if values is not None:
            return values
        words = as_words(column)
        truths = pc.ascii_lower(words)
        if set(pc.unique(truths).drop_null().to_pylist()) <= {"true", "false"}:
            return _typed(pc.equal(truths, "true"), place, is_factor)
        return word_levels(as_words(column, True) if self.na_is_word else words, place)

    def _numbers(self, column: pa.ChunkedArray, place: str, tell_unit: Callable[[str], None]) -> Any:
        """The numbers in a column of text; None if it is a column of words."""
        if not self.decimal and not self._likely_marks:
            numbers.refuse_dotted_thousands(column, place)
        marks = [self.decimal] if self.decimal else self._likely_marks or [POINT]
        if len(marks) == 1:
            values = numbers.plain_numbers(column, marks[0])
            if values is not None:
                return values
        cells = numbers.cleaned(column)
        mark = self.decimal or numbers.infer_mark(cells, place, lambda: self._likely_marks)
        values = numbers.plain_numbers(cells, mark)
        if values is not None:
            return values
        is_number = pc.match_substring_regex(cells, NUMBER[mark])
        if not pc.all(is_number).as_py():
            amounts = find_amounts(cells)
            if amounts is None:
                _refuse_stray_words(cells, is_number, mark, place)
            elif not amounts.few and (self.decimal or not self.is_part):
                tell_unit(amounts.unit)
                return amounts.values(place, self.decimal, lambda: self._likely_marks)
            return None
        if not self.decimal:
            numbers.warn_of_ambiguous_thousands(cells, mark, place)
        return numbers.parse_numbers(cells, mark)

    @property
    def _mark(self) -> str:
        return self.decimal or (self._likely_marks or [POINT])[0]

    @cached_property
    def _likely_marks(self) -> list[str]:
        """The decimal marks that the first rows require. Semicolons alone allow both."""
        texts = [column for column in self.columns if pa.types.is_string(column.type)]
        chunks = [chunk for column in texts for chunk in column[: numbers.SAMPLE_CELLS].chunks]
        required = numbers.required_marks(
            numbers.cleaned(pa.chunked_array(chunks, pa.string()).combine_chunks())
        )
        return required or (list(MARKS) if self.semicolons else [])


def _counts_from_one(labels: pa.ChunkedArray) -> bool:
    """R writes row numbers where rows have no names."""
    if str(labels[0]) != "1":
        return False
    counting = pa.chunked_array([np.arange(1, len(labels) + 1)])
    return bool(labels.equals(pc.cast(counting, pa.string())))


def _names_every_row(column: pa.ChunkedArray) -> bool:
    if not pa.types.is_string(column.type) or len(column) <= _FEW_ROWS:
        return False
    sample = numbers.cleaned(column[: numbers.SAMPLE_CELLS])
    numeric = pc.match_substring_regex(sample, "|".join([*NUMBER.values(), DECORATED]))
    if 2 * numbers.count(numeric) >= len(sample) - sample.null_count or find_amounts(sample):
        return False
    return all(
        pc.count_distinct(as_words(cells)).as_py() == len(cells) for cells in (column[: len(sample)], column)
    )


def _typed(column: pa.ChunkedArray, place: str, is_factor: bool) -> Any:
    """Convert a column whose file records its type."""
    kind = column.type
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        raise InputError(f"{place}: holds {kind}, not numbers or words")
    # Powers and products of integers would overflow.
    counts = (pa.types.is_integer(kind) and not is_factor) or (
        pa.types.is_boolean(kind) and column.null_count
    )
    if counts or pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return pc.cast(column, pa.float64(), safe=False).to_numpy()
    try:
        return column.to_pandas()
    except (pa.ArrowException, ValueError, KeyError) as error:  # such as a time zone that is unknown here
        raise InputError(f"{place}: cannot be read: {error}") from error


def _refuse_stray_words(cells: pa.ChunkedArray, is_number: pa.ChunkedArray, mark: str, place: str) -> None:
    """Raise unless the column is plainly one of words."""
    is_word = pc.invert(is_number)
    numeric = pc.or_(is_number, pc.match_substring_regex(cells, DECORATED))
    amounts, words = cells.filter(numeric), cells.filter(pc.invert(numeric))
    kinds = pc.unique(words)
    if reads_as_factor(
        Tally(len(words), len(kinds)),
        Tally(len(amounts), len(pc.unique(amounts))),
        (word.as_py() for word in kinds),
        has_numbers=bool(numbers.count(is_number)),
    ):
        return
    row, cell = numbers.first_cell(cells, is_word)
    strays = numbers.count(is_word)
    under_mark = f' with "{mark}" as the decimal mark (see --decimal)' if spellings.is_number(cell) else ""
    raise InputError(
        f"{place}, row {row}: {cell!r} is not a number{under_mark}"
        + (f" (the first of {strays} such cells)" if strays > 1 else "")
        + ". Correct it, write NA if it is missing, or wrap the column in C() if it is a factor"
    )
