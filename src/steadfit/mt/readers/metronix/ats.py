"""Metronix ATS: one channel of integers under a binary header. Its run's XML file may add to that."""

import math
import re
import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from steadfit.mt.calibration.matching import of_run
from steadfit.mt.readers.common.binary import Mapped, cut_short, intended_rate
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.metronix import adu
from steadfit.mt.readers.metronix.ats_xml import Described, beside, described
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace, channel_name
from steadfit.support.errors import InputError
from steadfit.support.types import Floats

DESCRIPTION = "Metronix ATS"
HEADER_BYTES = 1024
MILLISECONDS_OF_ARC = 3_600_000  # in a degree
CENTIMETRES = 100  # in a metre
SAME_PLACE = 0.01  # metres

_FIELDS = {  # type and offset
    "version": ("<i2", 2),
    "samples": ("<u4", 4),
    "rate": ("<f4", 8),
    "start": ("<u4", 12),
    "millivolts": ("<f8", 16),  # in a count
    "gmt_offset": ("<i4", 24),
    "first_rate": ("<f4", 28),  # before any decimation
    "logger": ("<u2", 32),
    "chopper": ("u1", 37),
    "channel": ("S2", 38),
    "sensor": ("<i2", 46),
    "ends": ("(2,3)<f4", 48),  # of the dipole, in metres north, east and down
    "length": ("<f4", 72),
    "angle": ("<f4", 76),
    "latitude": ("<i4", 96),
    "longitude": ("<i4", 100),
    "elevation": ("<i4", 104),
    "utc_offset": ("<i2", 130),
    "is_wide": ("<i2", 170),  # from version 81
    "LF": ("u1", 184),  # a bit for each filter
    "HF": ("u1", 232),
    "many_samples": ("<u8", 240),  # where `samples` is full
    "external_gain": ("<f4", 248),
    "board": ("S4", 252),
}
_FILTERS = {"LF-RF-": 0x0F, "LF-LP-4Hz": 0x10, "HF-HP-1Hz": 0x01, "HF-HP-500Hz": 0x02}
_WIDE_VERSION, _SLICED_VERSION = 81, 1080
_CHANNEL = re.compile(rb"(?s).{38}(E[xy]|H[xyz])", re.IGNORECASE)


def recognises(head: bytes) -> bool:
    if not _CHANNEL.match(head):
        return False
    size, version = struct.unpack_from("<Hh", head)
    return bool(size == HEADER_BYTES or version == _SLICED_VERSION)


def companions(path: Path) -> list[Path]:
    """The run's XML."""
    return beside(path)


def stations(path: Path, encoding: str | None) -> list[str]:
    folder = path.resolve().parent
    return [folder.parent.name if folder.name.startswith("meas_") else f"{_header(path)['logger']:03d}"]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    header = _header(path)
    if header["version"] == _SLICED_VERSION:
        raise InputError(f"{path}: is a sliced ATS file, which is not read. Export its slices as plain ATS")
    if not (0 < header["rate"] < math.inf and 0 < abs(header["millivolts"]) < math.inf):
        raise InputError(f"{path}: its header has no valid sample rate or scale. Copy the file again")
    dtype = "<i8" if header["version"] >= _WIDE_VERSION and header["is_wide"] == 1 else "<i4"
    length = int(header["many_samples" if header["samples"] == np.iinfo(np.uint32).max else "samples"])
    held = (path.stat().st_size - HEADER_BYTES) // np.dtype(dtype).itemsize
    if not 0 < length <= held:
        raise cut_short(path, f"it has {held:,} samples, and its header says {length:,}")
    channel = channel_name(header["channel"].decode())
    rate = intended_rate(float(header["rate"]))
    # The other board's filters were not in the signal's path.
    idle = {b"LF": "HF", b"HF": "LF"}.get(bytes(header["board"]))
    filters = [name for name, bits in _FILTERS.items() if header[name[:2]] & bits and name[:2] != idle]
    trace = Trace(
        channel,
        Mapped(path.resolve(), dtype, HEADER_BYTES, length),
        rate,
        Fraction(int(header["start"])),
        "counts",
        source=str(path),
        stages=(
            *adu.filter_stages(path, channel, rate, filters),
            Stage.gain("converter", 1 / float(header["millivolts"]), "mV", "counts"),
        ),
    )
    run = described(path, encoding)
    _report_unused(path, channel, header, run)
    trace = _laid_out(trace, path, header, run)
    if not channel.startswith("e"):
        trace = _with_coil(trace, header, run)
    if not (header["latitude"] or header["longitude"]):
        return Recording.from_traces([trace])
    return Recording.from_traces(
        [trace],
        latitude=header["latitude"] / MILLISECONDS_OF_ARC,
        longitude=header["longitude"] / MILLISECONDS_OF_ARC,
        elevation=header["elevation"] / CENTIMETRES,
    )


