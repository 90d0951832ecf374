"""From the directions in which the sensors lay to north and east."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadfit.mt.trace import ELECTRIC, Trace, View
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats

NOMINAL_AZIMUTHS = {"x": 0.0, "y": 90.0}
SMALLEST_ANGLE = 5.0  # degrees between the two sensors of a pair

_PROBES, _PROBE = 64, 256  # excerpts in which a channel is looked at, and the samples in each


def is_skewed(trace: Trace | None) -> bool:
    """Whether a horizontal sensor lay otherwise than its name says."""
    if trace is None or trace.channel[1] not in NOMINAL_AZIMUTHS:
        return False
    return trace.azimuth not in (None, NOMINAL_AZIMUTHS[trace.channel[1]])


def directions(azimuths: Sequence[float] | Floats) -> Floats | None:
    """A row of north and east for each of two sensors; None if they lay too nearly along one line."""
    angles = np.radians(azimuths)
    if not abs(np.sin(angles[1] - angles[0])) >= np.sin(np.radians(SMALLEST_ANGLE)):
        return None
    return np.column_stack([np.cos(angles), np.sin(angles)])


def to_north_and_east(values: Array, traces: Sequence[Trace | None]) -> Array:
    """Turn, in place, the first two rows of `values` if their traces are an x and a y sensor."""
    pair = [trace for trace in traces[:2] if trace is not None and trace.channel[1] in NOMINAL_AZIMUTHS]
    azimuths = [_azimuth(trace) for trace in pair]
    if not any(map(is_skewed, pair)):
        return values
    if len(pair) == 1:  # one skewed sensor gives neither component
        values[traces.index(pair[0])] = np.nan
        return values
    if (along := directions(azimuths)) is None:
        raise InputError(
            f"{pair[0].channel} and {pair[1].channel} have azimuths of {azimuths[0]:g} and {azimuths[1]:g} "
            "degrees, and so measure the same direction: correct the azimuths"
        )
    values[:2] = np.tensordot(np.linalg.inv(along), values[:2], 1)
    return values


def in_axes_of_lone_dipole(traces: Sequence[Trace]) -> tuple[list[Trace], float]:
    """The traces with their azimuths counted from an x axis at so many degrees east of north.

    That is 0, unless the only dipole that works is skewed: it gives a row of Z in its own axes alone.
    """
    skewed = [one for one in traces if one.channel in ELECTRIC and is_skewed(one)]
    live = {one.channel for one in traces if one.channel in ELECTRIC and _varies(one)} if skewed else set()
    if len(live) != 1 or not (lone := [one for one in skewed if one.channel in live]):
        return list(traces), 0.0
    longest = max(lone, key=len)
    angle = _azimuth(longest) - NOMINAL_AZIMUTHS[longest.channel[1]]
    return [
        one if one.channel == "hz" else replace(one, azimuth=round(_azimuth(one) - angle, 9))
        for one in traces
        if one.channel in live or one.channel not in ELECTRIC
    ], angle


def _azimuth(trace: Trace) -> float:
    return NOMINAL_AZIMUTHS[trace.channel[1]] if trace.azimuth is None else trace.azimuth


def _varies(trace: Trace) -> bool:
    samples = View(trace.samples, 0, len(trace))
    firsts = np.linspace(0, len(trace), _PROBES, endpoint=False).astype(int)
    return any(np.any(np.abs(np.diff(samples[first : first + _PROBE])) > 0) for first in firsts)
