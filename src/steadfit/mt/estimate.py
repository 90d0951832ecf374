"""The regressions of all bands."""

from collections.abc import Iterable, Iterator, Sequence

from steadfit.kernels.threads import map_in_order
from steadfit.mt.activity import both_fits
from steadfit.mt.bursts import Bursts, review
from steadfit.mt.response import Response, Trial
from steadfit.mt.screening import with_sound_remotes, without_loud_bins
from steadfit.mt.settings import Settings
from steadfit.mt.spectra import Spectra
from steadfit.mt.store import LOADED_SHARE
from steadfit.mt.transfer import SkippedPeriod

Outcome = Response | SkippedPeriod


def estimate_bands(
    levels: Iterable[list[Spectra]], settings: Settings
) -> Iterator[tuple[float, dict[str, Outcome]]]:
    """Each period, with each output channel's response. The bands must come by ascending period.

    It empties each level's list as it goes, so that a band's memory is free once the band is done.
    """
    bursts: dict[str, Bursts | None] = {}
    refuted: dict[str, bool] = {}
    for level in levels:
        while level:
            count = len(level) if all(spectra.in_memory for spectra in level) else 1
            yield from _estimate([level.pop(0) for _ in range(count)], bursts, refuted, settings)


def _estimate(
    raw: Sequence[Spectra], bursts: dict[str, Bursts | None], refuted: dict[str, bool], settings: Settings
) -> list[tuple[float, dict[str, Outcome]]]:
    """Several bands share out their regressions among the threads, and a lone one the pieces of each."""
    bands = map_in_order(lambda spectra: _screened(spectra, settings), raw)
    tasks = [(spectra, channel) for spectra in bands for channel in spectra.outputs]
    if len(bands) > 1:
        fits = dict(zip(tasks, map_in_order(lambda task: both_fits(*task, settings), tasks), strict=True))
    else:
        fits = {task: both_fits(*task, settings) for task in tasks}
    results = []
    for spectra in bands:
        responses: dict[str, Outcome] = {}
        for name in spectra.outputs:
            fit, refuted[name] = fits[spectra, name].choose(refuted.get(name, False))
            fit, bursts[name] = review(fit, bursts.get(name), spectra, name, settings)
            responses[name] = fit.response if isinstance(fit, Trial) else fit
        results.append((spectra.band.period, responses))
    return results


def _screened(spectra: Spectra, settings: Settings) -> Spectra:
    if not spectra.in_memory and spectra.size <= LOADED_SHARE * settings.memory:
        spectra = spectra.changed(lambda values: values[:])
    return with_sound_remotes(without_loud_bins(spectra))
