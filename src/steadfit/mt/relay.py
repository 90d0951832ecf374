"""Several remotes that take turns, so that one which covers part of the time costs the others nothing."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from steadfit.mt.align import INPUTS, Stretch, align
from steadfit.mt.bands import FEWEST_SAMPLES
from steadfit.mt.recording import Recording


def align_in_turns(local: Recording, remotes: Sequence[Recording]) -> list[Stretch]:
    """As `align`, but one remote is enough. A stretch has no traces for those that were not recording."""
    stations = (local, *remotes)
    if len(remotes) < 2 or not all(_is_dated(one) for one in stations):
        return align(local, remotes)
    edges = sorted(
        {time for one in stations for name in INPUTS for run in one.runs(name) for time in run.span}
    )

    def on_duty(window: tuple[Fraction, Fraction]) -> list[int]:
        recording = [_records(one, (window[0] + window[1]) / 2) for one in stations]
        return [index for index, there in enumerate(recording[1:]) if there and recording[0]]

    stretches = []
    for present, group in groupby(pairwise(edges), on_duty):
        windows = list(group)
        begin, end = windows[0][0], windows[-1][1]
        rate = min(stations[index].sample_rate for index in (0, *(index + 1 for index in present)))
        if not present or (end - begin) * rate < FEWEST_SAMPLES:
            continue
        for stretch in align(local.between(begin, end), [remotes[index] for index in present]):
            found = dict(zip(present, stretch.remotes, strict=True))
            stretches.append(replace(stretch, remotes=tuple(found.get(k, {}) for k in range(len(remotes)))))
    return stretches or align(local, remotes)


def _is_dated(station: object) -> bool:
    """Anything else is left to `align`, which says what is wrong with it."""
    return (
        isinstance(station, Recording)
        and station.start is not None
        and all(name in station for name in INPUTS)
    )


def _records(station: Recording, time: Fraction) -> bool:
    return all(any(run.span[0] <= time < run.span[1] for run in station.runs(name)) for name in INPUTS)
