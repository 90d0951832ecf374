"""miniSEED 2, through ObsPy. Its units, responses and directions are in a StationXML file."""

import io
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

from steadfit.mt.readers.archives import stationxml
from steadfit.mt.readers.common.binary import cut_short, intended_rate
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.common.stated import Notes, from_magnetic_north
from steadfit.mt.recording import Recording
from steadfit.mt.trace import Trace, known_channel
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.tables.formats.decoding import open_bytes

DESCRIPTION = "miniSEED"

# A record's number, quality, station, location, channel and network; then a year, in either byte order.
_RECORD = re.compile(rb"(?s)[\d \0]{6}[DRQM][ \0][ -~\0]{12}(\x07.|.\x07|\x08.|.\x08)")
_INSTRUMENTS = {"Q": "e", "F": "h"}  # SEED manual, appendix A
_DIRECTIONS = {"N": "x", "X": "x", "1": "x", "E": "y", "Y": "y", "2": "y", "Z": "z", "3": "z"}
# An observatory's elements, alone or after F. H points to magnetic north; U, V and W are a variometer's axes.
_ELEMENTS = {"X": "hx", "Y": "hy", "Z": "hz", "H": "hx", "E": "hy", "U": "hx", "V": "hy", "W": "hz"}
_TOTAL_FIELD = re.compile(r"(.F)?F")


def recognises(head: bytes) -> bool:
    return bool(_RECORD.match(head))


def companions(path: Path) -> list[Path]:
    return stationxml.beside(path.resolve().parent)


def stations(path: Path, encoding: str | None) -> list[str]:
    return sorted({_station(part, path) for part in _stream(path, headonly=True)})


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    parts = [part for part in _stream(path, headonly=False) if _station(part, path) == station]
    used = [
        (part, channel)
        for part in parts
        if (channel := _channel(part.stats.channel)) and len(part) and part.stats.sampling_rate > 0
    ]
    codes = sorted({part.stats.channel for part in parts if not _channel(part.stats.channel)})
    if not used:
        raise InputError(
            f"{path}: has no electric or magnetic channel, such as LQN, LFE, EX or BY, only "
            f"{', '.join(codes)}. Leave it out"
        )
    if others := ", ".join(code for code in codes if not _TOTAL_FIELD.fullmatch(code)):
        warn(
            Finding(
                "not-read", f"{path}: {others} was not read, as it is not an electric or magnetic channel"
            )
        )
    notes, place = Notes(path), {}
    traces: list[Trace] = []
    files, networks = layout.inventories or companions(path), {part.stats.network for part in parts}
    known = {network: stationxml.sites(files, network, station) for network in networks}
    for part, channel in used:
        trace = Trace(
            channel,
            part.data,
            intended_rate(part.stats.sampling_rate),
            Fraction(part.stats.starttime.ns, 10**9),
            "counts" if part.data.dtype.kind == "i" else None,
            source=str(path),
        )
        if (sites := known[part.stats.network]) or layout.inventories:
            traces += stationxml.described(trace, sites, part.stats, notes)
            place = stationxml.position(sites, part.stats.starttime)
        else:
            traces.append(trace)
    notes.tell()
    is_directed = any(trace.azimuth is not None for trace in traces)
    if not is_directed and any(part.stats.channel[-1] in "HU" for part, _ in used):
        from_magnetic_north(path, station, layout)
    return Recording.from_traces(traces, **place)


def _stream(path: Path, *, headonly: bool) -> Any:
    obspy = library("obspy", path)
    with open_bytes(path) as file:
        content = file.read()  # ObsPy would take a name for a pattern
    with parsing(path, DESCRIPTION):
        stream = obspy.read(io.BytesIO(content), format="MSEED", headonly=headonly)
    if len(content) % min(part.stats.mseed.record_length for part in stream):
        raise cut_short(path, "it ends within a record")
    return stream


def _station(part: Any, path: Path) -> str:
    return str(part.stats.station) or path.stem


def _channel(code: str) -> str | None:
    seed = _INSTRUMENTS.get(code[1:2], "?") + _DIRECTIONS.get(code[2:], "?")
    element = code[2:] if code[1:2] == "F" else code
    return known_channel(code) or known_channel(seed) or _ELEMENTS.get(element)
