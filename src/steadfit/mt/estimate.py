"""The regressions of all bands."""

from collections.abc import Iterable, Iterator, Sequence

from steadfit.kernels.threads import map_in_order
from steadfit.mt.bursts import Bursts, first_fit, review
from steadfit.mt.cascade import Spectra
from steadfit.mt.response import Response
from steadfit.mt.screening import with_sound_remotes, without_loud_bins
from steadfit.mt.settings import Settings
from steadfit.mt.transfer import SkippedPeriod


def estimate_bands(
    levels: Iterable[Sequence[Spectra]], settings: Settings
) -> Iterator[tuple[float, dict[str, Response | SkippedPeriod]]]:
    """Each period, with each output channel's response. The bands must come by ascending period."""
    bursts: dict[str, Bursts | None] = {}
    for raw in levels:
        level = [with_sound_remotes(without_loud_bins(spectra)) for spectra in raw]
        tasks = [(spectra, channel) for spectra in level for channel in spectra.outputs]
        fits = iter(map_in_order(lambda task: first_fit(*task, settings), tasks))
        for spectra in level:
            responses: dict[str, Response | SkippedPeriod] = {}
            for name in spectra.outputs:
                responses[name], bursts[name] = review(next(fits), bursts.get(name), spectra, name, settings)
            yield spectra.band.period, responses
