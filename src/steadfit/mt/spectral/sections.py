"""Fourier coefficients of overlapping, prewhitened, Slepian-tapered sections.

Whitening, tapering and the Fourier sum are all linear, so a band folds them into a few kernels, and its
coefficients are one matrix product.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from steadfit.kernels.windows import add_thirds
from steadfit.mt.settings import TIME_BANDWIDTH
from steadfit.mt.spectral.bands import HOPS, Band
from steadfit.support.types import Array, Floats

BIN_SPACING = 1.5  # cycles a section, at the usual time-bandwidth
NODES = 33  # frequencies across a band at which an instrument's response is looked up
PADDING = 8  # of the transform in which the slope kernel is made
NO_LINES = np.empty(0)
CLEAR = 0.5  # of a bin's energy, which it must keep when the lines are taken out
SAME_LINE = 0.25  # cycles a section; closer lines share one null
RANK = 1e-8  # relative size of the least singular value that counts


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
    spread: float  # what the constant of a straight line through u^2 comes to, for white data


def band_kernels(
    band: Band, whitening: Floats, lines: Floats = NO_LINES, response: Callable[[Floats], Array] | None = None
) -> Kernels:
    """The kernels of a band. Every channel passes the same filter, which therefore cancels in Z.

    lines: frequencies, in cycles a decimated sample, to which the kernels are made blind.
    response: an instrument's, which the kernels undo. They are NaN if it is not known in the band.
    """
    ratios, value, blind = _tapered_waves(band, lines)
    clear = _left(value, blind) >= CLEAR
    if 2 * clear.sum() > band.bins:
        ratios, value = ratios[clear], value[:, clear]
    value, length = _without(value, blind), len(value)
    # A kernel's response to exp(+iwt) is its inverse transform.
    window = np.fft.ifft(value, PADDING * length, axis=0)
    grid = np.fft.fftfreq(len(window)) / band.frequency
    u = 2 * (np.sqrt(np.abs(grid)) - 1)
    power = np.sum(np.abs(window) ** 2, axis=1)
    first, second, third = (power @ u**k / power.sum() for k in (1, 2, 3))
    spread = float((second**2 - first * third) / (second - first**2))
    within, between = value.conj().T @ value, value[band.hop :].conj().T @ value[: -band.hop]
    overlap = float(np.linalg.norm(between) / np.linalg.norm(within)) ** 2
    if response is not None:
        window *= _inverse(response, band, ratios, np.abs(grid))[:, None]
    value, slope = (
        _whitened(_without(np.fft.fft(one, axis=0)[:length], blind), whitening)
        for one in (window, u[:, None] * window)
    )
    return Kernels(value, slope, ratios / band.period, overlap, spread)


def clear_share(band: Band, lines: Floats) -> float:
    """The share of the band's bins that the lines leave nearly whole."""
    _, waves, blind = _tapered_waves(band, lines)
    return float(np.mean(_left(waves, blind) >= CLEAR))


def _tapered_waves(band: Band, lines: Floats) -> tuple[Floats, Array, tuple[Floats, Floats]]:
    """The bins' frequencies over the band's, their kernels, and the arguments of `_without`."""
    length = HOPS * band.hop - band.order - 1
    spacing = BIN_SPACING * np.sqrt(band.time_bandwidth / TIME_BANDWIDTH)
    ratios = 1 + spacing * (np.arange(band.bins) - (band.bins - 1) / 2) / band.cycles
    taper = slepian(length, band.time_bandwidth)[:, None]
    t = np.arange(length)[:, None]
    # A line's amplitude and frequency wander, so that its derivative is taken out with it.
    distinct = _merged(lines, SAME_LINE / length)
    steady = np.hstack([np.cos(2 * np.pi * t * distinct), np.sin(2 * np.pi * t * distinct)])
    seen = np.hstack([steady, steady * (2 * t / length - 1)])
    # Corrections are tapered too, or they would leak.
    removal = np.sqrt(taper) * np.linalg.pinv(np.sqrt(taper) * seen, rcond=RANK).T
    return ratios, taper * np.exp(-2j * np.pi * band.frequency * t * ratios), (seen, removal)


def _merged(lines: Floats, width: float) -> Floats:
    """The mean of each group of ascending lines that lie within `width`."""
    means, first = [], 0
    while first < len(lines):
        end = int(np.searchsorted(lines, lines[first] + width, side="right"))
        means.append(lines[first:end].mean())
        first = end
    return np.array(means)


def _without(kernel: Array, blind: tuple[Floats, Floats]) -> Array:
    seen, removal = blind
    return np.asarray(kernel - removal @ (seen.T @ kernel))


def _left(waves: Array, blind: tuple[Floats, Floats]) -> Floats:
    return np.asarray(np.sum(np.abs(_without(waves, blind)) ** 2, axis=0))


def _inverse(response: Callable[[Floats], Array], band: Band, ratios: Floats, grid: Floats) -> Array:
    """One over the response at `grid`, in units of the band's frequency. It is level outside the band."""
    reach = band.time_bandwidth / band.cycles
    nodes = np.linspace(ratios[0] - reach, min(ratios[-1] + reach, 0.5 / band.frequency), NODES)
    values = np.asarray(response(nodes / band.period), np.complex128)
    known = np.isfinite(values) & (values != 0)
    if not known[(nodes >= ratios[0]) & (nodes <= ratios[-1])].all():
        return np.full(len(grid), np.nan)
    return np.asarray(np.interp(grid, nodes[known], 1 / values[known]))


def slepian(length: int, time_bandwidth: float = TIME_BANDWIDTH) -> Floats:
    """The first Slepian sequence, of unit energy. SciPy's own costs a second, to import `scipy.signal`."""
    t = np.arange(length)
    diagonal = ((length - 1) / 2 - t) ** 2 * np.cos(2 * np.pi * time_bandwidth / length)
    last = (length - 1, length - 1)
    _, vector = eigh_tridiagonal(diagonal, t[1:] * (length - t[1:]) / 2, select="i", select_range=last)
    return np.asarray(np.abs(vector[:, 0]))


def _whitened(kernel: Array, whitening: Floats) -> Array:
    return np.column_stack([np.convolve(column, whitening[::-1]) for column in kernel.T])


def by_thirds(kernels: Sequence[Array]) -> Floats:
    """Each channel's kernel, (samples in a section, ...), laid out for `coefficients`."""
    thirds = np.array(kernels).reshape(len(kernels), HOPS, len(kernels[0]) // HOPS, -1).view(float)
    return np.ascontiguousarray(thirds.swapaxes(1, 2)).reshape(len(kernels), thirds.shape[2], -1)


def coefficients(block: Floats, thirds: Floats, count: int) -> Array:
    """(count, columns, channels), from the channels' first sections. One that holds a NaN gives NaN."""
    channels, hop, width = thirds.shape
    # Each step of samples meets each third of the kernel once, so the overlap costs no copies.
    steps = block[:, : (count + HOPS - 1) * hop].reshape(channels, count + HOPS - 1, hop)
    out = np.empty((count, width // HOPS // 2, channels), np.complex128)
    add_thirds(steps @ thirds, out.view(float).reshape(count, -1))
    return out
