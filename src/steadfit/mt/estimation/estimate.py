"""The regressions of all bands."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction

from steadfit.kernels.threads import map_in_order
from steadfit.mt.cleaning.series import Recorded
from steadfit.mt.estimation.choice import Fits, Verdicts
from steadfit.mt.estimation.response import Response
from steadfit.mt.estimation.screening import with_sound_remotes, without_loud_bins
from steadfit.mt.settings import Settings
from steadfit.mt.sounding import SkippedPeriod
from steadfit.mt.spectral.cascade import cascade
from steadfit.mt.spectral.plan import Plan
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.spectral.store import LOADED_SHARE

_LONG = 6000  # rows; the fit of fewer is mostly Python, and threads would only queue for its lock

Outcome = Response | SkippedPeriod
Watcher = Callable[[Spectra], None] | None  # is shown each band


def estimate_bands(
    levels: Iterable[list[Spectra]], settings: Settings, watch: Watcher
) -> Iterator[tuple[float, dict[str, Outcome]]]:
    """Each period, with each output channel's response. The bands must come by ascending period.

    It empties each level's list as it goes, so that a band's memory is free once the band is done.
    """
    verdicts: dict[str, Verdicts] = defaultdict(Verdicts)
    for level in levels:
        while level:
            count = len(level) if all(spectra.in_memory for spectra in level) else 1
            yield from _estimate([level.pop(0) for _ in range(count)], verdicts, settings, watch)


def _estimate(
    raw: Sequence[Spectra], verdicts: dict[str, Verdicts], settings: Settings, watch: Watcher
) -> list[tuple[float, dict[str, Outcome]]]:
    """Long bands share out their regressions among the threads, and a lone one the pieces of each."""
    bands = map_in_order(lambda spectra: _screened(spectra, settings), raw)
    # By channel, so that what a band's channels share is ready before a second one asks for it.
    tasks = [(spectra, channel) for channel in bands[0].outputs for spectra in bands]
    shared = [task for task in tasks if len(bands) > 1 and math.prod(task[0].inputs.shape[:2]) >= _LONG]
    fits = dict(zip(shared, map_in_order(lambda task: Fits.of(*task, settings), shared), strict=True))
    fits |= {task: Fits.of(*task, settings) for task in tasks if task not in fits}
    results = []
    for spectra in bands:
        if watch:
            watch(spectra)
        responses = {name: verdicts[name].settle(fits[spectra, name]) for name in spectra.outputs}
        results.append((spectra.band.period, responses))
    return results


def _screened(spectra: Spectra, settings: Settings) -> Spectra:
    if not spectra.in_memory and spectra.size <= LOADED_SHARE * settings.memory:
        spectra = spectra.changed(lambda values: values[:])
    return with_sound_remotes(without_loud_bins(spectra))


def estimate_records(
    records: Sequence[Recorded],
    plan: Plan,
    settings: Settings,
    origin: Fraction,
    report: Callable[[int, int], None],
    watch: Watcher,
) -> dict[str, dict[float, Response | SkippedPeriod]]:
    """Each channel's outcomes by period. A sample rate serves what those kept up longer could not."""
    outcomes: dict[str, dict[float, Response | SkippedPeriod]] = {name: {} for name in records[0].outputs}
    done: set[float] = set()
    total = len({band.period for each in plan.bands.values() for band in each})
    report(0, total)
    for rate, possible in plan.bands.items():
        wanted = [
            band
            for band in possible
            if not all(isinstance(results.get(band.period), Response) for results in outcomes.values())
        ]
        if not wanted:
            continue
        levels = cascade(
            [one for one in records if one.stretch.sample_rate == rate], wanted, settings, origin
        )
        for period, results in estimate_bands(levels, settings, watch):
            for name, result in results.items():
                if isinstance(outcomes[name].setdefault(period, result), SkippedPeriod) and isinstance(
                    result, Response
                ):
                    outcomes[name][period] = result
            if period not in done:
                done.add(period)
                report(len(done), total)
    return outcomes
