"""Spikes so many, as from an electric fence, that their repair needs more care."""

from dataclasses import replace

import numpy as np

from steadfit.mt.cleaning.prediction import differences, prediction_errors
from steadfit.mt.cleaning.spikes import CHUNK, Spikes, alarm_limits
from steadfit.mt.prewhiten import FILTER_LENGTH, ORDER, whitening_filter
from steadfit.support.types import Floats


def guided(channel: Floats, spikes: Spikes, reference: Floats) -> Spikes:
    """Interpolate the spikes' samples again, in place, with the help of the (2, samples) reference field.

    A channel's own neighbours give back only part of the signal, so that the response is biased. What the
    reference cannot predict is uncorrelated with it, and is mere noise.
    """
    hit = np.bincount(spikes.samples()[0], minlength=len(channel))
    untouched = np.flatnonzero(np.convolve(hit, np.ones(FILTER_LENGTH))[: len(channel)] == 0)
    predicted = prediction_errors(differences(channel), differences(reference), ORDER, untouched)
    if predicted is None:
        return spikes
    errors, taps = predicted[0], np.convolve(predicted[1], [1.0, -1.0])
    alone = np.convolve(channel, whitening_filter(channel[None]))[: len(channel)]
    helps = (alarm_limits(errors) < alarm_limits(alone))[spikes.places // CHUNK]  # not where it is disturbed
    more = np.zeros_like(spikes.excess)
    for width in np.unique(spikes.widths):
        effect = np.column_stack([np.convolve(unit, taps) for unit in np.eye(width)])
        own = helps & (spikes.widths == width) & (spikes.places + len(effect) <= len(errors))
        more[own, :width] = (
            errors[spikes.places[own, None] + np.arange(len(effect))] @ np.linalg.pinv(effect).T
        )
    more[np.isnan(more)] = 0.0  # beside a gap
    places, excess = replace(spikes, excess=more).samples()
    channel[places] -= excess
    return replace(spikes, excess=spikes.excess + more)


def harm(channel: Floats, spikes: Spikes) -> float:
    """The log of the factor by which the repair has raised the spectrum between its lines.

    Regular pulses have all their power in lines, which the tapers keep out. To repair only some of them
    spreads the power of the rest over every period.
    """
    repaired = np.nan_to_num(np.diff(channel))
    recorded = repaired + np.diff(np.bincount(*spikes.samples(), len(channel)))
    size = 2 ** int(np.log2(len(repaired)))
    after, before = np.abs(np.fft.rfft(np.array([repaired[:size], recorded[:size]]) * np.hanning(size))) ** 2
    return float(np.median(np.log(np.maximum([after, before], np.finfo(float).tiny)).T @ [1, -1]))
