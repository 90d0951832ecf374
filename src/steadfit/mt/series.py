"""A stretch as a block-wise source of samples: cleaned as it is read, then decimated again and again."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from steadfit.core.types import Floats
from steadfit.mt.align import INPUTS, Stretch
from steadfit.mt.bands import DECIMATION
from steadfit.mt.spikes import MARGIN, repair_spikes
from steadfit.mt.trace import Trace

FLAT_RUN = 256  # equal samples in a row that mean a dead or clipped channel, or a gap filled with a constant
BRIDGED = 2  # missing samples in a row; a small part of the shortest period that is left after decimation
TAPS = 44  # of the anti-alias filter
KAISER_BETA = 8.5  # 90 dB down on what would fold into a band
_OFFSETS = np.arange(TAPS) - (TAPS - 1) / 2
_LOW_PASS = np.sinc(_OFFSETS / DECIMATION) * np.kaiser(TAPS, KAISER_BETA) / DECIMATION


class Series(Protocol):
    """Simultaneous channels: the local hx and hy, then the outputs, then each remote's hx and hy."""

    def __len__(self) -> int: ...

    def read(self, first: int, end: int) -> Floats:
        """(channels, end - first), with NaN where a sample is missing."""
        ...


@dataclass(frozen=True, eq=False)
class Recorded:
    """A stretch at its own rate, read from wherever its traces are."""

    stretch: Stretch
    outputs: tuple[str, ...]
    despike: bool

    @property
    def traces(self) -> list[Trace | None]:
        """One for each channel; None for one that was not recording."""
        local = [self.stretch.local.get(name) for name in (*INPUTS, *self.outputs)]
        return [*local, *(remote.get(name) for remote in self.stretch.remotes for name in INPUTS)]

    @property
    def labels(self) -> list[str]:
        """What a message calls each channel."""
        count = len(self.stretch.remotes)
        remotes = ["the remote"] if count == 1 else [f"remote {k + 1}" for k in range(count)]
        return [*INPUTS, *self.outputs, *(f"{remote}'s {name}" for remote in remotes for name in INPUTS)]

    def __len__(self) -> int:
        return self.stretch.length

    def read(self, first: int, end: int) -> Floats:
        begin, stop = max(0, first - MARGIN), min(len(self), end + MARGIN)
        block = np.empty((len(self.traces), stop - begin))
        for channel, trace in zip(block, self.traces, strict=True):
            channel[:] = np.nan if trace is None else trace.samples[begin:stop]
            channel[np.isinf(channel)] = np.nan
            _blank_flat_runs(channel)
        if self.despike:
            repair_spikes(block, local=len(INPUTS) + len(self.outputs))
        return block[:, first - begin : end - begin]


@dataclass(frozen=True, eq=False)
class Decimated:
    """A stretch at a lower rate."""

    samples: Floats

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def read(self, first: int, end: int) -> Floats:
        return self.samples[:, first:end]


def decimated_length(length: int, times: int = 1) -> int:
    """How many samples are left: only those for which the filter lies wholly inside the series."""
    for _ in range(times):
        length = max(0, (length - TAPS) // DECIMATION + 1)
    return length


def undecimated_place(places: Floats, times: int) -> Floats:
    """Where decimated samples lie among the recorded ones."""
    for _ in range(times):
        places = DECIMATION * places + (TAPS - 1) / 2
    return places


def decimate(block: Floats, out: Floats) -> None:
    """Fill (channels, n) `out` with the block's first n decimated samples."""
    if not out.size:
        return
    end = DECIMATION * (out.shape[1] - 1) + TAPS
    for channel, target in zip(map(_bridged, block), out, strict=True):
        target[:] = sum(
            np.correlate(channel[phase:end:DECIMATION], _LOW_PASS[phase::DECIMATION])
            for phase in range(DECIMATION)
        )


def _bridged(channel: Floats) -> Floats:
    """With straight lines across the shortest gaps, which would otherwise cost a section at every period."""
    missing = np.isnan(channel)
    if not missing.any():
        return channel
    known, holes = np.flatnonzero(~missing), np.flatnonzero(missing)
    after = np.searchsorted(known, holes)
    short = holes[np.r_[np.inf, np.diff(known) - 1, np.inf][after] <= BRIDGED] if len(known) else known
    bridged = channel.copy()
    if len(short):
        bridged[short] = np.interp(short, known, channel[known])
    return bridged


def _blank_flat_runs(channel: Floats) -> None:
    """Such samples fit Z = 0 exactly, which a robust fit would prefer to the truth."""
    changes = channel[1:] != channel[:-1]
    if len(changes) - np.count_nonzero(changes) < FLAT_RUN - 1:
        return
    lengths = np.diff(np.flatnonzero(np.r_[True, changes, True]))
    channel[np.repeat(lengths >= FLAT_RUN, lengths)] = np.nan
