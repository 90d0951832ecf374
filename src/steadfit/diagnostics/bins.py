"""Rows in bins of about equal counts, and their weighted means."""

import numpy as np

from steadfit.regression.results.fit import Fit
from steadfit.support.types import Floats, Indices


def case_weights(fit: Fit) -> Floats:
    """Each input row's prior weight times its trials, and 0 if it was dropped."""
    inputs = fit._source.inputs
    weights = inputs.block.represented
    for factor in (inputs.block.prior, inputs.block.trials):
        weights = weights if factor is None else weights * factor
    if inputs.used is None:
        return weights
    return np.asarray(np.bincount(inputs.used, weights, len(inputs.y)), float)


def equal_bins(x: Floats, count: int, gap: float = np.inf) -> Indices:
    """Each row's bin, numbered in order of x. Ties share a bin, and a step over `gap` starts a new one."""
    ordered = np.sort(x)
    starts = np.union1d(ordered[np.arange(count) * len(x) // count], ordered[1:][np.diff(ordered) > gap])
    return np.searchsorted(starts, x, side="right") - 1


def bin_means(bins: Indices, values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.bincount(bins, weights * values) / np.bincount(bins, weights))
