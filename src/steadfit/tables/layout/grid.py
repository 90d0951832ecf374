"""Cells of text under a header, tidied into a `Table`: empty rows and columns, footer rows, row labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells.numbers import count
from steadfit.tables.cells.spellings import is_missing, is_number
from steadfit.tables.layout.foot import without_footer
from steadfit.tables.layout.header import SAMPLE_ROWS, Row
from steadfit.tables.table import Table

_FRACTION = r"^\s*[+-]?[0-9]*[.,][0-9]+(?:[eEdD][+-]?[0-9]+)?\s*$"


@dataclass(frozen=True)
class Grid:
    """What a text file or a sheet holds. The header may be shorter or longer than a row."""

    header: tuple[str, ...] | None
    columns: Sequence[pa.ChunkedArray]
    semicolons: bool = False
    commas: bool = False
    quoted_na: bool = False  # each cell that reads NA stood in quotes


def columns_of(rows: Sequence[Row], width: int) -> list[pa.ChunkedArray]:
    """Turn rows of equal width into columns."""
    return [pa.chunked_array([[row[at] for row in rows]], pa.string()) for at in range(width)]


def tidy(grid: Grid, source: str, decimal: str | None) -> Table:
    """Name the columns, and set aside what is not data."""
    columns = _without_empty_rows(grid.columns)
    if not len(columns[0]):
        raise InputError(f"{source}: has no rows of data")
    names = _names(grid.header, columns, source)
    kept = [at for at, column in enumerate(columns) if names[at] or not _is_empty(column)]
    names, columns = [names[at] for at in kept], without_footer([columns[at] for at in kept], source)

    labels = None
    if grid.header is None:
        warn(f"{source}: no header fits its {len(names)} columns, so they are called V1, V2 and so on")
    elif not names[0] and len(names) > 1 and _is_unique(columns[0]):
        if grid.commas and len(grid.header) < len(columns):
            _warn_of_split_numbers(columns, source)
        labels, names, columns = pc.utf8_trim_whitespace(columns[0]), names[1:], columns[1:]
    names = [name or f"V{number}" for number, name in enumerate(names, 1)]
    na_is_word = grid.quoted_na and _na_is_word(columns)
    return Table(
        source, tuple(names), tuple(columns), labels, decimal, grid.semicolons, na_is_word=na_is_word
    )


def _blank(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.or_(pc.equal(pc.binary_length(column), 0), pc.utf8_is_space(column))


def _is_empty(column: pa.ChunkedArray) -> bool:
    return bool(pc.all(_blank(column)).as_py())


def _is_unique(column: pa.ChunkedArray) -> bool:
    return len(pc.unique(column)) == len(column)


def _mostly_fractions(column: pa.ChunkedArray) -> bool:
    """A few are no sign of data: R calls a second copy of row 7 "7.1"."""
    return 2 * count(pc.match_substring_regex(column, _FRACTION)) > len(column)


def _without_empty_rows(columns: Sequence[pa.ChunkedArray]) -> Sequence[pa.ChunkedArray]:
    empty = _blank(columns[0])
    for column in columns[1:]:
        if not pc.any(empty).as_py():
            return columns
        empty = pc.and_(empty, _blank(column))
    return [column.filter(pc.invert(empty)) for column in columns]


def _warn_of_split_numbers(columns: Sequence[pa.ChunkedArray], source: str) -> None:
    """Rows such as "100,199,56" under "x,y" may hold a decimal comma, and not R's row names."""
    first, last = ([cell or "" for cell in columns[at][:SAMPLE_ROWS].to_pylist()] for at in (0, -1))
    is_counting = first == [str(number) for number in range(1, len(first) + 1)]
    if not is_counting and all(cell.isdigit() for cell in first + last):
        warn(
            f"{source}: the header is one name short, so the first cells were taken as row names. "
            "If a decimal comma splits a number, save the file with semicolons"
        )


def _names(header: tuple[str, ...] | None, columns: Sequence[pa.ChunkedArray], source: str) -> list[str]:
    """One name for each column, empty where it has none."""
    if header is None:
        return [""] * len(columns)
    names = [" ".join(name.split()) for name in header[: len(columns)]]
    if len(names) == len(columns):
        return names
    if _is_empty(columns[-1]):  # each row ends in a separator
        return [*names, ""]
    if not _is_unique(columns[0]) or _mostly_fractions(columns[0]):
        raise InputError(
            f"{source}: the header has {len(names)} names but the rows have {len(columns)} cells, "
            "and the first cells are not row names. Give every column a name"
        )
    return ["", *names]


def _na_is_word(columns: Sequence[pa.ChunkedArray]) -> bool:
    """Whether NA is real text. It is not if a numeric column has it too, as a missing value."""
    for column in columns:
        cells = [cell for cell in column[:SAMPLE_ROWS].to_pylist() if not is_missing(cell)]
        if cells and all(map(is_number, cells)) and count(pc.equal(column, "NA")):
            return False
    return True
