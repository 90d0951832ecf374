"""Fourier coefficients of overlapping, prewhitened, Slepian-tapered sections.

Whitening, tapering and the Fourier sum are all linear, so a band folds them into a few kernels, and its
coefficients are one matrix product.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from steadfit.core.types import Array, Floats
from steadfit.mt.bands import HOPS, Band

TIME_BANDWIDTH = 2.0
BIN_OFFSETS = np.array([-0.75, 0.75])  # from the band's centre, in cycles a section
PADDING = 8  # of the transform in which the slope kernel is made


@dataclass(frozen=True, eq=False)
class Kernels:
    """What a section is multiplied by; each is (samples in a section, bins).

    A tapered coefficient is an integral of the spectrum X(f) over a window of frequencies. `slope` gives
    the same integral of u(f) X(f), with u = 2 (sqrt(f/f0) - 1). If Z = Z0 + Z1 u across the band, as it is
    for a half-space, then value(E) = Z0 value(H) + Z1 slope(H) whatever the spectrum of the source.
    """

    value: Array
    slope: Array
    frequencies: Floats  # (bins,) Hz
    overlap: float  # the correlation of the cross-spectra of neighbouring sections, for white data


def band_kernels(band: Band, whitening: Floats) -> Kernels:
    """The kernels of a band. Every channel passes the same filter, which therefore cancels in Z."""
    length = HOPS * band.hop - len(whitening) + 1
    ratios = 1 + BIN_OFFSETS / band.cycles
    waves = np.exp(-2j * np.pi * band.frequency * np.outer(np.arange(length), ratios))
    value = slepian(length)[:, None] * waves
    # A kernel's response to exp(+iwt) is its inverse transform.
    response = np.fft.ifft(value, PADDING * length, axis=0)
    u = 2 * (np.sqrt(np.abs(np.fft.fftfreq(len(response))) / band.frequency) - 1)
    slope = np.fft.fft(u[:, None] * response, axis=0)[:length]
    within, between = value.conj().T @ value, value[band.hop :].conj().T @ value[: -band.hop]
    overlap = float(np.linalg.norm(between) / np.linalg.norm(within)) ** 2
    return Kernels(_whitened(value, whitening), _whitened(slope, whitening), ratios / band.period, overlap)


def slepian(length: int) -> Floats:
    """The first Slepian sequence, of unit energy. SciPy's own costs a second, to import `scipy.signal`."""
    t = np.arange(length)
    diagonal = ((length - 1) / 2 - t) ** 2 * np.cos(2 * np.pi * TIME_BANDWIDTH / length)
    last = (length - 1, length - 1)
    _, vector = eigh_tridiagonal(diagonal, t[1:] * (length - t[1:]) / 2, select="i", select_range=last)
    return np.asarray(np.abs(vector[:, 0]))


def _whitened(kernel: Array, whitening: Floats) -> Array:
    return np.column_stack([np.convolve(column, whitening[::-1]) for column in kernel.T])


def coefficients(series: Floats, kernel: Array, count: int) -> Array:
    """(channels, count, bins), from the first `count` sections. One that holds a NaN gives NaN."""
    hop = len(kernel) // HOPS
    # Each step of samples meets each third of the kernel once, so the overlap costs no copies.
    steps = series[:, : (count + HOPS - 1) * hop].reshape(len(series), -1, hop)
    thirds = np.ascontiguousarray(kernel).view(np.float64).reshape(HOPS, hop, -1)
    total = steps[:, :count] @ thirds[0]
    for shift in range(1, HOPS):
        total += steps[:, shift : shift + count] @ thirds[shift]
    return np.asarray(total.view(np.complex128))
