"""Repair of isolated spikes in the time domain.

At long periods every section holds some spike, so that no weighting of sections can avoid them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steadfit.kernels.series import beyond_limits, local_scales
from steadfit.mt.prewhiten import FILTER_LENGTH, convolved, whitening_filter
from steadfit.mt.trace import INPUTS
from steadfit.support.types import Floats, Indices, Mask

THRESHOLD = 8.0  # standard deviations of the prediction error
PROBES = 1024  # of a block, for the filter that predicts it
CHUNK = 256  # samples that share one scale, so that a burst is measured against itself
SCALE_STEP = 5  # every fifth prediction error is enough for a scale
MEDIAN_TO_DEVIATION = 1.4826
WIDEST = 12  # samples; a longer disturbance is left to the weights
LEAD = 2  # samples by which a spike's foot may come before its first large prediction error
CROWDED = 0.003  # of the samples: so many spikes, as from a fence, that their repair can bias the result
RELEARNT = 3  # times that the prediction is learnt again without crowded spikes
FEWEST_PULSES = 16  # from which a regular interval can be told
JITTER = 0.1  # of a fence's interval; of random impulses, about 7% follow each other as regularly
QUIET = 0.5  # of the threshold: a smaller prediction error is no sign of anything
ABOVE_CHANCE = (
    0.25  # the share of a channel's impulses that others must see, beyond what coincidence explains
)


@dataclass(frozen=True, eq=False)
class _Impulses:
    """One channel's runs of large prediction errors, and what would silence each."""

    first: Indices  # (runs,) of the errors
    places: Indices  # (runs,): the first sample to change
    widths: Indices  # (runs,): the samples to change; 0 if no few will do, as for a step
    excess: Floats  # (runs, WIDEST): what to take from them
    stirred: Indices  # the errors that are not quiet


@dataclass(frozen=True, eq=False)
class Spikes:
    """What was taken from one channel."""

    places: Indices  # (spikes,): the first sample of each
    widths: Indices  # (spikes,)
    excess: Floats  # (spikes, WIDEST)
    stirred: Indices  # the samples that are still far from their prediction

    def samples(self, chosen: Mask | bool = True) -> tuple[Indices, Floats]:
        """The places of the chosen spikes' samples, and what was taken from each."""
        spike, offset = np.nonzero(np.arange(WIDEST) < (chosen * self.widths)[:, None])
        return self.places[spike] + offset, self.excess[spike, offset]


def repair_spikes(block: Floats, *, local: int) -> list[Spikes]:
    """Interpolate over spikes in a (channels, samples) block, in place.

    The rows are the local hx and hy, the outputs up to row `local`, and then the remotes.
    """
    if block.shape[1] < CHUNK + FILTER_LENGTH:
        nowhere = np.empty(0, np.int64)
        return [Spikes(nowhere, nowhere, np.empty((0, WIDEST)), nowhere)] * len(block)
    found = [_find(channel) for channel in block]
    inputs, outputs, remotes = found[: len(INPUTS)], found[len(INPUTS) : local], found[local:]
    # The source's own impulses are signal. They show at the remote or, failing one, in both H and E.
    witnesses = (
        [remotes or outputs] * len(inputs) + [remotes or inputs] * len(outputs) + [inputs] * len(remotes)
    )
    natural = [
        _witnessed(one, others, block.shape[1]) & ~_regular(one.first)
        for one, others in zip(found, witnesses, strict=True)
    ]
    # But the earth smears an impulse: one that is a single sample wide in every output is the logger's.
    widths = [one.widths[seen] for one, seen in zip(outputs, natural[len(INPUTS) : local], strict=True)]
    glitches = all(np.count_nonzero(one == 1) > len(one) / 2 for one in widths)
    return [
        _interpolate(channel, one, (glitches | ~seen) & (one.widths > 0))
        for channel, one, seen in zip(block, found, natural, strict=True)
    ]


def _interpolate(channel: Floats, impulses: _Impulses, chosen: Mask) -> Spikes:
    places, widths = impulses.places[chosen], impulses.widths[chosen]
    stirred = impulses.stirred + FILTER_LENGTH - 1
    if not len(places):
        return Spikes(places, widths, impulses.excess[chosen], stirred)
    silenced_until = np.r_[0, places + widths + FILTER_LENGTH - 1][np.searchsorted(places, stirred, "right")]
    spikes = Spikes(places, widths, impulses.excess[chosen], stirred[stirred >= silenced_until])
    samples, excess = spikes.samples()
    channel[samples] -= excess
    return spikes


