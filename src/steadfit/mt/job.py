"""One station from its files to a transfer function, with the options as plain values."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from steadfit.mt.calibration.setup import Setup, calibration_files
from steadfit.mt.process import process
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.results import SHARED_SUFFIXES, is_csv_or_xml_result
from steadfit.mt.readers.discovery.sources import Source, find_sources, recording_files
from steadfit.mt.readers.discovery.stations import choose, load, local_and_remotes
from steadfit.mt.recording import Recording
from steadfit.mt.sounding import checked_rotation
from steadfit.mt.transfer import TransferFunction
from steadfit.regression.methods.method import Method
from steadfit.regression.options import configured_method
from steadfit.support.errors import InputError, naming, warn
from steadfit.support.findings import Finding, collected


@dataclass(frozen=True, kw_only=True)
class Job:
    """The options of `steadfit mt process`, under the names that `read` and `process` give them."""

    files: tuple[str, ...]
    remotes: tuple[str, ...] = ()
    station: str | None = None
    # In a survey, a station has the name that the user gave it, and each remote its own files and layout.
    name: str | None = None
    references: tuple["Job", ...] = ()
    remote_choice: str | None = None  # why a survey chose these references
    shared_noise: tuple[str, ...] = ()  # its warnings about those that it compared
    columns: str | None = None
    remote_columns: str | None = None
    sample_rate: str | float | None = None
    encoding: str | None = None
    window: tuple[str | float | None, str | float | None] = (None, None)
    # Of the local station alone: a remote's signs, gains, responses and directions cancel in the estimate.
    flip: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    gains: Mapping[str, str | float] = field(default_factory=dict)
    dipole_lengths: Mapping[str, str | float] = field(default_factory=dict)
    calibration: tuple[str | Mapping[str, str], ...] = ()
    azimuths: Mapping[str, str | float] = field(default_factory=dict)
    declination: float = 0.0
    rotation: float = 0.0
    method: str = "bi"
    leverage_quantile: float | None = None
    far_rows: str | None = None
    reliable_only: bool = False  # of the result file
    processing: Mapping[str, Any] = field(default_factory=dict)  # further keywords of `process`

    @property
    def calibration_paths(self) -> list[str]:
        """The files and folders, whichever channels they are for."""
        return [
            one for item in self.calibration for one in ([item] if isinstance(item, str) else item.values())
        ]

    @property
    def recording_paths(self) -> list[str]:
        """The files, folders and patterns of the station and its remotes, as they were given."""
        return [*self.files, *self.remotes, *(path for other in self.references for path in other.files)]

    @property
    def inputs(self) -> list[str]:
        """The recordings and calibrations of the station and its remotes, as they were given."""
        return [*self.recording_paths, *self.calibration_paths]

    def input_files(self) -> Iterator[Path]:
        """The files that no output may replace. A shell's pattern names earlier results too, which it may."""
        yield from calibration_files(self.calibration_paths)
        yield from recording_files(self.recording_paths)
        for path in map(Path, self.recording_paths):  # such as a recording too damaged to be recognised
            if path.suffix.lower() in SHARED_SUFFIXES and not is_csv_or_xml_result(path):
                yield path


def estimate_station(
    job: Job, *, inspect: bool = False, progress: Callable[[int, int], None] | None = None
) -> tuple[TransferFunction, Recording, list[Recording]]:
    """The result, whose notes hold every warning from the reading on, and the local and remote samples."""
    with collected() as findings:
        for text in job.shared_noise:
            warn(Finding("shared-noise", text, ("rx", "ry")))
        tf, local, remotes = _estimate(job, inspect, progress)
    tf = tf._with_findings(replace(one, text=_without_folders(one.text, job)) for one in findings)
    return tf, local, remotes


def read_as_remote(job: Job) -> Recording:
    """A survey's station in full, without its calibration and its window."""
    return _renamed(
        _remote(_own_sources(job), Layout.checked(columns=job.columns, sample_rate=job.sample_rate)), job
    )


def _remote(sources: list[Source], layout: Layout) -> Recording:
    return load(sources, replace(layout, is_oriented=True))  # its directions cancel


