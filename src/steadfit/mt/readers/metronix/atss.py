"""Metronix ATSS: bare samples, whose name gives the channel and rate, beside a JSON file with the rest."""

import glob
import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from steadfit.mt.calibration.text import sensitivity
from steadfit.mt.calibration.units import millivolts
from steadfit.mt.readers.common.binary import mapped_to_end
from steadfit.mt.readers.common.filters import in_millivolts, measured
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import parsing
from steadfit.mt.readers.metronix import adu, ats
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.times import instant
from steadfit.mt.trace import Trace, channel_name, checked_rate
from steadfit.support.errors import InputError
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "Metronix ATSS"
SUFFIX = ".atss"  # the file has no header to know it by
SAMPLE_BYTES = 8

_KIND = "the header of an ATSS file"
_NAME = re.compile(r".*_T(?P<channel>[EH][xyz])_(?P<number>[\d.]*[1-9][\d.]*)(?P<unit>Hz|s)", re.IGNORECASE)


def recognises(head: bytes) -> bool:
    return False


def companions(path: Path) -> list[Path]:
    """Its header, and the ATS file beside it that it was converted from."""
    twins = [
        one
        for one in path.parent.glob("[!.]*.[aA][tT][sS]")
        if one.stat().st_size >= ats.HEADER_BYTES and _is_copy(path, one)
    ]
    return [path.with_suffix(".json"), *twins]


def stations(path: Path, encoding: str | None) -> list[str]:
    folder = path.resolve().parent
    by_place = folder.parent.name if folder.name.startswith("run_") else path.name.partition("_")[0]
    return [str(_header(path, encoding).get("site") or by_place)]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    channel, rate = _named(path)
    header = _header(path, encoding)
    if not header.get("units"):
        raise InputError(f"{path.with_suffix('.json')}: states no units. The logger's are mV/km and mV")

    def of_x() -> float:
        pattern = f"{glob.escape(path.name.partition('_')[0])}_*_[tT]??_{path.name.rpartition('_')[2]}"
        others = [
            one for one in path.parent.glob(pattern) if one.stem.lower().split("_")[-2] == f"t{channel[0]}x"
        ]
        return float(_azimuth(_header(others[0], encoding)) or 0) if others else 0.0

    with parsing(path.with_suffix(".json"), _KIND):
        # Early files have a "dip" instead, which is 90 for level dipoles.
        tilt = float(header.get("tilt", header.get("dip") if channel == "hz" else 0) or 0)
        filters = str(header.get("filter", "")).split(",")
        trace = Trace(
            channel,
            mapped_to_end(path, "<f8"),
            rate,
            _start(header),
            header["units"],
            adu.azimuth(path, channel, _azimuth(header), of_x),
            str(path),
            stages=(*adu.tilt_stages(path, channel, tilt), *adu.filter_stages(path, channel, rate, filters)),
        )
        sensor = header.get("sensor_calibration", {})
        if channel.startswith("e") and sensor.get("f"):
            adu.unused(
                path,
                f"its electrodes' table is not applied: give it with --calibration {channel}=FILE",
                channel,
            )
        if millivolts(trace.units) and channel.startswith("e"):
            trace = replace(trace, dipole_length=float(header.get("dipole_length", 0)) or None)
        elif millivolts(trace.units):
            trace = _with_coil(trace, path, sensor)
    place = {key: header.get(key) for key in ("latitude", "longitude", "elevation")}
    return Recording.from_traces([trace], **(place if place["latitude"] or place["longitude"] else {}))


def _named(path: Path) -> tuple[str, float]:
    """The channel and the rate."""
    if not (name := _NAME.fullmatch(path.stem)) or name["number"].count(".") > 1:
        raise InputError(f"{path}: its name must end in the channel and rate, as in _TEx_128Hz or _THy_2s")
    number = Fraction(name["number"])
    return channel_name(name["channel"]), checked_rate(1 / number if name["unit"].lower() == "s" else number)


def _start(header: dict[str, Any]) -> Fraction:
    if "datetime" in header:
        return instant(header["datetime"])
    return instant(f"{header['date']}T{header['time']}") + Fraction(str(header.get("fracs", 0)))


def _azimuth(header: dict[str, Any]) -> Any:
    return header.get("azimuth", header.get("angle"))


def _is_copy(path: Path, original: Path) -> bool:
    logger, channel, rate, start, length = ats.identity(original)
    if path.name.partition("_")[0].lstrip("0") != str(logger) or not _NAME.fullmatch(path.stem):
        return False
    if (*_named(path), path.stat().st_size) != (channel, rate, length * SAMPLE_BYTES):
        return False
    with parsing(path.with_suffix(".json"), _KIND):
        return _start(_header(path, None)) == start


def _with_coil(trace: Trace, path: Path, coil: dict[str, Any]) -> Trace:
    serial = coil.get("serial")
    trace = replace(
        trace,
        sensor=str(serial) if serial else None,
        chopper={0: False, 1: True}.get(coil.get("chopper", -1)),
    )
    if not coil.get("f"):
        return trace
    hertz, size, degrees = np.array([coil["f"], coil["a"], coil["p"]], dtype=np.float64)
    units = [str(coil.get(f"units_{name}")) for name in ("frequency", "amplitude", "phase")]
    unit = "mv/nt" if units[1] == "mV" else units[1].lower()  # the specification has both
    table = sensitivity(measured(hertz, size, np.radians(degrees), str(path)), unit)
    if table is None or units[0] != "Hz" or not units[2].startswith("deg"):
        adu.unused(path, f"its coil's table is in {', '.join(units)}, not Hz, mV/nT, degrees", trace.channel)
        return trace
    if unit == "mv/nt":
        table = in_millivolts(table)
    stage = Stage(
        "table", f"{coil.get('sensor') or 'coil'} {serial or ''}".strip(), "nT", "mV", response=table
    )
    return replace(trace, stages=(stage, *trace.stages))


def _header(path: Path, encoding: str | None) -> dict[str, Any]:
    companion = path.with_suffix(".json")
    if not companion.is_file():
        raise InputError(f"{path}: needs {companion.name} beside it, for its start time and units")
    with open_text(companion, encoding) as text, parsing(companion, _KIND):
        return dict(json.load(text))
