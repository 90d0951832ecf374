"""MTH5, versions 0.1 and 0.2: stations, their runs, and channels that stay on disk."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steadfit.mt.readers.archives.mth5_filters import check_coils, filtered, text_of
from steadfit.mt.readers.common.filters import unit_name
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.common.stated import Notes, directed, from_magnetic_north, tilted
from steadfit.mt.recording import Recording
from steadfit.mt.times import instant
from steadfit.mt.trace import Trace, checked_rate, known_channel
from steadfit.support.errors import InputError
from steadfit.support.types import Array

DESCRIPTION = "MTH5"

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NUMBERED = {"e1": "ex", "e2": "ey", "h1": "hx", "h2": "hy", "h3": "hz"}


@dataclass(frozen=True)
class Stored:
    """An HDF5 data set. Each slice opens the file anew, so this can be pickled and holds no lock."""

    path: Path  # absolute
    name: str
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice, /) -> Array:
        import h5py

        try:
            with h5py.File(self.path, "r") as file:
                values: Array = file[self.name][part]
        except (OSError, KeyError) as error:
            raise InputError(
                f"{self.path}: {self.name} is damaged, or the file was changed while in use ({error})"
            ) from error
        return values


def recognises(head: bytes) -> bool:
    return head.startswith(_SIGNATURE)


def stations(path: Path, encoding: str | None) -> list[str]:
    with parsing(path, DESCRIPTION), library("h5py", path).File(path, "r") as file:
        names = list(_stations(file))
    if not names:
        raise InputError(f"{path}: is an HDF5 file, but holds no MTH5 station with time series. Leave it out")
    return names


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    notes = Notes(path)
    with parsing(path, DESCRIPTION), library("h5py", path).File(path, "r") as file:
        group = _stations(file)[station]
        traces = [trace for run in _runs(group) for trace in directed(_traces(run, path, notes))]
        stated = dict(group.attrs)
        is_magnetic = text_of(group, "orientation.reference_frame") == "geomagnetic"
    check_coils(traces, notes)
    notes.tell()
    if is_magnetic:
        from_magnetic_north(path, station, layout, stated.get("location.declination.value"))
    place = {key: stated.get(f"location.{key}") for key in ("latitude", "longitude", "elevation")}
    is_placed = place["latitude"] or place["longitude"]  # both are 0 until they are set
    return Recording.from_traces(traces, **(place if is_placed else {}))


def _stations(file: Any) -> dict[str, Any]:
    """The stations that have samples. A name that two surveys share is prefixed with the survey's."""
    surveys = {"": file["Survey"]} if "Survey" in file else file.get("Experiment/Surveys", {})
    found = [
        (survey, name, group)
        for survey, content in surveys.items()
        for name, group in _members(content, "Stations")
        if _runs(group)
    ]
    uses = Counter(name for _, name, _ in found)
    return {name if uses[name] == 1 else f"{survey}.{name}": group for survey, name, group in found}


def _members(group: Any, name: str = ".") -> list[tuple[str, Any]]:
    is_group = hasattr(group, "items") and name in group
    return list(group[name].items()) if is_group else []


def _runs(station: Any) -> list[Any]:
    return [run for _, run in _members(station) if _channels(run)]


def _channels(run: Any) -> list[tuple[str, Any]]:
    return [
        (channel, data)
        for name, data in _members(run)
        if (channel := known_channel(_NUMBERED.get(name.lower(), name))) and _has_samples(data)
    ]


def _has_samples(data: Any) -> bool:
    """mth5 gives each run in a StationXML its full length, even if no samples of it are ever written."""
    return getattr(data, "size", 0) > 1 and bool(data.is_virtual or data.id.get_storage_size())


def _traces(run: Any, path: Path, notes: Notes) -> list[Trace]:
    traces = []
    for channel, data in _channels(run):
        source = f"{path} ({'/'.join(data.name.split('/')[-3:])})"
        try:
            rate = checked_rate(float(data.attrs.get("sample_rate") or run.attrs.get("sample_rate", 0)))
            start = instant(text_of(data, "time_period.start"))
        except InputError as error:
            raise InputError(f"{source}: {error}. Correct the channel's metadata") from error
        azimuth, turned = (_number(data, f"{key}_azimuth") for key in ("measurement", "translated"))
        trace = Trace(
            channel,
            Stored(path.resolve(), data.name, len(data)),
            rate,
            start,
            unit_name(text_of(data, "units")),
            None if channel == "hz" else azimuth,
            source,
            dipole_length=abs(_number(data, "dipole_length") or 0) or None,
            sensor=text_of(data, "sensor.id") or None,
        )
        if turned and turned != azimuth and channel != "hz":
            notes.unused(channel, f"a translated azimuth of {turned:g} degrees")
        traces.append(tilted(filtered(trace, data, path, notes), _number(data, "measurement_tilt"), notes))
    return traces


def _number(data: Any, key: str) -> float | None:
    return float(text) if (text := text_of(data, key)) else None
