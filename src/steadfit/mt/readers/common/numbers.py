"""Rows of numbers in text, for every reader of a text format."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from steadfit.support.errors import InputError
from steadfit.support.types import Floats

COMMENTS = ("#", "%")
MISSING = ("", "na", "n/a", "nan", "null")
CHUNK_CHARACTERS = 1 << 20
MOST_QUOTED = 40  # characters of a bad field

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_QUOTED_COMMA = re.compile(r'(?:^|,)\s*("[-+]?\d+,\d[\d,.]*")', re.MULTILINE)
_CELL_ERROR = re.compile(r"#(N/A|DIV/0!|[A-Z]+[!?])")  # a spreadsheet's: a missing sample, not a comment
_COMMENT_LINE = re.compile(rf"\s*(?!{_CELL_ERROR.pattern})[#%]")
_DECIMAL_COMMA = str.maketrans(",.", ".,")  # swapped, so that a point in such a file is refused
_SPELLINGS = str.maketrans({"d": "e", "D": "e", "\N{MINUS SIGN}": "-"})  # Fortran's 1.0D+03
_END_OF_FILE = "\x1a"  # DOS programs leave it


def ascii_lines(head: bytes) -> list[str]:
    """The lines of a file's first bytes, with only their ASCII: the same in every encoding."""
    return head.replace(b"\0", b"").decode("ascii", "ignore").splitlines()


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field.translate(_SPELLINGS)))


def is_missing(field: str) -> bool:
    return field.lower() in MISSING or bool(_CELL_ERROR.fullmatch(field))


def is_blank_or_comment(line: str) -> bool:
    """Whether a line is blank or a comment."""
    return not line.replace(_END_OF_FILE, "").strip() or bool(_COMMENT_LINE.match(line))


@dataclass(frozen=True)
class Dialect:
    """How a file separates its fields, and writes its decimals."""

    delimiter: str | None = None  # None for any run of spaces and tabs
    decimal_comma: bool = False

    @classmethod
    def of(cls, rows: Sequence[str], name: str, *, single: bool = False) -> "Dialect":
        """Infer it from some rows of data. `single` says that there is one column, so "1,5" is one number."""
        text = "".join(rows)
        delimiter: str | None
        if ";" in text:
            delimiter = ";"
        elif "," in text and not single and not all(map(_commas_are_decimal, rows)):
            if quoted := _QUOTED_COMMA.search(text):
                raise InputError(
                    f"{name}: commas stand both between the columns and within {quoted[1]}. "
                    "Save the file with decimal points and no thousands separators"
                )
            return cls(",")
        else:
            delimiter = "\t" if all(row.count("\t") == rows[0].count("\t") > 0 for row in rows) else None
        fields = [field for row in rows for field in cls(delimiter).split(row) if is_number(field)]
        commas = [field for field in fields if "," in field]
        if len(commas) <= sum("." in field for field in fields):
            return cls(delimiter)
        if all(map(_GROUPED.fullmatch, commas)):
            raise InputError(
                f"{name}: the comma in {commas[0]} may mark decimals or thousands. "
                "Save the file with decimal points and no thousands separators"
            )
        return cls(delimiter, decimal_comma=True)

    def split(self, line: str) -> list[str]:
        return [field.strip().strip('"') for field in line.split(self.delimiter)]


def _commas_are_decimal(row: str) -> bool:
    fields = row.split()
    return len(fields) > 1 and all(is_number(field) for field in fields if "," in field)


def read_rows(text: TextIO, name: str, line: int, dialect: Dialect, wanted: Sequence[bool]) -> list[Floats]:
    """The wanted columns of the rest of a stream, whose next line has the number `line`."""
    record = np.dtype([(f"f{index}", "f8" if keep else "U1") for index, keep in enumerate(wanted)])
    chunks = [np.empty((sum(wanted), 0))]
    while lines := text.readlines(CHUNK_CHARACTERS):
        chunk = _plain_rows(lines, dialect, record)
        chunks.append(_careful_rows(lines, name, line, dialect, wanted) if chunk is None else chunk)
        line += len(lines)
    return list(np.concatenate(chunks, axis=1))


def read_words(
    text: TextIO, skip: int, dialect: Dialect, width: int, columns: Sequence[int]
) -> tuple[list[int], list[list[str]]]:
    """The line numbers of the rows below the first `skip` lines, and some of their columns as text.

    It follows `read_rows`, which has refused any row that is too short.
    """
    text.seek(0)
    numbers: list[int] = []
    words: list[list[str]] = [[] for _ in columns]
    for number, line in enumerate(text, 1):
        fields = dialect.split(line)
        if number > skip and _is_row(line, fields, width):
            numbers.append(number)
            for found, column in zip(words, columns, strict=True):
                found.append(fields[column])
    return numbers, words


def _is_row(line: str, fields: list[str], width: int) -> bool:
    """A line of tabs alone is a row of missing values, and holds its place in time."""
    return not is_blank_or_comment(line) or (line.isspace() and len(fields) == width)


def _plain_rows(lines: list[str], dialect: Dialect, record: np.dtype[np.void]) -> Floats | None:
    """NumPy's parser is much faster, but knows no missing values and cannot name a line."""
    if dialect.decimal_comma:
        lines = "".join(lines).translate(_DECIMAL_COMMA).split("\n")
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a chunk with no data
            rows = np.loadtxt(lines, record, comments=None, delimiter=dialect.delimiter, ndmin=1)
    except ValueError:
        return None
    columns = np.array([rows[key] for key in record.names or () if record[key].kind == "f"])
    return None if np.isinf(columns).any() else columns


def _careful_rows(
    lines: list[str], name: str, first: int, dialect: Dialect, wanted: Sequence[bool]
) -> Floats:
    rows = []
    for number, line in enumerate(lines, first):
        fields = dialect.split(line)
        if not _is_row(line, fields, len(wanted)):
            continue
        if len(fields) < len(wanted) or any(fields[len(wanted) :]):
            raise InputError(
                f"{name}, line {number}: has {len(fields)} values, but the other lines have {len(wanted)}. "
                "Complete the line, with NaN for a missing sample, or remove it if the file was cut short"
            )
        row = []
        for column, (field, keep) in enumerate(zip(fields, wanted, strict=False), 1):
            if keep:
                if (sample := value(field, dialect)) is None:
                    raise InputError(
                        f"{name}, line {number}, column {column}: {field[:MOST_QUOTED]!r} is not a finite "
                        "number. Correct it, or write NaN for a missing sample"
                    )
                row.append(sample)
        rows.append(row)
    return np.array(rows, dtype=np.float64).reshape(-1, sum(wanted)).T


def value(field: str, dialect: Dialect) -> float | None:
    """A field's number, NaN if it is marked as missing, or None if it is neither."""
    if is_missing(field):
        return math.nan
    plain = field.translate(_DECIMAL_COMMA) if dialect.decimal_comma else field
    if "," in plain or not is_number(plain):
        return None
    number = float(plain.translate(_SPELLINGS))
    return None if math.isinf(number) else number
