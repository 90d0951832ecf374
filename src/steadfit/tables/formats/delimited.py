"""Delimited text (CSV, TSV and the like): commas, semicolons, tabs, bars or spaces between the cells.

The dialect is detected from the first lines. Comment lines are then blanked and a quoted "NA" is told from a
missing value. Arrow parses a regular file, and Python's `csv` the rest.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells.numbers import count
from steadfit.tables.cells.spellings import is_amount, is_missing, is_number
from steadfit.tables.layout.grid import Grid, columns_of
from steadfit.tables.layout.header import (
    SAMPLE_ROWS,
    Layout,
    Row,
    find_layout,
    is_comment,
    warn_of_full_comments,
)

_WORD = re.compile(rb'"(?:[^"]|"")*"(?!\S)|\S+')
_WIDE_GAP = re.compile(rb"\s{2,}|\t")
_FOOTER_LINES = 50
_MOST_MISFITS = 0.5
_END_OF_FILE = b"\x1a"  # written by DOS programs
_QUOTED = re.compile(rb'"[^"]*"')
_HASH_LINE = re.compile(rb"\n#.*")


def _split_at_spaces(line: bytes) -> list[bytes]:
    return _WORD.findall(line) if b'"' in line else line.split()


def _split_at_wide_gaps(line: bytes) -> list[bytes]:
    return _WIDE_GAP.split(line.strip())


# In order of preference: a separator, and how to split aligned text so that it can be joined with it.
_Splitter = Callable[[bytes], list[bytes]] | None
_DIALECTS: list[tuple[str, _Splitter]] = [
    ("\t", None),
    (";", None),
    ("|", None),
    (",", None),
    ("\t", _split_at_spaces),
    ("\t", _split_at_wide_gaps),
]


def read_delimited(data: bytes, name: str) -> Grid:
    """Split UTF-8 text, whose lines end in "\\n", into a header and columns of cells."""
    data = data.removesuffix(_END_OF_FILE)
    sample = _first_lines(data)
    trials = [_try_dialect(sample, separator, split) for separator, split in _DIALECTS]
    best = min(range(len(trials)), key=lambda at: trials[at][0])
    (separator, split), (_, layout, lines_above) = _DIALECTS[best], trials[best]
    if layout is None:
        raise InputError(f"{name}: holds no table")

    stream = io.BytesIO(data)
    offset = sum(map(len, islice(stream, lines_above)))
    if split:
        data, offset = _joined(data[offset:], separator, split), 0
    if not layout.hash_is_data and data.find(b"#", offset) >= 0:
        data, offset = without_comments(data[offset:], separator, layout.width, name), 0
    # A search for one byte is far quicker, and most long files have no quotes.
    quoted_na = data.find(b'"', offset) >= 0 and data.find(b'"NA"', offset) >= 0
    if quoted_na:
        data, offset = with_bare_na_respelled(data[offset:], separator), 0
    columns = _regular_columns(data, offset, separator, layout.width)
    if columns is None:
        columns = _irregular_columns(data[offset:], separator, layout.width, name, lines_above)
    return Grid(
        layout.header, columns, semicolons=separator == ";", commas=separator == ",", quoted_na=quoted_na
    )


def _first_lines(data: bytes) -> bytes:
    """Enough lines to show the layout, however many comments stand above the header."""
    size = rows = 0
    for line in io.BytesIO(data):
        size += len(line)
        rows += not line.isspace() and not line.startswith(b"#")
        if rows == SAMPLE_ROWS:
            break
    return data[:size]


def _joined(data: bytes, separator: str, split: _Splitter) -> bytes:
    if split is None:
        return data
    join = separator.encode().join
    return b"\n".join([join(split(line)) for line in data.split(b"\n")])


def _try_dialect(
    sample: bytes, separator: str, split: _Splitter
) -> tuple[tuple[float, ...], Layout | None, int]:
    """Score one dialect: its faults, the most serious first; its layout; the lines above the data."""
    try:
        records = list(_records(_joined(sample, separator, split), separator))
    except csv.Error:
        records = []
    layout = find_layout([row for _, _, row in records])
    if layout is None:
        return (float("inf"),), None, 0
    body = [row for _, _, row in records[layout.start :] if any(row) and not is_comment(row, layout.width)]
    no_numbers = not any(is_amount(cell) for row in body for cell in row)
    bad_header = layout.header is None or any(map(is_number, layout.header))
    misfits = sum(len(row) != layout.width for row in body) / max(len(body), 1)
    lines_above = records[layout.start - 1][1] if layout.start else 0
    # One column of "1,5" under one name is not two columns, the first of them R's row names.
    lone_name = layout.width > 1 and layout.header is not None and len(layout.header) == 1
    faults = (no_numbers, bad_header, misfits > _MOST_MISFITS, lone_name, layout.width == 1, misfits)
    return faults, layout, lines_above


def _records(data: bytes, separator: str) -> Iterator[tuple[int, int, Row]]:
    """Each row's first and last line, counted from 1, and its trimmed cells."""
    # A lone quote in a comment must not open a cell.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(data.decode())
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = 0
    for row in reader:
        yield last + 1, reader.line_num, [cell.strip() for cell in row]
        last = reader.line_num


