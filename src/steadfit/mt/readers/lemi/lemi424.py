"""LEMI-424, through mt-io: text with a row a second, whose voltages are divided by the lines' lengths."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.common.numbers import ascii_lines
from steadfit.mt.readers.common.stamps import stamped_traces
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Floats
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "LEMI-424"
IDLE = 0.01  # of another input's variation, under which an input has no dipole on it

_COLUMNS = {"hx": "bx", "hy": "by", "hz": "bz", "ex": "e1", "ey": "e2"}
_PLACES = {6: "bx", 7: "by", 8: "bz", 11: "e1", 12: "e2", 13: "e3", 14: "e4"}  # in a row
_LENGTH = re.compile(r"(?m)^\W*L([1-4])[ \t=]+(\d+\.?\d*(?:[eE][-+]?\d+)?)\s*$")
_HOW = "The inputs are Bx, By, Bz and E1 to E4: for dipoles on E3 and E4, give --columns hx,hy,hz,-,-,ex,ey"
_AS_SET = Stage("dipole", "as set in the logger, which is 1 m unless changed", "mV/km", "uV", is_default=True)
# The time, eleven measurements, and the position.
_ROW = re.compile(r"\s*\d{4}( +\d\d){5}( +[-+.\d]+){11} +[.\d]+ +[NS] +[.\d]+ +[EW]\b")


def recognises(head: bytes) -> bool:
    return bool(_ROW.match(next(iter(ascii_lines(head)), "")))


def companions(path: Path) -> list[Path]:
    """The logger's lists of its coefficients, which are named by their time as its records are."""
    return sorted(path.parent.glob("[!.]*.[iI][nN][fF]"))


def stations(path: Path, encoding: str | None) -> list[str]:
    return [path.resolve().parent.name]  # the logger names its files by their date


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    with parsing(path, DESCRIPTION):
        lemi = library("mt_io.lemi.lemi424", path).LEMI424(path)
        lemi.read(fast=False)  # the fast way does not look at the stamps
        if lemi.data["time_diff"].isna().iloc[-1]:
            raise cut_short(path, "its last row is incomplete")
        times = lemi.data.index.as_unit("ns").asi8
        inputs = {column: lemi.data[column].to_numpy(np.float64) for column in _PLACES.values()}
        place = {"latitude": lemi.latitude, "longitude": lemi.longitude, "elevation": lemi.elevation}
    chosen = _chosen(path, layout.columns)
    if layout.columns is None:
        _warn_if_idle(path, inputs)
    columns = {name: inputs[column] for name, column in chosen.items()}
    traces = stamped_traces(times, columns, str(path), lambda row: f"{path}, line {row + 1}", None)
    lengths = _lengths(path, encoding)
    return Recording.from_traces(
        (_with_chain(one, lengths.get(chosen[one.channel])) for one in traces), **place
    )


def _chosen(path: Path, names: tuple[str | None, ...] | None) -> dict[str, str]:
    """The input of each channel. The names are of the seven inputs, or of a row's columns."""
    if names is None or names == tuple(_COLUMNS):
        return _COLUMNS
    if len(names) < len(_PLACES):  # as for a text file of the other station
        text = f"{path.parent}: --columns is not used for LEMI-424 files unless it names seven inputs. {_HOW}"
        warn(Finding("field-unused", text))
        return _COLUMNS
    places = dict(enumerate(_PLACES.values())) if len(names) == len(_PLACES) else _PLACES
    chosen = {name: places.get(place, "") for place, name in enumerate(names) if name}
    for name, column in chosen.items():
        if not column or name.startswith("e") != column.startswith("e"):
            raise InputError(f"{path}: --columns puts {name} where the logger has no such sensor. {_HOW}")
    return chosen


def _warn_if_idle(path: Path, inputs: dict[str, Floats]) -> None:
    first, second = (
        [np.abs(np.diff(inputs[name])).sum() for name in pair] for pair in (("e1", "e2"), ("e3", "e4"))
    )
    if max(first) < IDLE * min(second):
        text = f"{path.parent}: E1 and E2 are read, but hardly vary beside E3 and E4. {_HOW}"
        warn(Finding("not-read", text, ["ex", "ey"]))


def _lengths(path: Path, encoding: str | None) -> dict[str, float]:
    """Metres by input, from the last list of coefficients that is no later than the record."""
    earlier = [one for one in companions(path) if one.stem <= path.stem]
    if not earlier:
        return {}
    with open_text(earlier[-1], encoding) as stream:
        return {f"e{line}": float(metres) for line, metres in _LENGTH.findall(stream.read())}


def _with_chain(trace: Trace, length: float | None) -> Trace:
    if not trace.channel.startswith("e"):
        return replace(trace, units="nT")
    if length == 1:  # as it leaves the factory
        return replace(trace, units="uV")
    if length:
        return replace(trace, units="mV/km", dipole_length=length)
    return replace(trace, units="uV", stages=(_AS_SET,))
