"""A channel's changes, predicted from its own past and from a magnetic field: an ARX model."""

import numpy as np

from steadfit.kernels.series import add_convolution
from steadfit.mt.cleaning.spikes import CHUNK, MEDIAN_TO_DEVIATION
from steadfit.support.types import Floats, Indices

BEFORE, AFTER = 7, 3  # differences of hx and hy on each side that predict; a logger's filters look both ways
PROBES = 1024  # of a block, from which the prediction is learnt
OUTLYING = 3.0  # standard deviations of a probe's error


def prediction_errors(
    changes: Floats, magnetic: Floats, order: int, usable: Indices | None = None
) -> tuple[Floats, Floats] | None:
    """The errors, and those that a unit step leaves; None if too few samples are there to learn from.

    changes, magnetic: (samples,) and (2, samples) first differences.
    order: of the autoregression, at most BEFORE.
    usable: the samples from which to learn; by default all.
    """
    first, end = BEFORE + 1, len(changes) - AFTER
    first, end = (first, end) if usable is None else np.searchsorted(usable, [first, end]).tolist()
    probes = first + np.linspace(0, end - first - 1, max(0, min(PROBES, end - first))).astype(np.int64)
    lags = (probes if usable is None else usable[probes]) - np.arange(-AFTER, BEFORE + 1)[:, None]
    table = np.vstack([changes[lags[AFTER : AFTER + order + 1]], *(one[lags] for one in magnetic)])
    is_whole = np.isfinite(table).all(axis=0)
    table = table if is_whole.all() else table[:, is_whole]
    fitted = _reweighted_fit(table) if table.shape[1] >= CHUNK else None
    if fitted is None:
        return None
    taps = np.r_[1.0, -fitted[:order]]
    errors = np.full(len(changes), -fitted[-1])
    errors[:BEFORE] = errors[-AFTER:] = np.nan
    add_convolution(changes[BEFORE - order :], taps, errors[BEFORE:-AFTER])
    for one, response in zip(magnetic, fitted[order:-1].reshape(len(magnetic), -1), strict=True):
        add_convolution(one, -response, errors[BEFORE:-AFTER])
    return errors, taps


def differences(series: Floats) -> Floats:
    """Of each sample from the one before, along the last axis. The first is missing."""
    changes = np.empty(series.shape)
    changes[..., :1] = np.nan
    np.subtract(series[..., 1:], series[..., :-1], out=changes[..., 1:])
    return changes


def _reweighted_fit(table: Floats) -> Floats | None:
    """The first row on the others and a constant: with bounded probes, then again without the outliers."""
    scales = np.abs(table).mean(axis=1)
    if not scales[0]:
        return None
    scales = np.append(np.where(scales > 0, scales, 1.0), 1.0)
    rows = np.ones((len(scales), table.shape[1]))
    np.multiply(table, 1 / scales[:-1, None], out=rows[:-1])
    sizes = np.sqrt(np.einsum("ij,ij->j", rows[:-1], rows[:-1]) / len(table))
    rows *= 1 / np.maximum(sizes, np.median(sizes) or 1.0)

    def solve(products: Floats, count: int) -> Floats:
        ridge = 1e-10 * count * np.eye(len(table))  # for a constant or a repeated channel
        return np.asarray(np.linalg.solve(products[1:, 1:] + ridge, products[1:, 0]), float)

    products = rows @ rows.T
    misses = np.abs(rows[0] - solve(products, len(sizes)) @ rows[1:])
    outlying = rows[:, misses > OUTLYING * MEDIAN_TO_DEVIATION * np.median(misses)]
    fitted = solve(products - outlying @ outlying.T, len(sizes) - outlying.shape[1])
    return np.asarray(fitted * scales[0] / scales[1:])
