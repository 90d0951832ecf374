"""The Orange Box, Adelaide's long-period logger: five channels, an hour a file.

The layout and the full scales are those in mt-io's reader, which would hold the samples in memory, close the
gaps between files, and give every dipole 100 m.
"""

import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from steadfit.mt.readers.common.binary import Mapped, cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.numbers import Dialect, value
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Array
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "Orange Box"
RECORD = 21  # bytes
PLACES = {"hx": 0, "hz": 3, "hy": 6, "ey": 14, "ex": 17}  # of each channel's three bytes in a record
REVERSED = ("hy", "ex", "ey")  # by the wiring
ZERO = 2**23  # counts, which are also the full scale:
NANOTESLAS, MILLIVOLTS = 70_000, 100
CLOCK = Fraction(10**7, 512)  # Hz, which the header's filter point divides
STAMP_SLACK = 2  # seconds between two stamps of one instant, as each is cut to a second
LENGTHS_LINE = 3  # of param.mt, from 0
MONTHS = b"JanFebMarAprMayJunJulAugSepOctNovDec"

_NUMBERED = re.compile(r"[^.].*-\d+\.bin", re.IGNORECASE)  # as in HFM0-001.BIN
_STAMP = rb"\w{3} (\w{3}) ([ \d]\d) (\d\d):(\d\d):(\d\d) (\d{4})"
_HEADER = re.compile(rb" ?(?P<count>[\dA-F]{8}) ?\r?\n(?P<stamp>" + _STAMP + rb")\r?\n(?P<point>[ \dA-F]{4})")


@dataclass(frozen=True)
class _File:
    path: Path
    offset: int  # bytes
    count: int
    rate: Fraction
    start: int  # Unix seconds
    end: int | None  # from the stamp after the last record


@dataclass(frozen=True)
class _Channel:
    """Big-endian counts of 24 bits, about their middle."""

    records: Mapped
    place: int

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, part: slice, /) -> Array:
        octets = self.records[part].view(np.uint8).reshape(-1, RECORD)[:, self.place : self.place + 3]
        return np.asarray(octets @ np.array([1 << 16, 1 << 8, 1]) - ZERO)


def recognises(head: bytes) -> bool:
    return bool(_HEADER.match(head))


def companions(path: Path) -> list[Path]:
    """The field notes, and the logger's report."""
    wanted = ("param.mt", f"{_logger(path.name)}-rpt.txt".lower())
    return [path.with_name(name) for name in _names(path) if name.lower() in wanted]


def stations(path: Path, encoding: str | None) -> list[str]:
    """Files are named after the logger, which moves from site to site."""
    loggers = {_logger(name) for name in _names(path) if _NUMBERED.fullmatch(name)}
    return [_logger(path.name) if len(loggers) > 1 else path.resolve().parent.name]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    if not (file := _described(path)):
        raise InputError(f"{path}: has a damaged header, or is compressed. Unpack it, or leave it out")
    if not file.count or path.stat().st_size < file.offset + RECORD * file.count:
        raise cut_short(path, f"its header says {file.count:,} samples")
    records, start = Mapped(path.resolve(), f"V{RECORD}", file.offset, file.count), _start(file)
    lengths = _dipole_lengths(path)
    warn(
        Finding(
            "units-assumed",
            f"{station}: the files do not state the electric full scale, which is taken as {MILLIVOLTS} mV. "
            "For an early box of 25 mV, give --gain ex,ey=4",
            ["ex", "ey"],
        )
    )
    return Recording.from_traces(
        Trace(
            name,
            _Channel(records, place),
            float(file.rate),
            start,
            "counts",
            source=str(path),
            dipole_length=lengths.get(name),
            stages=_stages(name),
        )
        for name, place in PLACES.items()
    )


def _stages(name: str) -> tuple[Stage, ...]:
    scale, unit = (MILLIVOLTS, "mV") if name.startswith("e") else (NANOTESLAS, "nT")
    converter = Stage.gain("converter", ZERO / scale, unit, "counts")
    return (Stage.gain("wired in reverse", -1), converter) if name in REVERSED else (converter,)


def _start(file: _File) -> Fraction:
    """Stamps are whole seconds, so a file that follows on from others is timed by counting their samples."""
    folder = file.path.absolute().parent
    runs = _runs(folder, _names(file.path), _logger(file.path.name), folder.stat().st_mtime_ns)
    first, start = runs.get(file.start, (file, Fraction(file.start)))
    end = start + file.count / file.rate
    if file.end is not None and abs(file.end - end) > 2 * STAMP_SLACK:
        text = (
            f"{first.path}: the run that begins here is timed by counting samples, but the logger's stamps "
            f"stray from that by over {2 * STAMP_SLACK} s. Its clock drifts, or samples were lost"
        )
        warn(Finding("bad-time-stamps", text))
    return start


@lru_cache(maxsize=2)
def _runs(
    folder: Path, names: tuple[str, ...], logger: str, version: int
) -> dict[int, tuple[_File, Fraction]]:
    """By each file's stamp, the first file of its run and its own start."""
    paths = (folder / name for name in names if _NUMBERED.fullmatch(name) and _logger(name) == logger)
    files = sorted(filter(None, map(_described, paths)), key=lambda one: one.start)
    runs = {one.start: (one, Fraction(one.start)) for one in files}
    for earlier, later in pairwise(files):
        (first, start), seconds = runs[earlier.start], earlier.count / earlier.rate
        if earlier.rate == later.rate and abs(earlier.start + seconds - later.start) <= STAMP_SLACK:
            runs[later.start] = first, start + seconds
    return runs


def _described(path: Path) -> _File | None:
    with path.open("rb") as stream:
        if not (match := _HEADER.match(stream.read(64))):
            return None
        count, start = int(match["count"], 16), _seconds(match["stamp"])
        stream.seek(match.end() + RECORD * count)
        end = _seconds(stream.read(64))
    point = int(match["point"].replace(b" ", b"0"), 16)
    return _File(path, match.end(), count, CLOCK / point, start, end) if point and start is not None else None


def _seconds(text: bytes) -> int | None:
    """Of C's `ctime`, which is in English whatever the locale."""
    if not (match := re.search(_STAMP, text)):
        return None
    day, hour, minute, second, year = map(int, match.groups()[1:])
    try:
        month = MONTHS.index(match[1]) // 3 + 1
        return int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def _dipole_lengths(path: Path) -> dict[str, float]:
    if not (notes := [one for one in companions(path) if one.suffix.lower() == ".mt"]):
        return {}
    with open_text(notes[0]) as text:
        rows = [row for line in text if (row := line.partition("!")[0].replace(",", " ").split())]
    lengths = [value(word, Dialect()) or 0 for row in rows[LENGTHS_LINE : LENGTHS_LINE + 1] for word in row]
    if len(lengths) == 2 and all(one > 0 for one in lengths):
        return dict(zip(("ex", "ey"), lengths, strict=True))
    message = (
        f"{notes[0]}: was not used, as its fourth line is not two dipole lengths. Give them with --dipole"
    )
    warn(Finding("field-unused", message, ["ex", "ey"]))
    return {}


def _logger(name: str) -> str:
    return name.rpartition("-")[0]


def _names(path: Path) -> tuple[str, ...]:
    """Of the files beside one."""
    return tuple(os.listdir(path.parent))  # noqa: PTH208 (each file asks, and a Path is slow)
