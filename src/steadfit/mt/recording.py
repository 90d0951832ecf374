"""What one station recorded."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from steadfit.mt.calibration.chain import resolved
from steadfit.mt.calibration.setup import Calibration, Setup
from steadfit.mt.times import When, as_datetime, as_text, instant
from steadfit.mt.trace import CHANNELS, Samples, Trace, View, by_channel, channel_name, checked_rate
from steadfit.support.errors import InputError
from steadfit.support.types import Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """The channels of one station: `ex`, `ey` in mV/km and `hx`, `hy`, `hz` in nT; x is north and y east.

    `channels` maps names (any letter case; `bx`, `by`, `bz` too) to 1-D arrays that begin together. They are
    not copied, so they may be memory-mapped. `start` is Unix seconds, ISO 8601 text, a `datetime` or a
    `numpy.datetime64`, in UTC unless it names a zone. `units` gives other units by channel, such as
    `{"ex": "V/m"}`. It and the arguments after it are as for `read`.
    """

    traces: tuple[Trace, ...]  # by channel, then by time; a channel has one for each run
    station: str | None
    latitude: float | None  # degrees north
    longitude: float | None  # degrees east
    elevation: float | None  # metres

    def __init__(
        self,
        channels: Mapping[str, Any],
        sample_rate: float,
        start: When | None = None,
        *,
        station: str | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        elevation: float | None = None,
        units: Mapping[str, str] | None = None,
        azimuths: Mapping[str, float] | None = None,
        declination: float = 0.0,
        gains: Mapping[str, float] | None = None,
        dipole_lengths: Mapping[str, float] | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        rate = checked_rate(sample_rate)
        begin = None if start is None else instant(start)
        setup = Setup.checked(
            units=units,
            gains=gains,
            dipole_lengths=dipole_lengths,
            azimuths=azimuths,
            declination=declination,
            calibration=calibration,
        )
        setup.refuse_inventories()
        traces = [
            Trace(name, _checked_samples(name, values), rate, begin)
            for name, values in by_channel("channels", channels).items()
        ]
        if len({len(trace) for trace in traces}) > 1:
            lengths = ", ".join(f"{trace.channel} has {len(trace):,}" for trace in traces)
            raise InputError(f"the channels must have the same number of samples, but {lengths}")
        self._fill(setup.applied(traces), station, latitude, longitude, elevation)

    @classmethod
    def from_traces(
        cls,
        traces: Iterable[Trace],
        *,
        station: str | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        elevation: float | None = None,
    ) -> "Recording":
        """A recording whose channels have their own start times, or several runs."""
        recording = cls.__new__(cls)
        recording._fill(traces, station, latitude, longitude, elevation)
        return recording

    def _fill(
        self,
        traces: Iterable[Trace],
        station: str | None,
        latitude: float | None,
        longitude: float | None,
        elevation: float | None,
    ) -> None:
        ordered = sorted(traces, key=lambda trace: (trace.channel, trace.sample_rate, trace.span))
        _check_runs(ordered)
        vars(self).update(
            traces=tuple(map(resolved, ordered)),
            station=None if station is None else str(station),
            latitude=_coordinate("latitude", latitude, limit=90),
            longitude=_coordinate("longitude", longitude, limit=360),
            elevation=_coordinate("elevation", elevation, limit=math.inf),
        )

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the channels that were recorded."""
        return tuple(name for name in CHANNELS if self.runs(name))

    @property
    def sample_rate(self) -> float:
        """Samples a second; the highest rate if the runs differ."""
        return max(trace.sample_rate for trace in self.traces)

    @property
    def start(self) -> datetime | None:
        """The time of the earliest sample in UTC, if it is known."""
        starts = [trace.start for trace in self.traces if trace.start is not None]
        return as_datetime(min(starts)) if starts else None

    def runs(self, channel: str) -> tuple[Trace, ...]:
        """A channel's traces; none if it was not recorded."""
        name = channel_name(channel)
        return tuple(trace for trace in self.traces if trace.channel == name)

    def between(self, start: When | None = None, end: When | None = None) -> "Recording":
        """The samples from `start` up to `end`, unread. Without a start time, give seconds from the first."""
        begin = None if start is None else instant(start)
        stop = None if end is None else instant(end, "end")
        if begin is not None and stop is not None and stop <= begin:
            raise InputError(f"the window's end, {end}, must come after its start, {start}")
        if parts := [part for trace in self.traces if (part := trace.between(begin, stop))]:
            return self.with_traces(parts)
        raise InputError(
            f"{self.station or 'the station'} has no samples from {start or 'its start'} to "
            f"{end or 'its end'}: it recorded {self.coverage}"
        )

    def with_traces(self, traces: Iterable[Trace]) -> "Recording":
        """The same station with other traces."""
        place = {"latitude": self.latitude, "longitude": self.longitude, "elevation": self.elevation}
        return self.from_traces(traces, station=self.station, **place)

    @property
    def coverage(self) -> str:
        """When it recorded, in words."""
        begin, end = min(one.span[0] for one in self.traces), max(one.span[1] for one in self.traces)
        if self.start is None:
            return f"{float(end):,.10g} s without a start time"
        return f"from {as_text(begin)} to {as_text(end)} UTC"

    def __contains__(self, channel: str) -> bool:
        return bool(self.runs(channel))

    def __getitem__(self, channel: str) -> Floats:
        """A channel's samples from `start` on, read into memory, with NaN where it was not recording."""
        runs = self.runs(channel)
        if not runs:
            raise KeyError(f"there is no {channel}; the channels are {', '.join(self.channels)}")
        if len({run.sample_rate for run in runs}) > 1:
            raise InputError(f"{channel} was recorded at several rates: take each of runs({channel!r}) alone")
        origin = min(trace.span[0] for trace in self.traces)
        firsts = [round((run.span[0] - origin) * run.sample_rate) for run in runs]
        if firsts == [0]:
            return View(runs[0].samples, 0, len(runs[0]))[:]
        joined = np.full(firsts[-1] + len(runs[-1]), np.nan)
        for first, run in zip(firsts, runs, strict=True):
            joined[first : first + len(run)] = View(run.samples, 0, len(run))[:]
        return joined

    def __repr__(self) -> str:
        station = f" of {self.station}" if self.station else ""
        count = max(sum(map(len, self.runs(name))) for name in self.channels)
        since = f" from {self.start:%Y-%m-%d %H:%M:%S} UTC" if self.start else ""
        channels = " ".join(self.channels)
        return f"<Recording{station}: {channels}, {count:,} samples at {self.sample_rate:.10g} Hz{since}>"


