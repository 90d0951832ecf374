"""Sums over neighbouring sections: of the parts of their Fourier coefficients, and of their cross-spectra."""

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel, part
from steadfit.kernels.tiles import Floats, clear

_STRIP = 256  # sections whose coefficients stay in the cache while every pair is taken


@kernel("in3 out2")
def add_thirds(parts: Floats, out: Floats) -> None:
    """Each section's coefficients, from those of the three steps that it spans.

    `parts` is (channels, steps, thirds x columns) and `out` is (sections, columns x channels). The columns
    are complex, with their two parts side by side.
    """
    channels, width = len(parts), parts.shape[2] // 3
    for s in range(len(out)):
        for channel in range(channels):
            for column in range(width // 2):
                for k in range(2):
                    j = np.uint64(2 * column + k)
                    out[s, np.uint64(2 * (column * channels + channel) + k)] = (
                        parts[channel, s, j]
                        + parts[channel, s + 1, j + np.uint64(width)]
                        + parts[channel, s + 2, j + np.uint64(2 * width)]
                    )


@part
def _gather(values: Floats, first: int, count: int, column: int, out: Floats) -> None:
    """One column of some sections, as (bins, sections)."""
    for b in range(values.shape[1]):
        source, target = values[first:, b, column], out[b]
        for s in range(count):
            target[s] = source[s]


@kernel("in3 in3 ints ints in1 in1 out2")
def windowed_products(
    left: Floats,
    right: Floats,
    columns: NDArray[np.int64],
    pairs: NDArray[np.int64],
    known: Floats,
    window: Floats,
    out: Floats,
) -> None:
    """For each section, the window's mean of conj(a) b summed over the bins, among the `known` sections.

    `left` and `right` are (sections, bins, columns), complex with their parts side by side. `columns` are
    counted through `left` and then `right`, and `pairs` has the places of a and b among them, in turn.
    `out` has a row for each part of each pair, and a last one for the window's count of known sections.
    """
    sections, bins, split, half = len(left), left.shape[1], left.shape[2] // 2, len(window) // 2
    tile = np.empty((2 * len(columns), bins, _STRIP + 2 * half))
    own = np.empty((len(out), _STRIP + 2 * half))
    for start in range(0, sections, _STRIP):
        stop = min(start + _STRIP, sections)
        first = max(start - half, 0)
        count, lead = min(stop + half, sections) - first, first - (start - half)
        for k in range(2 * len(columns)):
            if columns[k // 2] < split:
                _gather(left, first, count, 2 * columns[k // 2] + k % 2, tile[k])
            else:
                _gather(right, first, count, 2 * (columns[k // 2] - split) + k % 2, tile[k])
        clear(own)
        is_known, weights = known[first:], own[-1, lead:]
        for s in range(count):
            weights[s] = is_known[s]
        for k in range(0, len(pairs), 2):
            real, imaginary, i, j = own[k, lead:], own[k + 1, lead:], 2 * pairs[k], 2 * pairs[k + 1]
            for b in range(bins):
                ar, ai, br, bi = tile[i, b], tile[i + 1, b], tile[j, b], tile[j + 1, b]
                for s in range(count):
                    real[s] += ar[s] * br[s] + ai[s] * bi[s] if is_known[s] else 0.0
                for s in range(count if i != j else 0):
                    imaginary[s] += ar[s] * bi[s] - ai[s] * br[s] if is_known[s] else 0.0
        counts = out[-1, start:stop]
        for k in range(len(out) - 1, -1, -1):
            sums = out[k, start:stop]
            for s in range(len(sums)):
                sums[s] = 0.0
            for shift in range(len(window)):
                weight, shifted = window[shift], own[k, shift:]
                for s in range(len(sums) if weight else 0):
                    sums[s] += weight * shifted[s]
            for s in range(len(sums) if k < len(pairs) else 0):
                sums[s] /= max(counts[s], 1.0)


@kernel("in2 float out1")
def explained_power(means: Floats, ridge: float, out: Floats) -> None:
    """Of e by x, and then by what is new in y. `means` are of the pairs xx, yy, ee, xy, xe and ye."""
    xx, yy, xy_r, xy_i = means[0], means[2], means[6], means[7]
    xe_r, xe_i, ye_r, ye_i = means[8], means[9], means[10], means[11]
    for s in range(len(out)):
        per_xx = 1 / xx[s] if xx[s] > 0 else 0.0
        along_r, along_i = xy_r[s] * per_xx, -xy_i[s] * per_xx
        rest = yy[s] * (1 + ridge) - along_r * xy_r[s] + along_i * xy_i[s]
        new_r = ye_r[s] - along_r * xe_r[s] + along_i * xe_i[s]
        new_i = ye_i[s] - along_r * xe_i[s] - along_i * xe_r[s]
        per_rest = 1 / rest if rest > 0 else 0.0
        out[s] = (xe_r[s] ** 2 + xe_i[s] ** 2) * per_xx + (new_r**2 + new_i**2) * per_rest
