"""What the field notes say of a station, checked, and applied to its traces."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from steadfit.mt.calibration.chain import through
from steadfit.mt.calibration.defaults import warn_of_defaults, without_default
from steadfit.mt.calibration.files import is_stationxml, read_tables
from steadfit.mt.calibration.given import with_dipole, with_table, with_units
from steadfit.mt.calibration.matching import found_for, named_for
from steadfit.mt.calibration.metronix import has_coils
from steadfit.mt.calibration.table import Table
from steadfit.mt.geometry import NOMINAL_AZIMUTHS
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace, by_channel
from steadfit.support.errors import InputError

_Path: TypeAlias = str | os.PathLike[str]
_ByChannel: TypeAlias = Mapping[str, _Path]
Calibration: TypeAlias = _Path | _ByChannel | Iterable[_Path | _ByChannel]

TABLE_SUFFIXES = (".txt", ".csv", ".rsp", ".rspx", ".cal", ".json")  # of the files read from a folder


@dataclass(frozen=True)
class Setup:
    """The calibration and geometry options of `read` and `Recording`. Each mapping is by channel."""

    units: Mapping[str, str] = field(default_factory=dict)
    gains: Mapping[str, float] = field(default_factory=dict)
    dipole_lengths: Mapping[str, float] = field(default_factory=dict)
    azimuths: Mapping[str, float] = field(default_factory=dict)
    declination: float = 0.0
    named: tuple[tuple[str, tuple[Table, ...]], ...] = ()  # a channel, and the tables of a file given for it
    pool: tuple[Table, ...] = ()  # to be matched by serial number
    inventories: tuple[Path, ...] = ()  # StationXML, which the reader of miniSEED applies

    @classmethod
    def checked(
        cls,
        *,
        units: Mapping[str, str] | None = None,
        gains: Mapping[str, Any] | None = None,
        dipole_lengths: Mapping[str, Any] | None = None,
        azimuths: Mapping[str, Any] | None = None,
        declination: float = 0.0,
        calibration: Calibration | None = None,
        encoding: str | None = None,
    ) -> "Setup":
        """With the calibration files read."""
        named: list[tuple[str, tuple[Table, ...]]] = []
        pool: list[Table] = []
        inventories: list[Path] = []
        for item in _items(calibration):
            if isinstance(item, Mapping):
                files = by_channel("calibration", item).items()
                named += [(name, tuple(read_tables(_path(path), encoding))) for name, path in files]
            elif is_stationxml(_path(item)):
                inventories.append(_path(item))
            else:
                pool += [table for path in _files(_path(item)) for table in read_tables(path, encoding)]
        setup = cls(
            by_channel("units", units),
            _numbers("gain", gains),
            _numbers("dipole length", dipole_lengths),
            _numbers("azimuth", azimuths),
            _number("the declination", declination),
            tuple(named),
            tuple(pool),
            tuple(inventories),
        )
        for name, length in setup.dipole_lengths.items():
            if length <= 0 or not name.startswith("e"):
                raise InputError(
                    f"a dipole length is a positive number of metres for ex or ey, not {name}={length:g}"
                )
        if zeros := [name for name, gain in setup.gains.items() if gain == 0]:
            raise InputError(f"the gain of {zeros[0]} cannot be 0: the samples are divided by it")
        if "hz" in setup.azimuths:
            raise InputError("hz is vertical and has no azimuth. If it points up, flip it")
        return setup

    @property
    def files(self) -> set[Path]:
        """The calibration files, by their absolute paths."""
        return {
            Path(table.source).resolve() for table in (*self.pool, *(tables[0] for _, tables in self.named))
        }

    def refuse_inventories(self) -> None:
        """For samples that do not come from miniSEED."""
        if self.inventories:
            raise InputError(
                f"{self.inventories[0]}: is StationXML, which describes only miniSEED. Leave it out"
            )

    def applied(self, traces: Sequence[Trace]) -> list[Trace]:
        """The traces in field units, as far as what is known allows."""
        channels = {trace.channel for trace in traces}
        given = {*self.units, *self.gains, *self.dipole_lengths, *self.azimuths, *dict(self.named)}
        if absent := sorted(given - channels):
            raise InputError(
                f"{absent[0]} has settings, but the station has only {', '.join(sorted(channels))}"
            )
        tables = [self._tables(trace) for trace in traces]
        if self.pool and not any(
            found_for(trace, self.pool) for trace in traces if trace.channel not in dict(self.named)
        ):
            coils = ", ".join(sorted({f"{one.channel} has {one.sensor}" for one in traces if one.sensor}))
            raise InputError(
                f"{self.pool[0].source}: matches no coil's serial number "
                f"({coils or 'the recording states none'}). "
                "Name its channel, as in --calibration hx=FILE (in Python, calibration={'hx': FILE})"
            )
        with_coils = {one.channel for one, its in zip(traces, tables, strict=True) if _has_sensitivity(its)}
        warn_of_defaults(traces, set(self.dipole_lengths) - set(self.units), with_coils - set(self.gains))
        return [self._oriented(self._calibrated(*pair)) for pair in zip(traces, tables, strict=True)]

    def _tables(self, trace: Trace) -> list[Table]:
        ours = [
            one for name, tables in self.named if name == trace.channel for one in named_for(trace, tables)
        ]
        kinds = {bool(table.receiver) for table in ours}
        return ours + found_for(trace, [table for table in self.pool if bool(table.receiver) not in kinds])

    def _calibrated(self, trace: Trace, tables: Sequence[Table]) -> Trace:
        name = trace.channel
        if name in self.gains:
            trace = through(trace, Stage.gain("given", self.gains[name]))
        if name in self.units or name in self.dipole_lengths or _has_sensitivity(tables):
            trace = without_default(trace)
        if name in self.units:
            trace = with_units(trace, self.units[name])
        if name in self.dipole_lengths:
            trace = with_dipole(trace, self.dipole_lengths[name])
        for table in tables:
            trace = with_table(trace, table)
        return trace

    def _oriented(self, trace: Trace) -> Trace:
        azimuth = self.azimuths.get(trace.channel, trace.azimuth)
        if self.declination and trace.channel != "hz":
            azimuth = self.declination + (NOMINAL_AZIMUTHS[trace.channel[1]] if azimuth is None else azimuth)
        return replace(trace, azimuth=azimuth)


def calibration_files(paths: Iterable[str]) -> Iterator[Path]:
    """The files that are read for some calibration files and folders. `Setup.checked` reports a bad one."""
    for path in paths:
        with suppress(InputError, OSError):
            yield from _files(_path(path))


def _has_sensitivity(tables: Sequence[Table]) -> bool:
    return any(one.unit != "ratio" for one in tables)


def _items(calibration: Any) -> list[Any]:
    if calibration is None:
        return []
    is_many = isinstance(calibration, Iterable) and not isinstance(calibration, str | Mapping)
    return list(calibration) if is_many else [calibration]


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a calibration is the path of a file, not {type(path).__name__}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = [one for one in sorted(path.iterdir()) if not one.name.startswith(".")]
    if not (files := [one for one in inside if _is_table(one)]):
        raise InputError(f"{path}: the folder has no calibration file ({', '.join(TABLE_SUFFIXES)})")
    return files


def _is_table(path: Path) -> bool:
    return has_coils(path) if path.suffix.lower() == ".xml" else path.suffix.lower() in TABLE_SUFFIXES


def _numbers(what: str, values: Mapping[str, Any] | None) -> dict[str, float]:
    return {
        name: _number(f"the {what} of {name}", one) for name, one in by_channel(f"{what}s", values).items()
    }


def _number(what: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a number, not {value!r}")
    return number
