"""One pass over each decimation level, in blocks, for its bands' coefficients and the next level."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from steadfit.kernels.threads import map_in_order
from steadfit.mt.cleaning.series import Recorded
from steadfit.mt.geometry import is_skewed, to_north_and_east
from steadfit.mt.prewhiten import whitening_filter
from steadfit.mt.settings import Settings
from steadfit.mt.spectral.bands import DECIMATION, HOPS, Band
from steadfit.mt.spectral.decimation import TAPS, Decimated, Series, decimated_length, undecimated_place
from steadfit.mt.spectral.lines import find_lines, mains_lines, resolving
from steadfit.mt.spectral.sections import NO_LINES, Kernels, band_kernels, by_thirds, coefficients
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.spectral.store import Derived, Store, Stored
from steadfit.mt.trace import ELECTRIC, INPUTS
from steadfit.support.types import Array, Floats

BLOCK = 2**16  # samples; fixed, so that a result does not depend on the number of threads
EXCERPTS = 4  # from which a level's whitening filter and lines are learnt
EXCERPT = 2**13 + 2**6  # samples: a power of two, and room for the filter

_Response = Callable[[Floats], Array] | None
_Kernels = dict[_Response, Kernels]  # a band's, by the instrument's response that they undo


def cascade(
    records: Sequence[Recorded], bands: Sequence[Band], settings: Settings, origin: Fraction
) -> Iterator[list[Spectra]]:
    """The bands' spectra, a level at a time. The records share one sample rate."""
    level: Sequence[Series] = records
    channels, store = len(records[0].traces), Store(settings.memory)
    traces = [trace for record in records for trace in record.traces if trace is not None]
    responses = {None, *(trace.response for trace in traces)}
    for depth in range(max(band.level for band in bands) + 1):
        blocks = [(run, first) for run, series in enumerate(level) for first in range(0, len(series), BLOCK)]
        kernels = _design([band for band in bands if band.level == depth], level, responses, settings)
        below = [Decimated(store.arrays([(decimated_length(len(one)),)] * channels, float)) for one in level]
        spectra = {  # the smallest bands get the memory first
            band: _allocate(band, kernels[band], _runs(band, level, records, origin), records, store)
            for band in reversed(kernels)
        }
        map_in_order(_Pass(records, level, below, kernels, spectra).transform, blocks)
        level = below
        yield [spectra.pop(band) for band in kernels]


def _design(
    bands: Sequence[Band],
    level: Sequence[Series],
    responses: set[_Response],
    settings: Settings,
) -> dict[Band, _Kernels]:
    """The kernels of a level's bands, fitted to its spectrum."""
    if not bands:
        return {}
    excerpts = _excerpts(level)
    joined = np.hstack([np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan) for part in excerpts])
    whitening = whitening_filter(joined, settings.prewhitening)
    lines = NO_LINES if settings.mains is None else find_lines(excerpts, whitening)
    if settings.mains and not isinstance(settings.mains, str):
        lines = np.union1d(lines, mains_lines(settings.mains, bands[0].sample_rate, bands[0].level))
    return {
        band: {response: band_kernels(band, whitening, lines, response) for response in responses}
        for band in (resolving(band, lines, [len(series) for series in level]) for band in bands)
    }