def _estimate(
    job: Job, inspect: bool, progress: Callable[[int, int], None] | None
) -> tuple[TransferFunction, Recording, list[Recording]]:
    method, rotation = chosen_method(job), checked_rotation(job.rotation)
    layout = Layout.checked(columns=job.columns, sample_rate=job.sample_rate, flip=",".join(job.flip))
    remote_layout = Layout.checked(columns=job.remote_columns or job.columns, sample_rate=job.sample_rate)
    setup = Setup.checked(
        units=job.units,
        gains=job.gains,
        dipole_lengths=job.dipole_lengths,
        azimuths=job.azimuths,
        declination=job.declination,
        calibration=job.calibration,
        encoding=job.encoding,
    )
    theirs: list[list[Source]] = []
    if job.name is None:
        ours, theirs = local_and_remotes(
            job.files, job.remotes, job.station, job.encoding, ignored=setup.files
        )
    else:
        ours = _own_sources(job)
    local = _renamed(load(ours, layout, setup), job)
    remotes = [_remote(sources, remote_layout) for sources in theirs]
    for other in job.references:
        with naming(f"the remote {other.name or other.files[0]}"):
            if set(ours) & set(_own_sources(other)):
                raise InputError(f"has the same recording as {job.name}. Correct the files of one of them")
            remotes.append(read_as_remote(other))
    if job.window != (None, None):
        local = local.between(*job.window)
        # Times align dated stations. Undated ones begin together, and so must be cut alike.
        remotes = [remote if remote.start else remote.between(*job.window) for remote in remotes]
    tf = process(local, remotes, method, inspect=inspect, progress=progress, **job.processing)
    tf = replace(tf, settings={**tf.settings, **_settings(job, layout, setup)})
    return tf.rotated(rotation), local, remotes


def _own_sources(job: Job) -> list[Source]:
    """Among several stations in the files, the name picks one unless `station` does."""
    sources = find_sources(job.files, job.encoding)
    several = len({source.station for source in sources}) > 1
    return choose(sources, job.station or (job.name if several else None))


def _renamed(recording: Recording, job: Job) -> Recording:
    return Recording.from_traces(
        recording.traces,
        station=job.name or recording.station,
        latitude=recording.latitude,
        longitude=recording.longitude,
        elevation=recording.elevation,
    )


def _without_folders(note: str, job: Job) -> str:
    """Results are passed on, so they do not say where on this machine the files lay."""
    paths = (Path(os.path.expanduser(one)) for one in job.inputs)  # noqa: PTH111 (Path's can raise)
    folders = {str(one) for path in paths if path.is_absolute() for one in path.parents[:-1]}
    for folder in sorted(folders, key=len, reverse=True):
        note = re.sub(rf"(?<!\S){re.escape(folder + os.sep)}", "", note)
    return note


def chosen_method(job: Job) -> Method:
    """The estimator, with the job's settings for it."""
    return configured_method(job.method, leverage_quantile=job.leverage_quantile, far_rows=job.far_rows)


def _settings(job: Job, layout: Layout, setup: Setup) -> dict[str, str | float]:
    """What was done to the samples, for the record in the output file."""
    by_channel: dict[str, Mapping[str, object]] = {
        "units": setup.units,
        "gains": setup.gains,
        "dipole_lengths": setup.dipole_lengths,
        "azimuths": setup.azimuths,
    }
    files = [f"{name}:{Path(tables[0].source).name}" for name, tables in setup.named]
    files += [Path(item).name for item in job.calibration if isinstance(item, str)]
    given: dict[str, str | float | None] = {
        "flip": ",".join(sorted(layout.flip)),
        **{
            key: ",".join(f"{name}:{one}" for name, one in values.items())
            for key, values in by_channel.items()
        },
        "calibration": ",".join(files),
        "declination": setup.declination,
        "leverage_quantile": job.leverage_quantile,
        "far_rows": job.far_rows,
        "remote_choice": job.remote_choice,
    }
    return {key: value for key, value in given.items() if value}
