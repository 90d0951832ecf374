"""Repair of isolated spikes in the time domain.

At long periods every section holds some spike, so that no weighting of sections can avoid them.
"""

import numpy as np

from steadfit.core.types import Floats, Indices
from steadfit.mt.prewhiten import FILTER_LENGTH, whitening_filter

THRESHOLD = 8.0  # standard deviations of the prediction error
CHUNK = 256  # samples that share one scale, so that a burst is measured against itself
SCALE_STEP = 5  # every fifth prediction error is enough for a scale
MEDIAN_TO_DEVIATION = 1.4826
WIDEST = 12  # samples; a longer disturbance is left to the weights
LEAD = 2  # samples by which a spike's foot may come before its first large prediction error
MARGIN = 2 * CHUNK  # samples that a block needs on each side, to be repaired as within the whole series


def repair_spikes(block: Floats, *, local: int) -> Indices:
    """Replace spikes in a (channels, samples) block, in place, and give the (channel, sample) of each.

    The first `local` rows are one station and the rest another. An impulse that both stations see is the
    source at work, and stays.
    """
    if block.shape[1] < CHUNK + FILTER_LENGTH:
        return np.empty((0, 2), np.int64)
    filters = [whitening_filter(channel[None]) for channel in block]
    errors = [np.convolve(channel, taps, "valid") for channel, taps in zip(block, filters, strict=True)]
    limits = [_limits(error) for error in errors]
    alarms = [_alarms(error, limit) for error, limit in zip(errors, limits, strict=True)]
    natural = _shared(np.concatenate(alarms[:2]), np.concatenate([np.empty(0, np.int64), *alarms[local:]]))
    repaired = []
    for row, channel in enumerate(block):
        places = _repair(channel, filters[row], errors[row], limits[row], alarms[row], natural)
        repaired.append(np.column_stack([np.full(len(places), row), places]))
    return np.concatenate(repaired)


def _limits(errors: Floats) -> Floats:
    """The largest ordinary prediction error in each chunk; infinite where there is no scale to judge by."""
    chunks = np.abs(errors[: len(errors) // CHUNK * CHUNK].reshape(-1, CHUNK)[:, ::SCALE_STEP])
    middle = chunks.shape[1] // 2
    medians = np.partition(chunks, middle, axis=1)[:, middle]
    padded = np.pad(medians, (1, 2), mode="edge")  # one more chunk, for the samples left over
    scale = MEDIAN_TO_DEVIATION * np.fmax(np.fmax(padded[:-2], padded[2:]), padded[1:-1])
    return np.where(scale > 0, THRESHOLD * scale, np.inf)


def _alarms(errors: Floats, limits: Floats) -> Indices:
    suspects = np.flatnonzero(np.abs(errors) > limits.min())
    return suspects[np.abs(errors[suspects]) > limits[suspects // CHUNK]]


def _shared(here: Indices, there: Indices) -> Indices:
    """The sorted alarms that two stations raise at the very same sample, where neither had one before."""
    return np.intersect1d(here[~np.isin(here - 1, here)], there[~np.isin(there - 1, there)])


def _repair(
    channel: Floats, taps: Floats, errors: Floats, limits: Floats, alarms: Indices, natural: Indices
) -> Indices:
    """Interpolate the fewest samples that silence each run of alarms. A step cannot be silenced so."""
    if not len(alarms):
        return alarms
    breaks = np.flatnonzero(np.diff(alarms) >= FILTER_LENGTH)
    first, last = alarms[np.r_[0, breaks + 1]], alarms[np.r_[breaks, -1]]
    pending = np.searchsorted(natural, first - LEAD) == np.searchsorted(natural, first + LEAD, side="right")
    repaired = [alarms[:0]]
    for width in range(1, WIDEST + 1):
        # Error t is the first to feel sample t + FILTER_LENGTH - 1.
        effect = np.column_stack([np.convolve(unit, taps) for unit in np.eye(width)])
        for lead in range(min(LEAD + 1, width)):
            start = first - lead
            stop = start + len(effect)
            runs = np.flatnonzero(pending & (start >= 0) & (last < stop) & (stop <= len(errors)))
            if not len(runs):
                continue
            seen = errors[start[runs, None] + np.arange(len(effect))]
            sizes = seen @ np.linalg.pinv(effect).T
            silenced = np.abs(seen - sizes @ effect.T).max(axis=1) < limits[first[runs] // CHUNK] / 2
            places = (start[runs[silenced], None] + FILTER_LENGTH - 1 + np.arange(width)).ravel()
            channel[places] -= sizes[silenced].ravel()
            pending[runs[silenced]] = False
            repaired.append(places)
        if not pending.any():
            break
    return np.concatenate(repaired)