def _excerpts(level: Sequence[Series]) -> list[Floats]:
    """Samples from all over the level's longer runs."""
    size = min(EXCERPT, max(map(len, level)))
    places = [(series, first) for series in level for first in range(0, len(series) - size + 1, size)]
    count = min(EXCERPTS, len(places))
    chosen = (places[(2 * k + 1) * len(places) // (2 * count)] for k in range(count))
    return [series.read(first, first + size) for series, first in chosen]


def _allocate(
    band: Band,
    kernels: _Kernels,
    runs: Sequence[tuple[float, int]],
    records: Sequence[Recorded],
    store: Store,
) -> Spectra:
    record, plain = records[0], kernels[None]
    shape, width = (sum(count for _, count in runs), len(plain.frequencies)), 2 * len(INPUTS)
    remotes = [(*shape, width * len(record.stretch.remotes))] * bool(record.stretch.remotes)
    inputs, *rest = store.arrays([(*shape, width), *[shape] * len(record.outputs), *remotes], np.complex128)
    outputs, references = dict(zip(record.outputs, rest, strict=False)), rest[-1] if remotes else None
    unknown = {key for key, one in kernels.items() if np.isnan(one.value).any()}
    uncalibrated = frozenset(
        label
        for one in records
        for label, trace in zip(one.labels, one.traces, strict=True)
        if trace is not None and trace.response in unknown
    )
    turned = any(is_skewed(one.stretch.local.get(name)) for one in records for name in ELECTRIC)
    return Spectra(band, runs, inputs, outputs, references, plain.overlap, plain.spread, uncalibrated, turned)


def _runs(
    band: Band, level: Sequence[Series], records: Sequence[Recorded], origin: Fraction
) -> list[tuple[float, int]]:
    middle = float(undecimated_place(np.array(HOPS / 2 * band.hop), band.level)) / band.sample_rate
    starts = (float(record.stretch.local[INPUTS[0]].span[0] - origin) for record in records)
    return [(start + middle, band.sections(len(series))) for start, series in zip(starts, level, strict=True)]


@dataclass(frozen=True, eq=False)
class _Pass:
    """Each block fills its own part of `below` and `spectra`: whatever begins inside it."""

    records: Sequence[Recorded]
    level: Sequence[Series]
    below: Sequence[Decimated]
    kernels: dict[Band, _Kernels]
    spectra: dict[Band, Spectra]

    def transform(self, place: tuple[int, int]) -> None:
        run, first = place
        series = self.level[run]
        reach = max([TAPS, *(HOPS * band.hop for band in self.kernels)])
        block = series.read(first, min(len(series), first + BLOCK + reach))
        self.below[run].fill(first // DECIMATION, BLOCK // DECIMATION, block)
        for band in self.kernels:
            begin = -(-first // band.hop)
            end = min(-(-(first + BLOCK) // band.hop), band.sections(len(series)))
            if begin < end:
                earlier = sum(count for _, count in self.spectra[band].runs[:run])
                rows = slice(earlier + begin, earlier + end)
                self._store(band, self.records[run], block[:, begin * band.hop - first :], rows)

    def _store(self, band: Band, record: Recorded, block: Floats, rows: slice) -> None:
        kernels, spectra = self.kernels[band], self.spectra[band]
        local, count = len(INPUTS) + len(record.outputs), rows.stop - rows.start
        traces = record.traces
        delays = [0.0 if trace is None else record.stretch.delay(trace) for trace in traces]

        own = [kernels[None if trace is None else trace.response] for trace in traces]

        def transformed(channels: slice, with_slopes: bool) -> Array:
            """(sections, bins, channels), followed by the channels' slopes if they are wanted."""
            chosen = tuple(own[channels])
            thirds = spectra.once((chosen, with_slopes), partial(_thirds, chosen, with_slopes))
            values = coefficients(block[channels], thirds, count).reshape(
                count, -1, 1 + with_slopes, len(chosen)
            )
            if any(delays[channels]):
                values *= np.exp(-2j * np.pi * np.outer(own[0].frequencies, delays[channels]))[:, None]
            to_north_and_east(values.T, traces[channels])
            return values.reshape(count, values.shape[1], -1)

        def magnetic(first: int) -> Array:
            return transformed(slice(first, first + len(INPUTS)), with_slopes=True)

        outputs = transformed(slice(len(INPUTS), local), with_slopes=False)
        for index, name in enumerate(record.outputs):
            _put(spectra.outputs[name], rows, outputs[..., index])
        _put(spectra.inputs, rows, magnetic(0))
        if spectra.references is not None:
            remotes = [magnetic(first) for first in range(local, len(traces), len(INPUTS))]
            _put(spectra.references, rows, np.concatenate(remotes, axis=-1) if remotes[1:] else remotes[0])


def _thirds(kernels: Sequence[Kernels], with_slopes: bool) -> Floats:
    return by_thirds([np.stack([one.value, one.slope], -1) if with_slopes else one.value for one in kernels])


def _put(target: Stored, rows: slice, values: Array) -> None:
    assert not isinstance(target, Derived)
    target[rows] = values
