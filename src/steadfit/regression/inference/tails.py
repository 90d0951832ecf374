"""Distinguish gross errors, which a gap separates from the other residuals, from a long tail."""

import numpy as np

from steadfit.core.data.quantiles import quantile
from steadfit.support.types import Array, Floats, Mask

_OUTLYING = 3.0  # in scales; no smaller residual is a gross error
_SHOULDER = 2.0  # in scales; from here on, a single population thins out even on a logarithmic axis
_GAP = 2.0  # the ratio of neighbouring sizes that parts two populations
_BIN = 1.3  # the ratio of a bin's edges
_WINDOWS = (2, 4)  # in bins
_RISE = 2.5  # standard errors by which a second mode stands above the valley before it
_DEEP = 2.0  # and the least ratio of their counts


def beyond_gap(u: Array) -> Mask:
    """The standardised residuals that an empty gap parts from the rest."""
    found = np.zeros(len(u), bool)
    for sizes in _sides(u):
        tail = np.append(_SHOULDER, np.sort(sizes[sizes > _SHOULDER]))
        if len(gaps := np.flatnonzero(tail[1:] > _GAP * tail[:-1])):
            found |= sizes > tail[gaps[0]]
    return found


def beyond_valley(u: Array) -> Mask:
    """The standardised residuals that lie past a valley in their density, with a second mode after it."""
    found = np.zeros(len(u), bool)
    for sizes in [*_sides(u), np.minimum(np.abs(u), 1e100)]:
        bins = np.floor(np.log(np.maximum(sizes, 1) / _SHOULDER) / np.log(_BIN)).astype(int)
        for width in _WINDOWS:
            counts = np.convolve(np.bincount(bins[bins >= 0], minlength=width), np.ones(width), "valid")
            valleys = np.minimum.accumulate(counts)
            rises = (counts - valleys > _RISE * np.sqrt(counts + valleys)) & (counts > _DEEP * valleys)
            if rises.any():
                found |= (bins >= np.argmin(counts[: np.argmax(rises)]) + width // 2) & (sizes > _OUTLYING)
                break
    return found


def dithered(residuals: Array, y: Array) -> Array:
    """Spread evenly over the response's rounding step, whose gaps are no sign of a second population."""
    if y.dtype.kind == "c" or len(steps := np.diff(np.unique(y))) < 2:
        return residuals
    ranks = np.empty(len(y))
    ranks[residuals.argsort()] = np.arange(len(y))
    return np.asarray(residuals + quantile(steps, 0.25) * (ranks * (np.sqrt(5) - 1) / 2 % 1 - 0.5))


def _sides(u: Array) -> list[Floats]:
    return [np.minimum(side, 1e100) for side in ([np.abs(u)] if u.dtype.kind == "c" else [u, -u])]
