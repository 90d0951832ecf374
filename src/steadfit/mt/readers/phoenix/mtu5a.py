"""Phoenix MTU-5A: a file of tagged records for each sample rate, and a table. The samples stay on disk."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import numpy as np

from steadfit.mt.calibration.syscal import SUFFIXES, read_syscal
from steadfit.mt.readers.common.binary import SAMPLE_BYTES, Mapped, Packed, cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import parsing
from steadfit.mt.readers.phoenix.mtu5a_table import Parameters, is_table
from steadfit.mt.recording import Recording
from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Array

DESCRIPTION = "Phoenix MTU-5A (TS2 to TS5, with the TBL)"
USABLE = (0, 3)  # a record's status: complete, or complete with a saturated channel

_TAG = np.dtype(
    [
        ("time", "u1", 8),  # second, minute, hour, day, month, year, weekday and century, in UTC
        ("serial", "<u2"),
        ("scans", "<u2"),
        ("channels", "u1"),
        ("tag_bytes", "u1"),
        ("status", "u1"),
        ("saturated", "u1"),
        ("format", "u1"),
        ("sample_bytes", "u1"),
        ("rate", "<u2"),
        ("rate_unit", "u1"),  # 0 for Hz
        ("clock", "u1"),
        ("clock_error", "<i4"),  # microseconds
        ("reserved", "u1", 6),
    ]
)
_CONSTANT = ("serial", "scans", "channels", "tag_bytes", "sample_bytes", "rate", "rate_unit")
_CHUNK = 2**24  # bytes


def recognises(head: bytes) -> bool:
    return is_table(head) or _first_tag(head) is not None


def companions(path: Path) -> list[Path]:
    """The .TBL and .CTS files, and the binary calibrations, which only SysCal reads."""
    return [one for one in path.parent.iterdir() if one.suffix.lower() in (".tbl", *SUFFIXES)]


def stations(path: Path, encoding: str | None) -> list[str]:
    """None for a table, which is read with its time series."""
    if _first_tag(_head(path)) is None:
        return []
    return [_parameters(path).entries.get("SITE") or path.stem]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    parameters, first = _parameters(path), _first_tag(_head(path))
    assert first is not None
    if first["rate_unit"]:
        raise InputError(f"{path}: gives its sample rate in another unit than Hz, so it cannot be read")
    if parameters.entries.get("SNUM", first["serial"]) != first["serial"]:
        raise InputError(
            f"{path}: was recorded by receiver {first['serial']}, but {parameters.path.name} is of receiver "
            f"{parameters.entries['SNUM']}. Put its own table beside it"
        )
    channels, level = int(first["channels"]), _level(path)
    scan = channels * SAMPLE_BYTES
    size = _TAG.itemsize + int(first["scans"]) * scan
    runs = list(_runs(path, _tags(path, size), size))
    system = read_syscal(found, channels) if (found := _beside(path, ".CTS")) else None
    parameters.report_unused()
    traces = []
    with parsing(parameters.path, "the table of an MTU-5A"):
        for name, column in parameters.columns(channels).items():
            bare = Trace(name, np.empty(0), float(first["rate"]), units="counts", source=str(path))
            channel = parameters.described(bare, column, level, system)
            places = range(_TAG.itemsize + column * SAMPLE_BYTES, size, scan)
            traces += [
                replace(channel, samples=Packed(records, size, places, is_big_endian=False), start=start)
                for start, records in runs
            ]
        return Recording.from_traces(traces, **parameters.place())


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_TAG.itemsize)


def _first_tag(head: bytes) -> np.void | None:
    if len(head) < _TAG.itemsize:
        return None
    tag: np.void = np.frombuffer(head, _TAG, 1)[0]
    has_sizes = (tag["tag_bytes"], tag["format"], tag["sample_bytes"]) == (_TAG.itemsize, 0, SAMPLE_BYTES)
    has_samples = tag["scans"] and tag["channels"] and tag["rate"]
    return tag if has_sizes and has_samples and _seconds(tag["time"].tolist()) is not None else None


def _seconds(time: list[int]) -> int | None:
    second, minute, hour, day, month, year, _, century = time
    try:
        return int(datetime(100 * century + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def _level(path: Path) -> int:
    if not (found := re.fullmatch(r"\.ts(\d)", path.suffix.lower())):
        raise InputError(f"{path}: needs the extension that the logger gave it, such as .TS4")
    return int(found[1])


def _beside(path: Path, suffix: str) -> Path | None:
    wanted = path.with_suffix(suffix).name.lower()
    return next((one for one in sorted(path.parent.iterdir()) if one.name.lower() == wanted), None)


def _parameters(path: Path) -> Parameters:
    if (found := _beside(path, ".TBL")) is None:
        raise InputError(f"{path}: needs {path.stem}.TBL beside it, for its channels and their gains")
    return Parameters(found)


def _tags(path: Path, size: int) -> Array:
    count, rest = divmod(path.stat().st_size, size)
    if not count:
        raise cut_short(path, "it ends within its first record")
    if rest:  # as a logger that loses power leaves it
        warn(Finding("cut-short", f"{path}: may be cut short: its last record is not whole, and is left out"))
    record, step = np.dtype([("tag", _TAG), ("scans", f"V{size - _TAG.itemsize}")]), _CHUNK // size + 1
    with path.open("rb") as file:
        parts = [
            np.fromfile(file, record, min(step, count - done))["tag"].copy() for done in range(0, count, step)
        ]
    tags = np.concatenate(parts)
    if (odd := np.any([tags[name] != tags[name][0] for name in _CONSTANT], axis=0)).any():
        raise InputError(
            f"{path}: is damaged: record {odd.argmax() + 1:,} is not laid out like the first. "
            "Copy the file again, or leave it out"
        )
    return tags


def _runs(path: Path, tags: Array, size: int) -> Iterator[tuple[Fraction, Mapped]]:
    """The records that follow each other in the file and in time."""
    scans, rate = int(tags["scans"][0]), int(tags["rate"][0])
    runs: list[list[int]] = []  # the second at which each begins, its first record, and how many it has
    reached = -1  # the end of the last record that was kept, in samples since 1970
    for index, (time, status) in enumerate(zip(tags["time"].tolist(), tags["status"].tolist(), strict=True)):
        second = _seconds(time)
        if second is None or status not in USABLE or second * rate < reached:
            continue
        if second * rate == reached and sum(runs[-1][1:]) == index:
            runs[-1][2] += 1
        else:
            runs.append([second, index, 1])
        reached = second * rate + scans
    if lost := len(tags) - sum(count for *_, count in runs):
        text = f"{path}: {lost:,} of its {len(tags):,} records have an error status or an impossible time"
        if not runs:
            raise InputError(f"{text}. Leave it out")
        warn(Finding("not-read", f"{text}, and are left out"))
    if (error := np.abs(tags["clock_error"].astype(float)).max() / 1e6) * rate > 1 / 2:
        text = (
            f"{path}: states a clock error of up to {error:g} s, which is not used. It matters with a remote"
        )
        warn(Finding("field-unused", text))
    for second, index, count in runs:
        yield Fraction(second), Mapped(path.resolve(), "u1", index * size, count * size)
