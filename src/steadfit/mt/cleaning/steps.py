"""Steps in an electric channel: jumps that neither its own past nor the magnetic field predicts.

A step has most of its power at long periods, where every section may hold one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from steadfit.mt.cleaning.prediction import AFTER, BEFORE, differences, prediction_errors
from steadfit.mt.cleaning.spikes import CHUNK, QUIET, THRESHOLD, alarm_limits, alarms_in
from steadfit.mt.prewhiten import convolved
from steadfit.support.types import Floats, Indices, Mask

ORDER = 6  # earlier differences of the channel that predict the next
RISE = 16  # samples that a step may take
SUMMED = 4  # errors whose sum shows a rise that is too slow for any one of them
LEAD = 7  # samples by which the rise may begin before its first alarm
PENALTY = 4.0  # variances that each sample of a rise must explain
SIGNIFICANT = 6.0  # standard errors of a step's height
SETTLED = 0.25  # of the height: errors after the rise that a decay can account for
RESOLUTION = 0.01  # of the usual difference: no prediction is trusted to be better
FORGOTTEN = 40.0  # time constants, after which nothing is left of a step


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of time. Each rises for a few samples, and then decays exponentially or stays."""

    places: Indices  # (steps,): the first sample of the rise
    widths: Indices  # (steps,)
    rises: Floats  # (steps, RISE): the change at each sample
    decays: Floats  # (steps,): time constants in samples; infinite for a step that stays

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, RISE)), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)))

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, chosen: Mask | slice) -> Self:
        return type(self)(*(getattr(self, one.name)[chosen] for one in fields(self)))

    @property
    def tops(self) -> Indices:
        """The last sample of each rise."""
        return self.places + self.widths - 1

    @property
    def heights(self) -> Floats:
        return np.asarray(self.rises.sum(axis=1))

    def apart(self) -> Self:
        """Without those that begin before the last one has risen, and so are the same step."""
        return self[self.places > np.r_[-1, self.tops][:-1]]

    def series(self, first: int, end: int) -> Floats:
        """What they add to these samples."""
        steps = self[: np.searchsorted(self.places, end)]
        count, tops, heights = end - first, steps.tops - first, steps.heights
        rising = (steps.places[:, None] - first + np.arange(RISE)).clip(0, count)
        changes = np.bincount(rising.ravel(), steps.rises.ravel(), count + 1).astype(float)
        decaying = np.zeros(count)
        for decay in np.unique(steps.decays[np.isfinite(steps.decays)]):
            # From its top on, such a step is an exponential in place of a constant.
            own = steps.decays == decay
            changes -= np.bincount(tops[own].clip(0, count), heights[own], count + 1)
            own &= tops > -FORGOTTEN * decay
            if own.any():
                left = heights[own] * np.exp(np.minimum(tops[own], 0) / decay)
                impulses = np.bincount(tops[own].clip(0, count), left, count + 1).astype(float)
                decaying += _decayed(impulses[:-1], decay)
        return np.asarray(np.cumsum(changes[:-1]) + decaying)


def _decayed(impulses: Floats, decay: float) -> Floats:
    """Each followed by its exponential, in place. Every pass doubles the length of the tails."""
    lag = 1
    while lag < min(len(impulses), FORGOTTEN * decay):
        impulses[lag:] += np.exp(-lag / decay) * impulses[:-lag]
        lag *= 2
    return impulses


def find_steps(channel: Floats, magnetic: Floats, stirred: Indices) -> Steps:
    """The rises in a channel, each as if it stayed.

    magnetic: (2, samples), the local hx and hy.
    stirred: the ascending samples at which some magnetic channel jumps. The prediction is least sure there,
        as at a storm's sudden commencement, so that a step beside one is taken for signal.
    """
    changes = differences(channel)
    predicted = prediction_errors(changes, differences(magnetic), ORDER)
    if predicted is None:
        return Steps.none()
    errors, taps = predicted
    # Where most differences are zero the channel is coarsely digitised: each count would pass for a step.
    least = RESOLUTION * alarm_limits(changes)
    sums = np.concatenate([np.full(SUMMED - 1, np.nan), convolved(errors, np.ones(SUMMED))])
    limits = np.maximum(alarm_limits(errors), least)
    alarms = np.union1d(alarms_in(errors, limits), alarms_in(sums, np.maximum(alarm_limits(sums), limits)))
    first = alarms[np.diff(alarms, prepend=-RISE) > ORDER]
    first = first[(first >= LEAD) & (first + RISE + ORDER <= len(errors))]
    if not len(first):
        return Steps.none()
    steps = _rises(errors, taps, first, limits[first // CHUNK] / THRESHOLD)
    nearby = np.searchsorted(stirred, [steps.places - BEFORE, steps.tops + AFTER + 1])
    return steps[nearby[0] == nearby[1]].apart()


def _rises(errors: Floats, taps: Floats, first: Indices, scales: Floats) -> Steps:
    """For each first alarm, the run of changes that best explains the errors, if it ends at a new level."""
    basis, triangle = np.linalg.qr(np.column_stack([np.convolve(unit, taps) for unit in np.eye(RISE)]))
    inverse, each = np.linalg.inv(triangle), np.arange(len(first))
    seen = errors[first[:, None, None] - np.arange(LEAD + 1)[:, None] + np.arange(len(basis))]
    parts = seen @ basis  # (alarms, leads, RISE); the fit of a shorter rise is the first few of them
    gains = np.cumsum((parts / scales[:, None, None]) ** 2 - PENALTY, axis=-1)
    leads, lasts = np.divmod(gains.reshape(len(first), -1).argmax(axis=1), RISE)
    fitted = parts[each, leads] * (np.arange(RISE) <= lasts[:, None])
    steps = Steps(first - leads, lasts + 1, fitted @ inverse.T, np.full(len(first), np.inf))
    heights = np.abs(steps.heights)
    stderr = scales * np.sqrt(np.cumsum(inverse.sum(axis=0) ** 2))[lasts]
    left = np.abs(seen[each, leads] - fitted @ basis.T).max(axis=1)
    settled = left < np.maximum(QUIET * THRESHOLD * scales, SETTLED * heights)
    return steps[settled & (heights > SIGNIFICANT * stderr)]
