"""Text with one column a channel. The options, a row of names or the file's name say which."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from steadfit.mt.calibration.units import field_unit, is_unit
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.names import from_name
from steadfit.mt.readers.common.numbers import (
    COMMENTS,
    Dialect,
    ascii_lines,
    is_blank_or_comment,
    is_missing,
    is_number,
    read_rows,
    read_words,
)
from steadfit.mt.readers.text.time_columns import DATE_AND_CLOCK, STAMP, TimeColumns
from steadfit.mt.recording import Recording
from steadfit.mt.trace import checked_rate, known_channel
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "text with one column a channel"
SAMPLE_LINES = 500
NUMERIC_SHARE = 0.75  # of the lines from the first row of numbers on; results and logs have less

_SEPARATORS = re.compile(r'[\s,;"]+')
_LABEL = re.compile(
    r"(?P<name>[a-z]+)(?:[\s_]*[(\[](?P<enclosed>.*)[)\]]|[\s_]+(?P<bare>.+))?", re.IGNORECASE
)
_SPACED_LABEL = re.compile(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])?")
# The heading of a table of results, or of a sensor's calibration.
_SPECTRUM = re.compile(r"^period,|\b(amplitude|magnitude)\b.*\bphase\b", re.IGNORECASE)


def recognises(head: bytes) -> bool:
    lines = [line for line in ascii_lines(head)[:SAMPLE_LINES] if not is_blank_or_comment(line)]
    numeric = list(map(_is_data, lines))
    if not any(numeric) or lines[0].lstrip().startswith(">"):  # EDI
        return False
    if _SPECTRUM.search(" ".join(lines[: numeric.index(True)])):
        return False
    rows = numeric[numeric.index(True) :]
    return sum(rows) >= NUMERIC_SHARE * len(rows) and len(rows) >= len(lines) / 4


def stations(path: Path, encoding: str | None) -> list[str]:
    return [from_name(path)[0]]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    with open_text(path, encoding) as text:
        lines = list(islice(text, SAMPLE_LINES))
        rows = [line for line in lines if _is_data(line)]
        if not rows:
            raise InputError(f"{path}: has no row of numbers in its first {len(lines)} lines")
        single = len(layout.columns) == 1 if layout.columns else from_name(path)[1] is not None
        dialect = Dialect.of(rows, str(path), single=single and all(row.count(",") <= 1 for row in rows))
        width = _width([line for line in lines if not is_blank_or_comment(line)], rows, dialect)
        first = _first_row(lines, dialect, width)
        header = lines[:first]
        labels = _labels(header, dialect, width) or _stamp_labels(header, rows[0], dialect, width)
        row = next(fields for fields in map(dialect.split, rows) if len(fields) >= width)
        # Naming the columns and the rate is the way to have a file's times ignored.
        clock = (
            TimeColumns.among(labels, row) if labels and not (layout.columns and layout.sample_rate) else None
        )
        channels, units = _channels(path, labels, width, layout, clock.places if clock else ())
        units = _row_of_units(path, header, dialect, channels) | units
        if layout.sample_rate is None and not clock:
            raise InputError(
                f"{path}: does not state its sample rate. Give it in Hz with --rate (in Python, sample_rate=)"
            )
        text.seek(0)
        for _ in range(first):
            text.readline()
        columns = read_rows(text, str(path), first + 1, dialect, [name is not None for name in channels])
        samples = dict(zip(filter(None, channels), columns, strict=True))
        if clock:
            numbers, words = read_words(text, first, dialect, width, clock.places)
            runs = clock.traces(words, numbers, samples, str(path), dialect, layout)
            return Recording.from_traces(replace(run, units=units.get(run.channel)) for run in runs)
    traces = Recording(samples, checked_rate(layout.sample_rate), layout.start, units=units).traces
    return Recording.from_traces(replace(trace, source=str(path)) for trace in traces)


def _is_data(line: str) -> bool:
    """Mostly numbers: a row may also have a date and a time."""
    fields = [field for field in _SEPARATORS.split(STAMP.sub("", line) if ":" in line else line) if field]
    return not is_blank_or_comment(line) and 2 * sum(map(is_number, fields)) > len(fields)


def _width(lines: list[str], rows: list[str], dialect: Dialect) -> int:
    """The usual number of fields in a row, less those at its end that every line leaves empty."""
    usual = Counter(len(dialect.split(row)) for row in rows).most_common(1)[0][0]
    alike = [fields for fields in map(dialect.split, lines) if len(fields) == usual]
    return max(number for fields in alike for number, field in enumerate(fields, 1) if field)


def _first_row(lines: list[str], dialect: Dialect, width: int) -> int:
    """A damaged or empty first row must not pass for a header: every sample would move in time."""
    first = next(index for index, line in enumerate(lines) if _is_data(line))
    while first and not is_blank_or_comment(lines[first - 1]):
        fields = dialect.split(lines[first - 1])
        if len(fields) != width or not (any(map(is_number, fields)) or all(map(is_missing, fields))):
            break
        first -= 1
    return first


def _labels(header: list[str], dialect: Dialect, width: int) -> list[str] | None:
    """The last line above the data that has a label for each column, and a channel among them."""
    for line in reversed(header):
        bare = _uncommented(line)
        for labels in (dialect.split(bare), _SPACED_LABEL.findall(bare.replace('"', ""))):
            if len(labels) >= width and not any(labels[width:]) and any(_parse(one)[0] for one in labels):
                return labels[:width]
    return None


def _stamp_labels(header: list[str], row: str, dialect: Dialect, width: int) -> list[str] | None:
    """Where spaces separate the columns, one label may stand over both a date and its time of day."""
    is_split = dialect.delimiter is None and DATE_AND_CLOCK.match(row)
    labels = _labels(header, dialect, width - 1) if is_split else None
    return labels and [labels[0], *labels]


def _parse(label: str) -> tuple[str | None, str | None]:
    """The channel and unit of a label such as "Ex (mV/km)"."""
    match = _LABEL.fullmatch(label)
    return (known_channel(match["name"]), match["enclosed"] or match["bare"]) if match else (None, None)


def _channels(
    path: Path, labels: list[str] | None, width: int, layout: Layout, times: tuple[int, ...]
) -> tuple[tuple[str | None, ...], dict[str, str]]:
    """Each column's channel, and the units that the file states."""
    parsed = [_parse(label) for label in labels or [""] * width]
    stated = tuple(channel for channel, _ in parsed)
    channels: tuple[str | None, ...]
    if layout.columns and len(layout.columns) == width:
        channels = layout.columns
        if any(ours and theirs and ours != theirs for ours, theirs in zip(channels, stated, strict=True)):
            given = ",".join(channel or "-" for channel in channels)
            warn(
                Finding(
                    "columns-overridden",
                    f"{path} names its columns {','.join(labels or ())}, but was read as {given}, as asked",
                )
            )
    elif labels and not layout.columns:
        channels = stated
        if twice := [name for name in stated if name and stated.count(name) > 1]:
            raise InputError(f"{path}: two columns are named {twice[0]}. Say which to read with --columns")
        if unread := [repr(label) for at, label in enumerate(labels) if not stated[at] and at not in times]:
            spacing = "" if times else ", and the rows are taken to be evenly spaced"
            warn(Finding("not-read", f"{path}: {', '.join(unread)} was not read{spacing}"))
    elif width == 1 and (own := from_name(path)[1]):
        channels = (own,)
    elif layout.columns:
        raise InputError(
            f"{path}: has {width} columns, but {len(layout.columns)} were named. Name each with --columns "
            "(--remote-columns for a remote), with - for one to skip"
        )
    else:
        raise InputError(
            f"{path}: does not name its {width} columns. Give their order with --columns "
            "(in Python, columns=), as in hx,hy,hz,ex,ey"
        )
    return channels, {name: unit for name, (_, unit) in zip(channels, parsed, strict=True) if name and unit}