def identity(path: Path) -> tuple[int, str, float, int, int]:
    """The logger, channel, rate, start and length, by which a converted copy is known."""
    header = _header(path)
    channel, rate = header["channel"].decode("latin-1").lower(), intended_rate(float(header["rate"]))
    return int(header["logger"]), channel, rate, int(header["start"]), int(header["samples"])


def _line(header: np.void) -> Floats:
    return np.asarray(header["ends"][1] - header["ends"][0], dtype=np.float64)


def _heading(line: Floats, header: np.void) -> float:
    return math.degrees(math.atan2(line[1], line[0])) if line[:2].any() else float(header["angle"])


def _laid_out(trace: Trace, path: Path, header: np.void, run: Described | None) -> Trace:
    """By the header's positions, or else the XML file's, or else the header's obsolete length and angle."""

    def of_x() -> float:
        logger, _, *when = identity(path)
        for other in path.parent.glob("[!.]*.[aA][tT][sS]"):
            is_whole = other.stat().st_size >= HEADER_BYTES
            if is_whole and identity(other) == (logger, f"{name[0]}x", *when):
                return _heading(_line(theirs := _header(other)), theirs)
        return 0.0

    name, line = trace.channel, _line(header)
    if run and not line.any():
        line = run.line
    heading = _heading(line, header)
    azimuth = heading if line[:2].any() and name != "hz" else adu.azimuth(path, name, heading, of_x)
    if name.startswith("e"):  # on a slope, a dipole measures the field along it
        length = math.hypot(*line) or float(header["length"]) or None
        return replace(trace, azimuth=azimuth, dipole_length=length)
    tilt = math.degrees(math.atan2(line[2], math.hypot(*line[:2])))
    return replace(trace, azimuth=azimuth, stages=(*adu.tilt_stages(path, name, tilt), *trace.stages))


def _with_coil(trace: Trace, header: np.void, run: Described | None) -> Trace:
    # A logger states its first rate. In a converter's header without one, a chopper of 0 is a blank too.
    chopper = {0: False if header["first_rate"] > 0 else None, 1: True}.get(int(header["chopper"]))
    sensor = run.sensor if run and not header["sensor"] else str(header["sensor"])
    trace = replace(trace, sensor=sensor, chopper=chopper)
    stages = [
        Stage("table", f"coil {sensor} in the run's XML", "nT", "mV", response=table, is_default=True)
        for table in of_run(trace, run.coils if run else [])
    ]
    return replace(trace, stages=(*stages, *trace.stages))


def _report_unused(path: Path, channel: str, header: np.void, run: Described | None) -> None:
    if (gain := float(header["external_gain"])) not in (0, 1):
        text = f"its external gain of {gain:g} is taken to be in its scale"
        adu.unused(path, f"{text}. If it is not, give --gain {channel}={gain:g}", channel)
    if channel == "hx" and (offset := int(header["gmt_offset"] or header["utc_offset"])):
        adu.unused(path, f"its start is taken to be in UTC, although it states an offset of {offset}")
    if run is None:
        return
    if channel == "hx" and run.declination:
        text = (
            f"if the sensors were laid by a compass, give its declination: --declination {run.declination:g}"
        )
        adu.unused(run.path, text)
    if _line(header).any() and run.line.any() and math.dist(_line(header), run.line) > SAME_PLACE:
        ours, theirs = (
            f"{math.hypot(*line):.4g} m at {_heading(line, header):.4g} degrees"
            for line in (_line(header), run.line)
        )
        text = f"has {channel} as {theirs}, but the ATS header's {ours} is used"
        adu.unused(run.path, f"{text}. To change that, give --dipole and --azimuth", channel)


def _header(path: Path) -> np.void:
    with path.open("rb") as file:
        raw = file.read(HEADER_BYTES)
    if len(raw) < HEADER_BYTES:
        raise cut_short(path, "it ends within its header")
    formats, offsets = zip(*_FIELDS.values(), strict=True)
    header: np.void = np.frombuffer(
        raw, np.dtype({"names": list(_FIELDS), "formats": formats, "offsets": offsets}), 1
    )[0]
    return header
