"""An MTU-5A's .TBL file, and the chain of stages that it gives each channel."""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steadfit.mt.calibration.syscal import SystemResponse
from steadfit.mt.calibration.table import Table
from steadfit.mt.readers.common.binary import FULL_SCALE, cut_short
from steadfit.mt.stage import Stage
from steadfit.mt.trace import CHANNELS, Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding

# How many times its nominal gain, or how small a part of it, a pass band may be:
ELECTRIC_TOLERANCE, MAGNETIC_TOLERANCE = 1.25, 2.0
FAST_LEVELS = (2, 3)  # sampled at thousands of Hz

_ENTRY = struct.Struct("<5s6xB13s")  # a name, a type and a value
_NUMBERS = {0: "<i", 1: "<d"}  # by type
_TEXTS = (2, 4)
_NAME = re.compile(rb"[A-Z][A-Z0-9]{1,3}\0")
_POSITION = re.compile(r"(\d+)(\d\d\.\d*),([NSEW])")


def is_table(head: bytes) -> bool:
    starts = range(0, 8 * _ENTRY.size, _ENTRY.size)
    return all(_NAME.match(head, start) for start in starts)


class Parameters:
    """The entries of a table, by name."""

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        if len(content) % _ENTRY.size:
            raise cut_short(path, "it ends within an entry")
        self.path = path
        self.entries: dict[str, Any] = {}
        for name, kind, value in _ENTRY.iter_unpack(content):
            if kind in _NUMBERS:
                (self.entries[_text(name)],) = struct.unpack_from(_NUMBERS[kind], value)
            elif kind in _TEXTS:
                self.entries[_text(name)] = _text(value)

    def positive(self, name: str) -> float:
        value = self.entries.get(name)
        if not isinstance(value, int | float) or not 0 < value < np.inf:
            raise InputError(f"{self.path}: has no positive {name}, without which counts cannot be scaled")
        return value

    def columns(self, count: int) -> dict[str, int]:
        """Each channel's place in a scan of so many samples."""
        places = {name: self.entries.get(f"CH{name.upper()}", 0) - 1 for name in CHANNELS}
        found = {name: place for name, place in places.items() if 0 <= place < count}
        if not found or len(set(found.values())) < len(found) or ("hx" in found) != ("hy" in found):
            raise InputError(
                f"{self.path}: its entries CHEX to CHHZ do not say which the {count} recorded channels are"
            )
        return found

    def place(self) -> dict[str, Any]:
        latitude, longitude = (_degrees(self.entries.get(name, "")) for name in ("LATG", "LNGG"))
        place = {"latitude": latitude, "longitude": longitude, "elevation": self.entries.get("ELEV")}
        return place if latitude or longitude else {}

    def report_unused(self) -> None:
        if declination := self.entries.get("DECL"):
            text = (
                f"{self.path}: states DECL = {declination:g}, which is not used, as the azimuths are taken "
                f"to be from true north. If they are from magnetic north, give --declination {declination:g}"
            )
            warn(Finding("field-unused", text))

    def described(self, trace: Trace, column: int, level: int, system: SystemResponse | None) -> Trace:
        """A trace in counts, with its direction, its sensor and its chain."""
        trace = self._nominal(trace)
        measured = None if system is None else self._measured(trace, column, level, system)
        if measured is not None:
            return measured
        syscal = (
            f"have Phoenix's SysCal turn the .CLB and .CLC files into {self.path.stem}.CTS, with rows for "
            f"the level of each .TS file, and put it beside {self.path.name}"
        )
        if level in FAST_LEVELS and (setting := self.entries.get("LPFR")):
            text = (
                f"{self.path}: states a low-pass filter, LPFR = {setting}, whose response is not removed and "
                f"may bias the shortest periods. To remove it, {syscal}"
            )
            warn(Finding("field-unused", text))
        if self.entries.get("ACDC" if trace.channel.startswith("e") else "ACDH"):
            fault = "which lacks the high-pass filter of the receiver's AC coupling"
            return replace(trace, fault=fault, remedy=f"To supply it, {syscal}")
        remedy = f"Give the coil's table in mV/nT as --calibration {trace.channel}=FILE; or {syscal}"
        return trace if trace.channel.startswith("e") else replace(trace, remedy=remedy)

    def _nominal(self, trace: Trace) -> Trace:
        field, axis = trace.channel[0].upper(), trace.channel[1].upper()
        azimuth = self.entries.get(f"{field}AZM")
        stages = (
            Stage.gain("amplifier", self.positive(f"{field}GN"), "V", "V"),
            Stage.gain("converter", FULL_SCALE / self.positive("FSCV"), "V", "counts"),
        )
        if azimuth is not None and axis != "Z":
            trace = replace(trace, azimuth=(azimuth + 90 * (axis == "Y")) % 360)
        if field == "E":
            length = self.entries.get(f"E{axis}LN", 0)
            return replace(trace, stages=stages, dipole_length=length if length > 0 else None)
        serial = re.findall(r"\d+", self.entries.get(f"H{axis}SN", ""))
        attenuator = Stage.gain("attenuator", self.positive("HATT"), "V", "V")
        return replace(trace, stages=(attenuator, *stages), sensor=serial[-1] if serial else None)

    def _measured(self, trace: Trace, column: int, level: int, system: SystemResponse) -> Trace | None:
        """The nominal stages scale the samples, and SysCal's table holds what it adds to them."""
        stages, is_electric = trace.stages, trace.channel.startswith("e")
        nominal = float(np.prod([one.factor for one in stages])) / FULL_SCALE  # per V
        if system.includes_sensors and is_electric:
            nominal *= self.positive(f"{trace.channel.upper()}LN")
        elif system.includes_sensors:
            stages = (Stage.gain("nominal coil", self.positive("HNOM"), "nT", "mV"), *stages)
            nominal *= self.positive("HNOM") * 1e6  # V/T
        if (table := system.table(column, level, nominal)) is None:
            return None
        name = Path(system.source).name
        trace = replace(trace, stages=(*stages, Stage("table", f"{name}, level {level}", response=table)))
        if system.includes_sensors and not is_electric:  # the rows need not reach a coil's pass band
            _check_lag(table)
            return trace
        peak = float(np.abs(system.values[:, column]).max()) / nominal
        tolerance = ELECTRIC_TOLERANCE if is_electric else MAGNETIC_TOLERANCE
        if 1 / tolerance < peak < tolerance:
            return trace
        return replace(
            trace, fault=f"in which {name} has {peak:.3g} times the gain that {self.path.name} states"
        )


def _check_lag(coil: Table) -> None:
    if np.median(np.angle(coil.values[1:] / coil.values[:-1])) > 0:
        text = (
            f"{coil.source}: a coil's phase rises with frequency, so the file may have time as exp(-iwt). "
            "If so, negate its imaginary parts"
        )
        warn(Finding("phase-convention", text))


def _text(raw: bytes) -> str:
    """What follows the first zero is left over from the logger's memory."""
    return raw.partition(b"\0")[0].decode("latin-1").strip()


def _degrees(text: str) -> float | None:
    """From degrees and minutes run together, as in 4100.388,N."""
    if not (found := _POSITION.match(text)):
        return None
    return (int(found[1]) + float(found[2]) / 60) * (-1 if found[3] in "SW" else 1)