def _row_of_units(
    path: Path, header: list[str], dialect: Dialect, channels: tuple[str | None, ...]
) -> dict[str, str]:
    """The units on a line of their own above the data. One that fits no columns draws a warning."""
    names = [name for name in channels if name]
    for line in reversed(header):
        bare = _uncommented(line)
        for fields in (dialect.split(bare), _SEPARATORS.split(bare.strip())):
            cells = [field.strip("()[] ") for field in fields]
            if (units := _units_by_channel(cells, channels)) is not None:
                return units
        stated = [cell for cell in cells if is_unit(cell)]
        if (
            len(stated) > 1
            and set(stated) - set(map(field_unit, names))
            and not _labels([line], dialect, len(names))
        ):
            warn(
                Finding(
                    "units-assumed",
                    f"{path}: the units in {line.strip()!r} were not read, because they are not one to a "
                    "column. Give them with --units (in Python, units=)",
                )
            )
    return {}


def _units_by_channel(cells: list[str], channels: tuple[str | None, ...]) -> dict[str, str] | None:
    """None unless the cells are mostly units, one to a column."""
    names = [name for name in channels if name]
    if len(cells) == len(names) and all(map(is_unit, cells)):  # a time's column may have no cell
        return dict(zip(names, cells, strict=True))
    if len(cells) < len(channels) or any(cells[len(channels) :]) or any(_parse(cell)[0] for cell in cells):
        return None
    units = {name: cell for name, cell in zip(channels, cells, strict=False) if name}
    if 2 * sum(map(is_unit, units.values())) < len(names):
        return None
    return {name: unit for name, unit in units.items() if not is_missing(unit.strip("-"))}


def _uncommented(line: str) -> str:
    return line.strip(" \n").lstrip("".join(COMMENTS))
