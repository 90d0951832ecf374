"""Text with one file a channel, under a line that describes it, as MTpy writes."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TextIO

from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.numbers import Dialect, ascii_lines, is_blank_or_comment, read_rows
from steadfit.mt.recording import Recording
from steadfit.support.errors import InputError
from steadfit.tables.formats.decoding import open_text

HEADER = "# station channel rate unix_start samples unit lat lon elevation"
DESCRIPTION = f"text with one file a channel, under the line '{HEADER}'"
SAMPLE_LINES = 200

_HEADER = re.compile(
    r"\s*#\s*(?P<station>.*?)\s+(?P<channel>[ehb][xyz])\s+(?P<rest>[-+.\d].*)", re.IGNORECASE
)
_FIELDS = HEADER.split()[3:]
_POSITION = ("lat", "lon", "elevation")


def recognises(head: bytes) -> bool:
    return bool(_HEADER.match(next((line for line in ascii_lines(head) if line.strip()), "")))


def stations(path: Path, encoding: str | None) -> list[str]:
    with open_text(path, encoding) as text:
        return [_header(text, path)[0]["station"]]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    with open_text(path, encoding) as text:
        header, line = _header(text, path)
        unit, numbers = _fields(header["rest"], f"{path}, line {line}")
        rows = [row for row in islice(text, SAMPLE_LINES) if not is_blank_or_comment(row)]
        text.seek(0)
        _header(text, path)
        (samples,) = read_rows(text, str(path), line + 1, Dialect.of(rows, str(path), single=True), [True])
    if len(samples) != numbers["samples"]:
        raise InputError(
            f"{path}: has {len(samples):,} samples, but its header says {numbers['samples']:,.0f}. "
            "Copy the file again, or correct the header if only the end was cut or extended"
        )
    channel = header["channel"]
    latitude, longitude, elevation = map(numbers.get, _POSITION)
    try:
        (trace,) = Recording(
            {channel: samples}, numbers["rate"], numbers["unix_start"], units={channel: unit}
        ).traces
        return Recording.from_traces(
            [replace(trace, source=str(path))], latitude=latitude, longitude=longitude, elevation=elevation
        )
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from error


def _header(text: TextIO, path: Path) -> tuple[re.Match[str], int]:
    """The first line that is not blank, and its number."""
    number, line = next(((number, line) for number, line in enumerate(text, 1) if line.strip()), (1, ""))
    if not (match := _HEADER.match(line)):
        raise InputError(f"{path}, line {number}: the header must read '{HEADER}'")
    return match, number


def _fields(text: str, place: str) -> tuple[str, dict[str, float]]:
    words = text.split()
    if len(words) not in (len(_FIELDS), len(_FIELDS) - len(_POSITION)):
        raise InputError(f"{place}: the header must read '{HEADER}', with or without the last three")
    fields = dict(zip(_FIELDS, words, strict=False))
    unit, numbers = fields.pop("unit"), {}
    for name, word in fields.items():
        try:
            numbers[name] = float(word)
        except ValueError as error:
            raise InputError(f"{place}: {name} must be a number, not {word!r}, in '{HEADER}'") from error
    return unit, numbers