def _witnessed(impulses: _Impulses, others: Sequence[_Impulses], samples: int) -> Mask:
    """The impulses that other channels see; none, if coincidence explains as many."""
    if not len(impulses.first):
        return np.zeros(0, bool)
    stirred = np.zeros(samples, bool)
    for other in others:
        stirred[(other.stirred[:, None] + np.arange(-LEAD, LEAD + 1)).clip(0, samples - 1)] = True
    seen = stirred[impulses.first]
    return np.asarray(seen & (np.count_nonzero(seen) > len(seen) * (stirred.mean() + ABOVE_CHANCE)))


def _regular(times: Indices) -> Mask:
    """The impulses that keep a steady beat, if most do. A fence's do, and the source's never."""
    if len(times) < FEWEST_PULSES:
        return np.zeros(len(times), bool)
    intervals = np.diff(times)
    steady = np.abs(intervals / np.median(intervals) - 1) <= JITTER
    return np.asarray((np.r_[False, steady] | np.r_[steady, False]) & (steady.mean() > 0.5))


def _find(channel: Floats) -> _Impulses:
    """Crowded spikes spoil the filter and the scale, and so hide each other until some are taken out."""
    found = _search(channel, channel)
    for _ in range(RELEARNT):
        if found.widths.sum() < CROWDED * len(channel):
            break
        cleaner = channel.copy()
        _interpolate(cleaner, found, found.widths > 0)
        before, found = found, _search(channel, cleaner)
        if np.count_nonzero(found.widths) <= np.count_nonzero(before.widths):
            break
    return found


def _search(channel: Floats, model: Floats) -> _Impulses:
    """The fewest samples whose interpolation silences each run of alarms. `model` shows what is ordinary."""
    taps = whitening_filter(model[None], probes=PROBES)
    errors = convolved(channel, taps)
    limits = alarm_limits(errors if model is channel else convolved(model, taps))
    stirred = alarms_in(errors, QUIET * limits)
    alarms = stirred[np.abs(errors[stirred]) > limits[stirred // CHUNK]]
    if not len(alarms):
        return _Impulses(alarms, alarms, alarms, np.empty((0, WIDEST)), stirred)
    first = alarms[np.diff(alarms, prepend=-FILTER_LENGTH) >= FILTER_LENGTH]
    last = alarms[np.diff(alarms, append=len(errors) + FILTER_LENGTH) >= FILTER_LENGTH]
    places, widths, excess = np.zeros_like(first), np.zeros_like(first), np.zeros((len(first), WIDEST))
    for width in range(1, WIDEST + 1):
        if widths.all():
            break
        effect = np.column_stack([np.convolve(unit, taps) for unit in np.eye(width)])
        inverse = np.linalg.pinv(effect)
        for lead in range(min(LEAD + 1, width)):
            start = first - lead
            stop = start + len(effect)
            runs = np.flatnonzero((widths == 0) & (start >= 0) & (last < stop) & (stop <= len(errors)))
            seen = errors[start[runs, None] + np.arange(len(effect))]
            sizes = seen @ inverse.T
            silenced = np.abs(seen - sizes @ effect.T).max(axis=1) < QUIET * limits[first[runs] // CHUNK]
            runs = runs[silenced]
            # Error t is the first to feel sample t + FILTER_LENGTH - 1.
            places[runs], widths[runs] = start[runs] + FILTER_LENGTH - 1, width
            excess[runs, :width] = sizes[silenced]
    return _Impulses(first, places, widths, excess, stirred)


def alarm_limits(errors: Floats) -> Floats:
    """The largest ordinary prediction error in each chunk; infinite where there is no scale to judge by."""
    scales = np.empty(len(errors) // CHUNK + 1)
    local_scales(errors, CHUNK, SCALE_STEP, scales)
    return np.where(scales > 0, THRESHOLD * MEDIAN_TO_DEVIATION * scales, np.inf)


def alarms_in(errors: Floats, limits: Floats) -> Indices:
    places = np.empty(len(errors), np.int64)
    return places[: beyond_limits(errors, limits, CHUNK, places)].copy()
