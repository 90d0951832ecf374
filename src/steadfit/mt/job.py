"""One station from its files to a transfer function, with the options as plain values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from steadfit.core.errors import InputError
from steadfit.mt.calibration.setup import Setup
from steadfit.mt.process import process
from steadfit.mt.readers.layout import Layout
from steadfit.mt.readers.stations import load, local_and_remotes
from steadfit.mt.recording import Recording
from steadfit.mt.transfer import TransferFunction, checked_rotation
from steadfit.regression.bounded_influence import BoundedInfluence
from steadfit.regression.fitting import resolve_method
from steadfit.regression.method import Method


@dataclass(frozen=True, kw_only=True)
class Job:
    """The options of `steadfit mt process`, under the names that `read` and `process` give them."""

    files: tuple[str, ...]
    remotes: tuple[str, ...] = ()
    station: str | None = None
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
    processing: Mapping[str, Any] = field(default_factory=dict)  # further keywords of `process`


def estimate_station(
    job: Job, *, inspect: bool = False, progress: Callable[[int, int], None] | None = None
) -> tuple[TransferFunction, Recording]:
    """The result, and the local samples that it came from."""
    method, rotation = _method(job), checked_rotation(job.rotation)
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
    ours, theirs = local_and_remotes(job.files, job.remotes, job.station, job.encoding, ignored=setup.files)
    local, remotes = load(ours, layout, setup), [load(sources, remote_layout) for sources in theirs]
    if job.window != (None, None):
        local = local.between(*job.window)
        # Times align dated stations. Undated ones begin together, and so must be cut alike.
        remotes = [remote if remote.start else remote.between(*job.window) for remote in remotes]
    tf = process(local, remotes, method, inspect=inspect, progress=progress, **job.processing)
    return replace(tf, settings={**tf.settings, **_settings(job, layout, setup)}).rotated(rotation), local


def _method(job: Job) -> Method:
    method = resolve_method(job.method)
    if job.leverage_quantile is None:
        return method
    if not isinstance(method, BoundedInfluence):
        raise InputError(f"--leverage-quantile belongs to the method bi, not to {job.method}: leave one out")
    return replace(method, leverage_quantile=job.leverage_quantile)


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
    }
    return {key: value for key, value in given.items() if value}
