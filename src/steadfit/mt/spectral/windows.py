"""Cross-spectra over a sliding window of sections, and the least-squares fit that they give."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from steadfit.kernels.windows import explained_power, windowed_products
from steadfit.support.types import Array, Floats, Mask

_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """The mean of conj(a) b over the window at each section, for some pairs of columns."""

    table: Floats  # as `windowed_products` fills it

    @classmethod
    def of(
        cls, left: Array, right: Array, pairs: list[tuple[int, int]], known: Mask, window: Floats | Mask
    ) -> Self:
        """The arrays are (sections, bins, columns), and the pairs count through the columns of both."""
        columns = sorted({column for pair in pairs for column in pair})
        places = np.array([columns.index(column) for pair in pairs for column in pair])
        out = np.empty((len(places) + 1, len(left)))
        left, right = (np.ascontiguousarray(one).view(float) for one in (left, right))
        windowed_products(
            left, right, np.array(columns), places, known.astype(float), window.astype(float), out
        )
        return cls(out)

    @property
    def real(self) -> Floats:
        """(pairs, sections)"""
        return self.table[:-1:2]

    @property
    def imag(self) -> Floats:
        return self.table[1::2]

    @property
    def counts(self) -> Floats:
        """Of the sections in each mean."""
        return np.asarray(self.table[-1])


@dataclass(frozen=True, eq=False)
class WindowFit:
    """Least squares of a channel on two others, over the window at each section."""

    power: Floats  # of the channel
    explained: Floats
    counts: Floats

    @classmethod
    def of(cls, inputs: Array, output: Array, known: Mask, window: Floats | Mask) -> Self:
        """On the first two columns of `inputs`. `output` is (sections, bins)."""
        e = inputs.shape[-1]
        pairs = [(0, 0), (1, 1), (e, e), (0, 1), (0, e), (1, e)]
        cross = CrossSpectra.of(inputs, output[..., None], pairs, known, window)
        explained = np.empty(len(known))
        explained_power(cross.table, _RIDGE, explained)
        return cls(cross.real[2], explained, cross.counts)

    @property
    def noise(self) -> Floats:
        return np.maximum(self.power - self.explained, _RIDGE * self.power)

    @property
    def coherence(self) -> Floats:
        """Squared; 0 where the channel has no power."""
        return ratio(self.explained, self.power)


def ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing below."""
    return np.asarray(above / np.where(below > 0, below, np.inf))


def greatest_near(values: Array, reach: int) -> Array:
    """Among each section and so many on either side."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, mode="edge"), len(values))
    return np.asarray(windows.max(axis=0))
