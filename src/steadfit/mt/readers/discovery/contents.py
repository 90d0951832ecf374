"""What recordings hold, as plain values: channels, times, gaps and the overlap between stations."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, groupby, pairwise
from typing import Any

import numpy as np

from steadfit.mt.calibration.chain import broken
from steadfit.mt.recording import Recording
from steadfit.mt.times import as_iso
from steadfit.mt.trace import Trace, View

VERSION = 1  # of the layout of `contents`
CHUNK = 1 << 20  # samples in memory at a time

Contents = dict[str, Any]
Span = tuple[Fraction, Fraction]


def contents(recordings: Iterable[Recording]) -> Contents:
    """Describe the stations, one at a time. Two overlap while each has some channel running."""
    stations, spans = [], {}
    for recording in recordings:
        groups = groupby(recording.traces, lambda trace: (trace.channel, trace.sample_rate))
        facts = {key: getattr(recording, key) for key in ("station", "latitude", "longitude", "elevation")}
        stations.append({**facts, "channels": [_channel(list(runs)) for _, runs in groups]})
        if recording.start is not None:
            spans[recording.station] = _covered(recording.traces)
    overlaps = [
        {"stations": pair, **_overlap(*map(spans.__getitem__, pair))} for pair in combinations(spans, 2)
    ]
    return {"version": VERSION, "stations": stations, "overlaps": overlaps}


def _channel(runs: list[Trace]) -> dict[str, Any]:
    first, covered = runs[0], _covered(runs)
    is_dated = first.start is not None
    return {
        "channel": first.channel,
        "units": ", ".join(dict.fromkeys(run.units for run in runs if run.units)) or None,
        "has_response": any(run.response is not None for run in runs),
        "sample_rate": first.sample_rate,
        "samples": sum(map(len, runs)),
        "missing": sum(map(_missing, runs)),
        "start": as_iso(covered[0][0]) if is_dated else None,
        "end": as_iso(covered[-1][1]) if is_dated else None,
        "gaps": [
            {"start": as_iso(begin), "end": as_iso(end), "seconds": round(float(end - begin), 6)}
            for (_, begin), (end, _) in pairwise(covered)
        ],
        **{key: getattr(first, key) for key in ("azimuth", "dipole_length", "sensor")},
        "chains": _chains(runs),
    }


def _chains(runs: list[Trace]) -> list[dict[str, Any]]:
    """Each different chain, from the field to the samples."""
    counts = Counter(
        (tuple(str(one) for one in (*run.stages, *run.undone) if not one.is_label), broken(run))
        for run in runs
    )
    return [
        {"runs": count, "stages": list(stages), "fault": fault} for (stages, fault), count in counts.items()
    ]


def _missing(run: Trace) -> int:
    samples = View(run.samples, 0, len(run))
    return sum(int(np.isnan(samples[first : first + CHUNK]).sum()) for first in range(0, len(run), CHUNK))


def _covered(traces: Iterable[Trace]) -> list[Span]:
    """The unbroken spans. Less than half a sample between two runs is no gap."""
    spans: list[Span] = []
    for trace in sorted(traces, key=lambda trace: trace.span):
        begin, end = trace.span
        if spans and (begin - spans[-1][1]) * trace.sample_rate < 0.5:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((begin, end))
    return spans


def _overlap(ours: list[Span], theirs: list[Span]) -> dict[str, Any]:
    common, here, there = [], 0, 0
    while here < len(ours) and there < len(theirs):
        begin, end = max(ours[here][0], theirs[there][0]), min(ours[here][1], theirs[there][1])
        if begin < end:
            common.append((begin, end))
        if ours[here][1] == end:
            here += 1
        else:
            there += 1
    return {
        "seconds": round(float(sum(end - begin for begin, end in common)), 6),
        "start": as_iso(common[0][0]) if common else None,
        "end": as_iso(common[-1][1]) if common else None,
    }