def _checked_samples(name: str, values: Any) -> Samples:
    # A pandas series slices by label; anything else with a length may be lazy, and is left as it is.
    in_memory = isinstance(values, list | tuple) or hasattr(values, "to_numpy")
    try:
        samples = np.asarray(values) if in_memory else values
        head = np.asarray(samples[: min(1, len(samples))])
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(f"{name} must be a 1-D array of real numbers") from error
    if head.ndim != 1 or head.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a 1-D array of real numbers, not {head.ndim}-D of {head.dtype}")
    if not head.size:
        raise InputError(f"{name} has no samples")
    checked: Samples = samples
    return checked


def _check_runs(ordered: list[Trace]) -> None:
    """Refuse traces that have no place in time, or that claim the same one."""
    if not ordered:
        raise InputError("a recording needs at least one channel")
    undated = [trace for trace in ordered if trace.start is None]
    if 0 < len(undated) < len(ordered):
        raise InputError(f"{_origin(undated[0])} has no start time, but the station's other data have one")
    for earlier, later in pairwise(ordered):
        if (earlier.channel, earlier.sample_rate) != (later.channel, later.sample_rate):
            continue
        both = f"{_origin(earlier)} and {_origin(later)} both hold {later.channel}"
        if later.start is None:
            raise InputError(
                f"{both}, and have no start times to order them by. "
                "If one is another station, give it as the remote; if not, join them into one file"
            )
        if (earlier.span[1] - later.start) * later.sample_rate > 0.5:
            raise InputError(f"{both} at {as_text(later.start)} UTC: leave one of them out")


def _origin(trace: Trace) -> str:
    return trace.source or f"a run of {trace.channel}"


def _coordinate(name: str, value: Any, *, limit: float) -> float | None:
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and abs(number) <= limit):
        allowed = (
            f"decimal degrees from {-limit} to {limit}" if math.isfinite(limit) else "a number of metres"
        )
        raise InputError(f"{name} must be {allowed}, not {value!r}")
    return number
