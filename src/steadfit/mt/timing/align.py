"""Find the samples that a station and its remotes took at the same time."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import pairwise

from steadfit.mt.recording import Recording
from steadfit.mt.times import as_datetime
from steadfit.mt.timing.rates import at_rate_of, same_rate, slowed
from steadfit.mt.trace import INPUTS, Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding

FEWEST_SAMPLES = 150  # about what the sections for a fit at the shortest period take


@dataclass(frozen=True, eq=False)
class Stretch:
    """An unbroken run of simultaneous samples.

    Every trace has `length` samples, and `trace.samples[a:b]` reads just that part as float64. `local` has
    hx, hy and whichever other channels were recording; each of `remotes` has its own hx and hy.
    """

    local: Mapping[str, Trace]
    remotes: tuple[Mapping[str, Trace], ...]
    sample_rate: float
    length: int

    def delay(self, trace: Trace) -> float:
        """Seconds by which a trace's samples were taken after the local hx's: at most half a sample.

        Multiply its Fourier coefficient at f Hz by `exp(-2j * pi * f * delay)` to remove it.
        """
        return float(trace.span[0] - self.local["hx"].span[0])

    @property
    def start(self) -> datetime | None:
        """The time of the first sample, if it is known."""
        clock = self.local["hx"]
        return None if clock.start is None else as_datetime(clock.start)

    @property
    def end(self) -> datetime | None:
        """The time just after the last sample, if it is known."""
        clock = self.local["hx"]
        return None if clock.start is None else as_datetime(clock.span[1])


def align(local: Recording, remotes: Sequence[Recording] = ()) -> list[Stretch]:
    """The stretches, in order of time, in which every station recorded hx and hy. There is at least one.

    Stations without start times are taken to begin together. Where rates differ, the faster is resampled.
    """
    _check_inputs(local, "the local station")
    for remote in remotes:
        _check_inputs(remote, "the remote")
        _check_comparable(local, remote)
    stretches = _shared(local, slowed(local.traces, [remote.runs("hx") for remote in remotes]), remotes)
    if not stretches:
        spans = [_coverage(local, "the local station"), *(_coverage(one, "the remote") for one in remotes)]
        subject = (
            "the stations do not overlap in time"
            if remotes
            else "hx and hy do not overlap in time at one sample rate"
        )
        remedy = ". Check the clocks, or choose another remote" if remotes else ""
        raise InputError(f"{subject}: {'; '.join(spans)}{remedy}")
    return sorted(stretches, key=lambda stretch: stretch.local["hx"].span)


def _shared(local: Recording, traces: Sequence[Trace], remotes: Sequence[Recording]) -> list[Stretch]:
    ours = {name: [trace for trace in traces if trace.channel == name] for name in local.channels}
    stretches: list[Stretch] = []
    for clock in ours["hx"]:
        theirs = [{name: at_rate_of(clock, remote.runs(name)) for name in INPUTS} for remote in remotes]
        stretches += _stretches(clock, [ours, *theirs])
    return stretches


class _Placed:
    """One channel's runs, counted in the samples of a clock trace."""

    def __init__(self, runs: Sequence[Trace], clock: Trace) -> None:
        rate = Fraction(clock.sample_rate)
        self.runs = sorted((run for run in runs if same_rate(run, clock)), key=lambda run: run.span)
        self.firsts = [math.floor((run.span[0] - clock.span[0]) * rate + Fraction(1, 2)) for run in self.runs]
        self.ends = [first + len(run) for first, run in zip(self.firsts, self.runs, strict=True)]

    def cut(self, first: int, end: int) -> Trace | None:
        index = bisect_right(self.firsts, first) - 1
        if index < 0 or self.ends[index] < end:
            return None
        return self.runs[index].cut(first - self.firsts[index], end - first)


def _stretches(clock: Trace, wanted: Sequence[Mapping[str, Sequence[Trace]]]) -> Iterator[Stretch]:
    """Divide one run of the local hx wherever a run of another channel begins or ends."""
    stations = [{name: _Placed(runs, clock) for name, runs in station.items()} for station in wanted]
    edges = {edge for station in stations for one in station.values() for edge in (*one.firsts, *one.ends)}
    for first, end in pairwise(sorted(edge for edge in edges if 0 <= edge <= len(clock))):
        local, *remotes = (
            {name: trace for name, one in station.items() if (trace := one.cut(first, end)) is not None}
            for station in stations
        )
        if all(name in station for station in (local, *remotes) for name in INPUTS):
            yield Stretch(local, tuple(remotes), clock.sample_rate, end - first)


def named(recording: Recording, role: str) -> str:
    return f"{role} {recording.station}" if recording.station else role


def _check_inputs(recording: object, role: str) -> None:
    if not isinstance(recording, Recording):
        raise InputError(f"{role} must be a Recording, as mt.read gives, not a {type(recording).__name__}")
    if missing := [name for name in INPUTS if name not in recording]:
        raise InputError(
            f"{named(recording, role)} has no {' or '.join(missing)}, only {', '.join(recording.channels)}: "
            "both horizontal magnetic channels are needed"
        )


def _check_comparable(local: Recording, remote: Recording) -> None:
    here, there = named(local, "the local station"), named(remote, "the remote")
    if (local.start is None) != (remote.start is None):
        dated, undated = (here, there) if local.start else (there, here)
        raise InputError(
            f"{dated} has a start time but {undated} has none, so they cannot be aligned. "
            "Give both a start time, or neither if they begin together"
        )
    ours, theirs = local.runs("hx"), remote.runs("hx")
    if (
        local.start is None
        and abs(ours[0].span[1] - theirs[0].span[1]) * min(local.sample_rate, remote.sample_rate) > 1 / 2
    ):
        warn(
            Finding(
                "start-assumed",
                f"{here} has {len(ours[0]):,} samples and {there} {len(theirs[0]):,}, and neither has a "
                "start time: they are taken to begin together",
            )
        )


def _coverage(recording: Recording, role: str) -> str:
    return f"{named(recording, role)} recorded {recording.coverage}"