def without_comments(data: bytes, separator: str, width: int, name: str) -> bytes:
    """Blank the comment lines, so that the others keep their line numbers."""
    comments: list[Row] = []

    def emptied(line: re.Match[bytes]) -> bytes:
        cells = (
            _QUOTED.sub(lambda cell: cell[0][1:-1].replace(separator.encode(), b""), line[0][1:])
            .decode()
            .split(separator)
        )
        if not is_comment(cells, width) or is_missing(cells[0].strip()):
            return line[0]
        comments.append(cells)
        return b"\n"

    data = _HASH_LINE.sub(emptied, b"\n" + data)[1:]
    warn_of_full_comments(comments, width, name)
    return data


def with_bare_na_respelled(data: bytes, separator: str) -> bytes:
    """Rewrite an unquoted NA as N/A, since parsing drops the quotes that mark "NA" as real text."""
    edge = re.escape(separator.encode()) + rb"\n"
    if data.count(b"NA") == data.count(b'"NA"'):
        return data
    cell = re.compile(rb'(?<![^%b])(?: *"(?:[^"]|"")*"|( *NA *)(?![^%b]))' % (edge, edge))
    return cell.sub(lambda found: b"N/A" if found[1] else found[0], data)


def _regular_columns(data: bytes, offset: int, separator: str, width: int) -> list[pa.ChunkedArray] | None:
    """Read at Arrow's speed a text with one full row to a line; None for any other."""
    quoted = data.find(b'"', offset) >= 0
    if quoted and data.find(separator.encode() + b' "', offset) >= 0:
        return None
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(offset)),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets an unclosed quote swallow the lines below it.
    fewer_rows = quoted and table.num_rows != data.count(b"\n", offset) + (not data.endswith(b"\n"))
    if fewer_rows and any(count(pc.match_substring(column, "\n")) for column in table.columns):
        return None
    return list(table.columns)


def _irregular_columns(
    data: bytes, separator: str, width: int, name: str, lines_above: int
) -> list[pa.ChunkedArray]:
    """Read row by row; only the last lines, if Arrow can read the rest."""
    body = data.rsplit(b"\n", _FOOTER_LINES)[0] if data.count(b"\n") > SAMPLE_ROWS else b""
    upper = _regular_columns(body, 0, separator, width) if body.count(b'"') % 2 == 0 else None
    if upper is None:
        return columns_of(_checked_rows(data, separator, width, name, lines_above), width)
    foot = _checked_rows(data[len(body) :], separator, width, name, lines_above + body.count(b"\n"))
    pairs = zip(upper, columns_of(foot, width), strict=True)
    return [pa.chunked_array([*above.chunks, *below.chunks]) for above, below in pairs]


def _checked_rows(data: bytes, separator: str, width: int, name: str, lines_above: int) -> list[Row]:
    """Read row by row, to skip footnotes and to name the line that is at fault."""
    lines = data.decode().split("\n")
    rows: list[Row] = []
    misfit: tuple[int, int] | None = None
    line = lines_above
    try:
        for first, last, row in _records(data, separator):
            line = lines_above + first
            if last > first:
                spanned = lines[first - 1 : last]  # read again strictly, which refuses a quote left open
                next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            if not any(row):
                continue
            fits = len(row) >= width and not any(row[width:])
            if not fits:
                misfit = misfit or (line, len(row))
            if misfit and (fits or is_number(row[0]) or 2 * sum(map(is_number, row)) >= len(row)):
                raise InputError(
                    f"{name}, line {misfit[0]}: has {misfit[1]} cells where the other rows have {width}. "
                    "Write NA for a missing value, and put quotes round a cell that holds the separator"
                )
            if fits:
                rows.append(row[:width])
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: a quote is never closed, or a cell is too long") from error
    if misfit:
        warn(f"{name}: the text from line {misfit[0]} on was taken for a note and left out")
    return rows
