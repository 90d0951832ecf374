"""Earth Data PR6-24 (EDL) in ASCII: a file of microvolts for each channel and few minutes.

A file's name gives its station, start and channel. mt-io is not used, as it closes the gaps between files.
"""

import os
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.names import uncompressed
from steadfit.mt.readers.common.numbers import Dialect, ascii_lines, is_blank_or_comment, is_number, read_rows
from steadfit.mt.recording import Recording
from steadfit.mt.times import as_datetime
from steadfit.mt.trace import Trace, known_channel
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "Earth Data Logger"
SETTINGS = ("recorder.ini", "config/recorder.ini", "../recorder.ini", "../config/recorder.ini")

_NAME = re.compile(r"(?P<prefix>.*)(?P<stamp>\d{12})\.(?P<kind>[a-z]\w*)", re.IGNORECASE)
_SETTING = re.compile(r"^\s*channel_(\d+)_(\w+)\s*=\s*(\S+)", re.MULTILINE)
_DAY = re.compile(r"\d{3}")  # of the year
_GAINS = ("high_gain", "very_low_gain")


class _File(NamedTuple):
    start: int  # Unix seconds
    prefix: str
    channel: str | None  # None for temperatures, voltages and logs
    path: Path


def recognises(head: bytes) -> bool:
    return False  # there is no header


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is one of a logger's, since a name with a date may be that of any text."""
    if not (file := _parsed(path)):
        return False
    series = _folder(path.parent).get(file.prefix, {})
    if file.channel is None:  # a result or a copy may be named after a recording
        return bool(series) and path.suffix.lower() not in (".txt", ".csv", ".dat", ".mseed", ".h5")
    is_text = all(
        is_number(line.strip()) for line in ascii_lines(head)[:1]
    )  # its miniSEED has the same names
    is_in_its_day = path.absolute().parent.name == f"{as_datetime(Fraction(file.start)):%j}"
    # Other programs write the year's century, and channels in lower case.
    is_named_so = uncompressed(path.name)[-2:].isupper() and not re.search(r"(?<!\d)(19|20)$", file.prefix)
    is_in_series = is_named_so and len(series.get(file.channel, ())) > 1
    return is_text and (is_in_its_day or is_in_series or bool(companions(path)))


def companions(path: Path) -> list[Path]:
    return [one.resolve() for name in SETTINGS if (one := path.parent / name).is_file()]


def stations(path: Path, encoding: str | None) -> list[str]:
    file = _parsed(path)
    if not (file and file.channel):
        return []
    if not path.stat().st_size:  # the logger was stopped as it opened the file
        warn(Finding("not-read", f"{path}: was left out, as it is empty"))
        return []
    return [file.prefix.rstrip("_-") or _site(path).name]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    file = _parsed(path)
    assert file is not None
    assert file.channel is not None
    with open_text(path, encoding) as text:
        (samples,) = read_rows(text, str(path), 1, Dialect(), [True])
    if not len(samples):
        raise cut_short(path, "it has no samples")
    source, settings = _settings(path)
    stated = float(word) if (word := settings.get("samplerate", "")).isdigit() else None
    rate = _rate(file, stated, layout.sample_rate, source)
    if len(samples) % rate:
        warn(Finding("cut-short", f"{path}: ends within a second, so the copy may be cut short"))
    for key in _GAINS:
        if settings.get(key, "0") != "0":
            message = (
                f"{source}: {key} of {file.channel} was not used, as the logger is taken to have written "
                f"microvolts at its input. If it did not, give --gain {file.channel}=N"
            )
            warn(Finding("field-unused", message, [file.channel]))
    return Recording.from_traces(
        [Trace(file.channel, samples, rate, Fraction(file.start), "uV", source=str(path))]
    )


def _rate(file: _File, stated: float | None, given: float | None, source: Path | None) -> float:
    """The files' own rate takes precedence over recorder.ini, which decimating them does not update."""
    shown = _shown_rate(file, [file.path.parent]) or _shown_rate(file, _days(file.path))
    if given is not None:
        return given if shown is None or given == stated else shown  # the layout refuses a contradiction
    if shown and stated and shown != stated:
        warn(
            Finding(
                "field-unused",
                f"{source}: its {stated:g} Hz was not used, as the files hold {shown:g} samples for each "
                f"second between their starts. If the logger paused between them, give --rate {stated:g}",
            )
        )
    if not (rate := shown or stated):
        raise InputError(
            f"{file.path}: has no recorder.ini, and too few unbroken files beside it, to show its sample "
            "rate. Give it in Hz with --rate (in Python, sample_rate=)"
        )
    return rate


def _shown_rate(file: _File, folders: list[Path]) -> float | None:
    """The whole number of Hz at which the nearest two files in a row each fill the time up to the next."""
    found = (_folder(one).get(file.prefix, {}).get(str(file.channel), ()) for one in folders)
    series = sorted({one.start: one for part in found for one in part}.values())
    place = sum(one.start < file.start for one in series)

    def filled(index: int) -> Fraction:
        return Fraction(_length(series[index].path), series[index + 1].start - series[index].start)

    # Pairs that hold the file come first. Then earlier ones, for a run's last file fills nothing.
    for first in sorted(range(len(series) - 2), key=lambda index: abs(index - place + 0.75)):
        if (rate := filled(first)).denominator == 1 and rate == filled(first + 1) != 0:
            return float(rate)
    return None


def _parsed(path: Path) -> _File | None:
    if not (match := _NAME.fullmatch(uncompressed(path.name))):
        return None
    try:
        start = datetime.strptime(match["stamp"], "%y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    return _File(int(start.timestamp()), match["prefix"], known_channel(match["kind"]), path)


def _site(path: Path) -> Path:
    """The folder, or the one above that of a day."""
    folder = path.resolve().parent
    return folder.parent if _DAY.fullmatch(folder.name) else folder


def _days(path: Path) -> list[Path]:
    return [one for one in _site(path).iterdir() if _DAY.fullmatch(one.name) and one.is_dir()]


def _folder(folder: Path) -> Mapping[str, Mapping[str, list[_File]]]:
    """Its files, by prefix and channel, in order of time."""
    return _listing(folder.absolute(), tuple(os.listdir(folder)))  # noqa: PTH208 (each file asks, and a Path is slow)


@lru_cache(maxsize=2)
def _listing(folder: Path, names: tuple[str, ...]) -> Mapping[str, Mapping[str, list[_File]]]:
    paths = (folder / name for name in names if not name.startswith("."))
    found: dict[str, dict[str, list[_File]]] = {}
    files = {file[:3]: file for file in map(_parsed, paths) if file and file.channel}  # a copy counts once
    for file in sorted(files.values()):
        found.setdefault(file.prefix, {}).setdefault(str(file.channel), []).append(file)
    return found


def _length(path: Path) -> int:
    status = path.stat()
    return _counted(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1 << 12)
def _counted(path: Path, *version: int) -> int:
    with open_text(path) as text:
        return sum(line[0] in "-0123456789" or not is_blank_or_comment(line) for line in text)


def _settings(path: Path) -> tuple[Path | None, dict[str, str]]:
    """recorder.ini, and what it says of the channel whose name ends the file's."""
    if not (found := companions(path)):
        return None, {}
    with open_text(found[0]) as text:
        entries = _SETTING.findall(text.read().lower())
    kind = uncompressed(path.name).rpartition(".")[2].lower()
    numbers = {number for number, key, word in entries if key in ("long_id", "short_id") and word == kind}
    return found[0], {key: word for number, key, word in entries if number in numbers}
