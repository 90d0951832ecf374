"""One pass over each decimation level, in blocks, for its bands' coefficients and the next level."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steadfit.core.types import Array, Floats
from steadfit.kernels.threads import map_in_order
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import DECIMATION, HOPS, Band
from steadfit.mt.geometry import to_north_and_east
from steadfit.mt.prewhiten import whitening_filter
from steadfit.mt.sections import Kernels, band_kernels, coefficients
from steadfit.mt.series import (
    TAPS,
    Decimated,
    Recorded,
    Series,
    decimate,
    decimated_length,
    undecimated_place,
)

BLOCK = 2**16  # samples; fixed, so that a result does not depend on the number of threads
FILTER_BLOCKS = 8  # blocks that the whitening filter of a level is learnt from
FILTER_SAMPLES = 2**14  # in all


@dataclass(frozen=True, eq=False)
class Spectra:
    """One band's coefficients, by section and bin, in order of time. They are NaN where data are missing."""

    band: Band
    times: Floats  # (sections,): of the middle, in seconds from the first sample at this rate
    inputs: Array  # (sections, bins, 4): hx, hy and their slopes
    outputs: Mapping[str, Array]  # by channel, (sections, bins)
    references: Array | None  # (sections, bins, 4 * remotes): as inputs, for each remote in turn
    overlap: float  # as in `Kernels`


def cascade(records: Sequence[Recorded], bands: Sequence[Band]) -> Iterator[list[Spectra]]:
    """The bands' spectra, a level at a time. The records share one sample rate."""
    level: Sequence[Series] = records
    channels = len(records[0].traces)
    for depth in range(max(band.level for band in bands) + 1):
        blocks = [(run, first) for run, series in enumerate(level) for first in range(0, len(series), BLOCK)]
        whitening = whitening_filter(_excerpts(level, blocks))
        kernels = {band: band_kernels(band, whitening) for band in bands if band.level == depth}
        below = [Decimated(np.empty((channels, decimated_length(len(series))))) for series in level]
        spectra = {band: _allocate(band, kernels[band], level, records) for band in kernels}
        map_in_order(_Pass(records, level, below, kernels, spectra).transform, blocks)
        yield list(spectra.values())
        level = below


def _excerpts(level: Sequence[Series], blocks: Sequence[tuple[int, int]]) -> Floats:
    """Samples from all over the level, with NaN at the joins."""
    chosen = blocks[:: -(-len(blocks) // FILTER_BLOCKS)]
    size = FILTER_SAMPLES // len(chosen)
    parts = [level[run].read(first, min(first + size, len(level[run]))) for run, first in chosen]
    return np.hstack([np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan) for part in parts])


def _allocate(band: Band, kernels: Kernels, level: Sequence[Series], records: Sequence[Recorded]) -> Spectra:
    record, times = records[0], _times(band, level, records)
    shape = (len(times), len(kernels.frequencies))
    inputs = np.empty((*shape, 2 * len(INPUTS)), np.complex128)
    outputs = {name: np.empty(shape, np.complex128) for name in record.outputs}
    remotes = len(record.stretch.remotes)
    references = np.empty((*shape, 2 * len(INPUTS) * remotes), np.complex128) if remotes else None
    return Spectra(band, times, inputs, outputs, references, kernels.overlap)


def _times(band: Band, level: Sequence[Series], records: Sequence[Recorded]) -> Floats:
    starts = [record.stretch.local[INPUTS[0]].span[0] for record in records]
    middles = [(np.arange(band.sections(len(series))) + HOPS / 2) * band.hop for series in level]
    return np.concatenate(
        [
            float(start - starts[0]) + undecimated_place(middle, band.level) / band.sample_rate
            for start, middle in zip(starts, middles, strict=True)
        ]
    )


@dataclass(frozen=True, eq=False)
class _Pass:
    """Each block fills its own part of `below` and `spectra`: whatever begins inside it."""

    records: Sequence[Recorded]
    level: Sequence[Series]
    below: Sequence[Decimated]
    kernels: dict[Band, Kernels]
    spectra: dict[Band, Spectra]

    def transform(self, place: tuple[int, int]) -> None:
        run, first = place
        series = self.level[run]
        reach = max([TAPS, *(HOPS * band.hop for band in self.kernels)])
        block = series.read(first, min(len(series), first + BLOCK + reach))
        decimate(block, self.below[run].samples[:, first // DECIMATION : (first + BLOCK) // DECIMATION])
        for band in self.kernels:
            begin = -(-first // band.hop)
            end = min(-(-(first + BLOCK) // band.hop), band.sections(len(series)))
            if begin < end:
                earlier = sum(band.sections(len(other)) for other in self.level[:run])
                rows = slice(earlier + begin, earlier + end)
                self._store(band, self.records[run], block[:, begin * band.hop - first :], rows)

    def _store(self, band: Band, record: Recorded, block: Floats, rows: slice) -> None:
        kernels, spectra = self.kernels[band], self.spectra[band]
        local = len(INPUTS) + len(record.outputs)
        traces = record.traces
        delays = [0.0 if trace is None else record.stretch.delay(trace) for trace in traces]

        def transformed(channels: slice, kernel: Array) -> Array:
            values = coefficients(block[channels], kernel, rows.stop - rows.start)
            if any(delays[channels]):
                values *= np.exp(-2j * np.pi * np.outer(delays[channels], kernels.frequencies))[:, None]
            return np.moveaxis(to_north_and_east(values, traces[channels]), 0, -1)

        def magnetic(first: int) -> list[Array]:
            pair = slice(first, first + len(INPUTS))
            return [transformed(pair, kernels.value), transformed(pair, kernels.slope)]

        outputs = transformed(slice(len(INPUTS), local), kernels.value)
        for index, name in enumerate(record.outputs):
            spectra.outputs[name][rows] = outputs[..., index]
        np.concatenate(magnetic(0), axis=-1, out=spectra.inputs[rows])
        if spectra.references is not None:
            parts = [part for first in range(local, len(traces), len(INPUTS)) for part in magnetic(first)]
            np.concatenate(parts, axis=-1, out=spectra.references[rows])
