"""Autoregressive whitening filters that spikes and bursts cannot mislead."""

import numpy as np

from steadfit.kernels.series import add_convolution, reflections
from steadfit.support.types import Floats

ORDER = 3  # of the autoregression that follows the first difference
FILTER_LENGTH = ORDER + 2
PROBES = 4096  # places at which a series is looked at; a longer one teaches the filter little more
SCALE_QUANTILE = 0.6  # above the median, which is zero for coarsely digitised data


def whitening_filter(series: Floats, order: int = ORDER, probes: int = PROBES) -> Floats:
    """One filter for all rows of a (channels, samples) array, to be convolved with each.

    A first difference takes out offset and drift. Burg's lattice follows, with each reflection coefficient
    from robust scales of the sums and differences of the forward and backward errors. That keeps it inside
    (-1, 1), and a spike spoils only the few probes that hold it. NaN are passed over.
    """
    coefficients, taps = np.empty(order), [1.0]
    reflections(np.ascontiguousarray(series, float), probes, SCALE_QUANTILE, coefficients)
    for reflection in coefficients.tolist():
        taps = [a + reflection * b for a, b in zip([*taps, 0.0], [0.0, *taps[::-1]], strict=True)]
    return np.convolve(taps, [1.0, -1.0])


def convolved(series: Floats, taps: Floats) -> Floats:
    """As `numpy.convolve` gives it where the taps lie wholly inside the series, but several times as fast."""
    out = np.zeros(max(len(series) - len(taps) + 1, 0))
    add_convolution(series, taps, out)
    return out
