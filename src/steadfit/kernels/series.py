"""Loops along a time series, in which NaN marks a missing sample."""

import math

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel, part
from steadfit.kernels.order import order_statistic
from steadfit.kernels.tiles import Floats

_STRIP = 1024  # samples that stay in the L1 cache between passes
_HUGE = 1e300  # stands in for a missing size, which ranks last


@kernel("in1 out1")
def copy_and_count(source: Floats, out: Floats) -> tuple[int, int]:
    """Copy, with NaN for an infinite sample.

    It counts the samples that equal the one before, and those at the commoner of the two extremes.
    """
    for t in range(len(out)):
        out[t] = source[t] if abs(source[t]) < math.inf else math.nan
    low, high, later = math.inf, -math.inf, out[1:]
    for first in range(0, len(out), _STRIP):  # a count vectorises, and few strips have a new extreme
        strip, beyond = out[first : first + _STRIP], 0
        for t in range(len(strip)):
            beyond += (strip[t] < low) | (strip[t] > high)
        for t in range(len(strip) if beyond else 0):
            low, high = strip[t] if strip[t] < low else low, strip[t] if strip[t] > high else high
    repeats = at_low = at_high = 0
    for t in range(len(later)):
        repeats += later[t] == out[t]
    for t in range(len(out)):
        at_low += out[t] == low
        at_high += out[t] == high
    return repeats, max(at_low, at_high)


@kernel("in1 in1 out1")
def add_convolution(series: Floats, taps: Floats, out: Floats) -> None:
    """Add the convolution where the taps lie wholly inside the series. `out` may stop short of that."""
    last = len(taps) - 1
    for first in range(0, len(out), _STRIP):
        strip = out[first : first + _STRIP]
        for j in range(0, len(taps), 4):  # the last four are made up with repeats, whose factor is zero
            k, m, n = min(j + 1, last), min(j + 2, last), min(j + 3, last)
            end = first + last
            a, b, c, d = series[end - j :], series[end - k :], series[end - m :], series[end - n :]
            fa, fb, fc, fd = taps[j], taps[k] * (k > j), taps[m] * (m > k), taps[n] * (n > m)
            for t in range(len(strip)):
                strip[t] += fa * a[t] + fb * b[t] + fc * c[t] + fd * d[t]


@part
def _size_of_rank(values: Floats, rank: int, sizes: Floats, scratch: Floats) -> float:
    """Of the absolute values; NaN if so many are missing."""
    for t in range(len(values)):
        sizes[t] = abs(values[t]) if abs(values[t]) < _HUGE else _HUGE
    size = order_statistic(sizes[: len(values)], rank, scratch)
    return size if size < _HUGE else math.nan


@kernel("in1 int int out1")
def local_scales(errors: Floats, chunk: int, step: int, out: Floats) -> None:
    """The greatest median size in each chunk and its two neighbours, from every `step`th error.

    `out` has an entry for the errors left over, and is 0 where all three are missing.
    """
    count = (chunk + step - 1) // step
    picked, scratch = np.empty(count), np.empty(count)
    for k in range(len(out)):
        out[k] = 0.0
    for k in range(len(out) - 1):
        for t in range(count):
            picked[t] = errors[k * chunk + t * step]
        median = _size_of_rank(picked, count // 2, picked, scratch)
        for near in range(max(k - 1, 0), k + 2):
            out[near] = median if median > out[near] else out[near]


@kernel("in1 in1 int places")
def beyond_limits(errors: Floats, limits: Floats, chunk: int, places: NDArray[np.int64]) -> int:
    """List the errors that are larger than their chunk's limit, and return their number."""
    found = 0
    for k in range(len(limits)):
        own, limit, count = errors[k * chunk : (k + 1) * chunk], limits[k], 0
        for t in range(len(own)):
            count += abs(own[t]) > limit
        for t in range(len(own) if count else 0):
            if abs(own[t]) > limit:
                places[found] = k * chunk + t
                found += 1
    return found


@kernel("in2 int float out1")
def reflections(series: Floats, probes: int, quantile: float, out: Floats) -> None:
    """Burg's reflection coefficients for the first differences of all rows, each on its own scale.

    They are learnt at evenly spread probes. Each is minus Gnanadesikan and Kettenring's correlation of the
    forward and backward errors, with this quantile of the sizes for a scale.
    """
    order = len(out)
    places = series.shape[1] - order - 1
    probes = max(0, min(probes, places))
    most, spacing = len(series) * probes + 1, (places - 1) / max(probes - 1, 1)
    forward, backward = np.empty((order + 1, most)), np.empty((order + 1, most))
    sizes, scratch, count = np.empty(most), np.empty(most), 0
    for row in range(len(series)):
        first = count
        for probe in range(probes):
            start = places - 1 if 0 < probe == probes - 1 else int(probe * spacing)
            run, is_whole = series[row, start:], True
            for k in range(order + 1):
                forward[k, count] = run[k + 1] - run[k]
                is_whole &= abs(forward[k, count]) < math.inf
            count += is_whole
        own = forward[0, first:count]
        scale = _size_of_rank(own, int(quantile * len(own)), sizes, scratch) if len(own) else 0.0
        count = count if scale > 0 else first
        for k in range(order + 1):
            ahead, behind = forward[k, first:count], backward[k, first:count]
            for t in range(len(ahead)):
                ahead[t] = behind[t] = ahead[t] / scale
    for stage in range(order):
        ahead, behind, mixed = forward[stage + 1], backward[0], sizes[:count]
        together = apart = 0.0
        for side in range(2 if count else 0):
            for t in range(count):
                mixed[t] = ahead[t] + (1 - 2 * side) * behind[t]
            together, apart = apart, _size_of_rank(mixed, int(quantile * count), sizes, scratch) ** 2
        out[stage] = reflection = (apart - together) / (together + apart) if together and apart else 0.0
        for k in range(order - stage):
            ahead, behind = forward[stage + 1 + k], backward[k]
            for t in range(count):
                ahead[t], behind[t] = ahead[t] + reflection * behind[t], behind[t] + reflection * ahead[t]
