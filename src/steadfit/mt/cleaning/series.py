"""A stretch as a block-wise source of samples: cleaned as it is read, then decimated again and again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from steadfit.kernels.series import copy_and_count
from steadfit.mt.cleaning.repairs import Repairs
from steadfit.mt.times import covered
from steadfit.mt.timing.align import Stretch
from steadfit.mt.trace import CHANNELS, INPUTS, Trace
from steadfit.support.findings import Finding
from steadfit.support.types import Floats, Indices

FLAT_RUN = 256  # equal samples in a row that mean a dead or clipped channel, or a gap filled with a constant
FEWEST_CLIPPED = 8  # samples of a block at its very highest or lowest value
PILE_UP = 4  # times as many as lie just inside that value
JUST_INSIDE = 0.005  # of the block's range
BRIDGED = 2  # missing samples in a row; a small part of the shortest period that is left after decimation
WINDOW = 256  # samples over which a channel's level is judged
MARGIN = 2 * WINDOW  # samples that a block needs on each side, for the dead times at its ends


@dataclass(frozen=True, eq=False)
class Recorded:
    """A stretch at its own rate, read from wherever its traces are."""

    stretch: Stretch
    outputs: tuple[str, ...]
    floors: Mapping[str, float] = field(default_factory=dict)  # by channel, the `roughness` of a dead one
    # By channel, the places of the clipped samples that have been read, as the (first, end) of runs.
    clipped: dict[str, set[tuple[int, int]]] = field(default_factory=dict)
    repairs: Repairs | None = None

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

    def clipped_samples(self, label: str) -> int:
        """How many of a channel's samples were clipped. Blocks overlap, so that runs may too."""
        return covered(self.clipped.get(label, ()))

    def __len__(self) -> int:
        return self.stretch.length

    def read(self, first: int, end: int) -> Floats:
        begin, stop = max(0, first - MARGIN), min(len(self), end + MARGIN)
        block = np.empty((len(self.traces), stop - begin))
        for channel, trace, label in zip(block, self.traces, self.labels, strict=True):
            if trace is None:
                channel[:] = np.nan
                continue
            repeats, piled = copy_and_count(np.ascontiguousarray(trace.samples[begin:stop], float), channel)
            rails = _at_the_rails(channel) if piled >= FEWEST_CLIPPED else np.empty(0, np.int64)
            if len(rails):
                breaks = np.flatnonzero(np.diff(rails) > 1)
                firsts, ends = begin + rails[np.r_[0, breaks + 1]], begin + rails[np.r_[breaks, -1]] + 1
                self.clipped.setdefault(label, set()).update(zip(firsts.tolist(), ends.tolist(), strict=True))
                # A brief gap would be bridged by a line, which lies further from the peak than the rail.
                rails = rails[np.repeat(ends - firsts > BRIDGED, ends - firsts)]
            if label in self.floors:
                _blank_dead_windows(channel[-begin % WINDOW :], self.floors[label])
            if repeats >= FLAT_RUN - 1:
                _blank_flat_runs(channel)
            channel[rails] = np.nan
        block = block[:, first - begin : end - begin]
        if self.repairs:
            self.repairs.apply(block, first)
        return block


def _at_the_rails(channel: Floats) -> Indices:
    """The samples that pile up at the highest or the lowest value, as they do where a logger saturates."""
    low, high = np.fmin.reduce(channel), np.fmax.reduce(channel)
    found = [np.empty(0, np.int64)]
    for rail in (low, high) if low < high else ():
        places = np.flatnonzero(channel == rail)
        if len(places) >= FEWEST_CLIPPED:
            distances = np.abs(channel - rail)
            distances = distances[distances > 0]
            if len(places) > PILE_UP * np.sum(distances <= max(distances.min(), JUST_INSIDE * (high - low))):
                found.append(places)
    return np.sort(np.concatenate(found))


def roughness(windows: Floats) -> Floats:
    """The median size of the steps along the last axis; NaN where a sample is missing."""
    return np.asarray(np.median(np.abs(np.diff(windows)), axis=-1))


def _blank_dead_windows(channel: Floats, floor: float) -> None:
    """With their neighbours, in which the channel died or came back."""
    dead = roughness(channel[: len(channel) // WINDOW * WINDOW].reshape(-1, WINDOW)) < floor
    if dead.any():
        near = np.convolve(dead, np.ones(3, bool))[1:]
        channel[np.repeat(near, WINDOW)[: len(channel)]] = np.nan


def _blank_flat_runs(channel: Floats) -> None:
    """Such samples fit Z = 0 exactly, which a robust fit would prefer to the truth."""
    changes = channel[1:] != channel[:-1]
    lengths = np.diff(np.flatnonzero(np.r_[True, changes, True]))
    channel[np.repeat(lengths >= FLAT_RUN, lengths)] = np.nan


def channel_of(label: str) -> str:
    """As findings name it: a remote's hx and hy are rx and ry."""
    return label if label in CHANNELS else f"r{label[-1]}"


def repair_counts(records: Sequence[Recorded]) -> dict[str, dict[str, int]] | None:
    """By channel, with all remotes together; None if no repairs were sought."""
    counts: dict[str, dict[str, int]] = {}
    for one in records:
        if one.repairs is None:
            return None
        for label, spikes, steps in zip(one.labels, one.repairs.spikes, one.repairs.steps, strict=True):
            own = counts.setdefault(channel_of(label), {"spikes": 0, "steps": 0})
            own["spikes"] += spikes
            own["steps"] += len(steps)
    return counts


def clipping_notes(records: Sequence[Recorded]) -> list[Finding]:
    total = sum(map(len, records))
    counts = {label: sum(one.clipped_samples(label) for one in records) for label in records[0].labels}
    return [
        Finding(
            "clipped",
            f"{label} is clipped: {count:,} of its {total:,} samples lie at its highest or lowest value, "
            f"and runs of more than {BRIDGED} are treated as gaps. Shorter ones stay, and can bias the "
            "result",
            [channel_of(label)],
        )
        for label, count in counts.items()
        if count
    ]
