"""A record's spikes and steps. They are found in a pass of their own, since a step moves all that follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from steadfit.kernels.threads import map_in_order
from steadfit.mt.cleaning.crowds import guided, harm
from steadfit.mt.cleaning.decay import with_decays
from steadfit.mt.cleaning.spikes import CROWDED, Spikes, repair_spikes
from steadfit.mt.cleaning.steps import Steps, find_steps
from steadfit.mt.trace import ELECTRIC, INPUTS
from steadfit.support.types import Floats, Indices, Mask

BLOCK = 2**16  # samples; fixed, so that a result depends neither on the threads nor on the memory
MARGIN = 2048  # samples on each side of a block, for the scales at its ends and the decay of its last steps
NARROW = 3  # samples; a wider spike may be a step that its interpolation has turned into a ramp
MOST_KEPT = 2**11  # changed samples of a block that are remembered; more are found again when it is read
MOST_HARM = 0.05  # the share by which a repair may raise the spectrum between its lines

_Edits = list[tuple[Indices, Floats]]  # by channel, the samples that spikes hit and what to take from them


class _Found(NamedTuple):
    """In one block, by channel."""

    edits: _Edits
    spikes: list[int]
    steps: list[Steps]
    harms: Floats  # of the spikes' repair; NaN unless some channel is crowded


@dataclass(frozen=True, eq=False)
class Search:
    """Where to look. The rows are the local hx and hy, the outputs, and then the remotes."""

    read: Callable[[int, int], Floats]
    length: int
    outputs: tuple[str, ...]

    def block(self, index: int) -> _Found:
        first, end = index * BLOCK, (index + 1) * BLOCK
        # A short last block is judged with what precedes it.
        begin = max(0, min(first, self.length - BLOCK) - MARGIN)
        samples, local = self.read(begin, min(self.length, end + MARGIN)), len(INPUTS) + len(self.outputs)
        found = repair_spikes(samples, local=local)
        crowded = [one.widths.sum() >= CROWDED * samples.shape[1] for one in found]
        for row in np.flatnonzero(crowded).tolist():
            if (reference := _reference(samples, row, local)) is not None:
                found[row] = guided(samples[row], found[row], reference)
        # In every channel: where pulses hide each other, the few that are found are no crowd.
        harms = np.array(
            [harm(*pair) if any(crowded) else np.nan for pair in zip(samples, found, strict=True)]
        )
        stirred = np.sort(np.concatenate([one.stirred for one in found[: len(INPUTS)] + found[local:]]))
        electric = [len(INPUTS) + k for k, name in enumerate(self.outputs) if name in ELECTRIC]

        def inside(places: Indices) -> Mask:
            return (first <= begin + places) & (begin + places < end)

        edits, counts, steps = [], [], []
        for row, spikes in enumerate(found):
            own = (
                _steps(samples[row], samples[: len(INPUTS)], spikes, stirred)
                if row in electric
                else Steps.none()
            )
            alone = ~_in_a_rise(spikes, own)
            places, excess = spikes.samples(alone | (spikes.widths <= NARROW))
            edits.append((begin + places[inside(places)], excess[inside(places)]))
            counts.append(int(np.count_nonzero(alone & inside(spikes.places))))
            steps.append(replace(own, places=begin + own.places)[inside(own.places)] if len(own) else own)
        return _Found(edits, counts, steps, harms)


def _reference(samples: Floats, row: int, local: int) -> Floats | None:
    """The rows that a channel is regressed against: the remote with the fewest gaps, or else hx and hy."""
    if row < local < len(samples):
        remotes = samples[local:].reshape(-1, len(INPUTS), samples.shape[1])
        return np.asarray(remotes[np.isnan(remotes).sum(axis=(1, 2)).argmin()])
    return samples[: len(INPUTS)] if len(INPUTS) <= row < local else None


def _steps(channel: Floats, magnetic: Floats, spikes: Spikes, stirred: Indices) -> Steps:
    """In a channel whose spikes have been interpolated."""

    def restored(chosen: Mask) -> Floats:
        places, excess = spikes.samples(chosen & (spikes.widths > NARROW))
        return channel + np.bincount(places, excess, len(channel)) if len(places) else channel

    steps = find_steps(restored(spikes.widths > 0), magnetic, stirred)
    return with_decays(steps, restored(_in_a_rise(spikes, steps)), magnetic)


def _in_a_rise(spikes: Spikes, steps: Steps) -> Mask:
    if not len(steps):
        return np.zeros(len(spikes.places), bool)
    begun = np.searchsorted(steps.places, spikes.places + spikes.widths, "right")
    return np.asarray(np.r_[-2, steps.tops][begun] >= spikes.places - 1)


@dataclass(frozen=True, eq=False)
class Repairs:
    """What to take from each channel of a record."""

    search: Search
    edits: Sequence[_Edits]  # by block; empty where they are too many to keep
    wanted: Mask  # (blocks, channels): where the edits are to be made
    spikes: Sequence[int]  # by channel
    steps: Sequence[Steps]  # by channel

    def apply(self, block: Floats, first: int) -> None:
        """To the (channels, samples) that begin at `first`, in place."""
        end = first + block.shape[1]
        for index in range(first // BLOCK, -(-end // BLOCK)):
            edits = self.edits[index] or self.search.block(index).edits
            for row in np.flatnonzero(self.wanted[index]):
                places, excess = edits[row]
                inside = slice(*np.searchsorted(places, [first, end]))
                block[row, places[inside] - first] -= excess[inside]
        for channel, steps in zip(block, self.steps, strict=True):
            if len(steps):
                channel -= steps.series(first, end)


def find_repairs(searches: Sequence[Search]) -> list[Repairs]:
    """For each record. All their blocks share the threads."""

    def search(place: tuple[Search, int]) -> _Found:
        found = place[0].block(place[1])
        return (
            found if sum(len(places) for places, _ in found.edits) <= MOST_KEPT else found._replace(edits=[])
        )

    blocks = [[(one, index) for index in range(-(-one.length // BLOCK))] for one in searches]
    found = iter(map_in_order(search, [place for places in blocks for place in places]))
    return [_joined(one, [next(found) for _ in places]) for one, places in zip(searches, blocks, strict=True)]


def _joined(search: Search, blocks: Sequence[_Found]) -> Repairs:
    edits, spikes, steps, harms = zip(*blocks, strict=True)
    # One verdict for all crowded blocks, since to repair some would switch the pulses on and off. Pulses
    # that are best left in one channel are left in all, unless a channel clearly gains by their repair.
    harmed = (np.nansum(np.array(harms) - MOST_HARM, axis=0) > 0).any()
    wanted = np.isnan(harms) | ~harmed | (np.nansum(np.array(harms) + MOST_HARM, axis=0) < 0)
    joined = [Steps.joined(parts).apart() for parts in zip(*steps, strict=True)]
    return Repairs(search, edits, wanted, np.sum(wanted * spikes, axis=0).tolist(), joined)
