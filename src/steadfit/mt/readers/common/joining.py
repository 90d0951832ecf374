"""Concatenate the traces of a continuous run that a logger split over several files."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

import numpy as np

from steadfit.mt.trace import Samples, Trace, View
from steadfit.support.types import Floats

MAX_SLIP = 0.01  # samples between where a file starts and where the run so far ends
PROBES = np.geomspace(1e-5, 0.25, 8)  # shares of the sample rate at which two responses are compared


@dataclass(frozen=True, eq=False)
class Joined:
    """Several sets of samples, concatenated lazily."""

    parts: tuple[Samples, ...]
    edges: tuple[int, ...]  # where each begins, and where the last ends

    def __len__(self) -> int:
        return self.edges[-1]

    def __getitem__(self, part: slice, /) -> Floats:
        begin, end, step = part.indices(len(self))
        pieces = [np.empty(0)]
        for index in range(bisect_right(self.edges, begin) - 1, bisect_right(self.edges, end - 1)):
            samples, first = self.parts[index], self.edges[index]
            pieces.append(View(samples, 0, len(samples))[max(begin - first, 0) : end - first])
        return np.concatenate(pieces)[::step]


def joined(ordered: Sequence[Trace]) -> list[Trace]:
    """Traces in order of channel, rate and time, with those that continue each other made one."""
    runs: list[list[Trace]] = []
    length = 0
    for trace in ordered:
        if runs and _continues(runs[-1][0], length, trace):
            runs[-1].append(trace)
            length += len(trace)
        else:
            runs.append([trace])
            length = len(trace)
    return [run[0] if len(run) == 1 else replace(run[0], samples=_samples(run)) for run in runs]


def _samples(run: Sequence[Trace]) -> Joined:
    return Joined(tuple(trace.samples for trace in run), (0, *accumulate(map(len, run))))


def _continues(head: Trace, length: int, trace: Trace) -> bool:
    alike = ("channel", "sample_rate", "units", "azimuth", "dipole_length", "sensor", "chopper", "fault")
    if (
        head.start is None
        or trace.start is None
        or any(getattr(head, key) != getattr(trace, key) for key in alike)
    ):
        return False
    if list(map(str, head.stages)) != list(map(str, trace.stages)):
        return False
    if abs((trace.start - head.start) * Fraction(head.sample_rate) - length) > MAX_SLIP:
        return False
    if head.response is None or trace.response is None:
        return head.response is trace.response
    probes = PROBES * head.sample_rate
    return np.array_equal(head.response(probes), trace.response(probes), equal_nan=True)
