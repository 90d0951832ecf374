"""Rows with time stamps to evenly spaced runs: the rate comes from the stamps, and a gap ends a run."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats

NANOSECONDS = 10**9  # in a second
GAP = 1.5  # usual steps between two stamps
MOST_JITTER = 0.3  # of a step; stamps rounded to milliseconds stay within it up to 256 Hz
DIGITS = 16  # of a float
STEP_DIGITS = 3  # a step such as 60 s or 0.15 s is taken to be the figure that was set

Place = Callable[[int], str]  # names a row's file and line

_DAY_FIRST = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")


def parse(stamps: Sequence[str], place: Place) -> Array:
    """Unix nanoseconds from dates and times. Without a zone they are UTC."""
    import pandas as pd

    texts = pd.Series(stamps, dtype=object)
    if _DAY_FIRST.match(stamps[0]):
        texts = texts.str.replace(_DAY_FIRST, r"\3-\2-\1", regex=True)
    if "," in "".join(stamps) or stamps[0].endswith("UTC"):
        texts = texts.str.replace(",", ".").str.removesuffix("UTC").str.strip()
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if (bad := np.flatnonzero(times.isna())).size:
        raise InputError(
            f"{place(int(bad[0]))}: {stamps[bad[0]]!r} is not a date and time that leaves no doubt. "
            "Write it as in 2016-01-31 23:59:00.5"
        )
    return np.asarray(times.dt.tz_localize(None).dt.as_unit("ns")).astype(np.int64)


def stamped_traces(
    times: Array, columns: Mapping[str, Floats], source: str, place: Place, given_rate: float | None
) -> list[Trace]:
    """A trace for each channel and unbroken run. `times` are in Unix nanoseconds."""
    if len(times) < 2:
        raise InputError(f"{source}: has fewer than two rows, so it may be cut short. Copy the file again")
    steps = np.diff(times)
    if (back := np.flatnonzero(steps <= 0)).size:
        raise InputError(
            f"{place(int(back[0]) + 1)}: the time is not later than in the row before. "
            "Sort the rows, remove repeated ones, or write the times with more decimals"
        )
    usual = np.quantile(steps, 0.5, method="lower")
    edges = np.concatenate([[0], np.flatnonzero(steps > GAP * usual) + 1, [len(times)]])
    rate, jitter = _rate(times, edges, place, given_rate)
    origin, traces = Fraction(int(times[0]), NANOSECONDS), []
    for first, end in pairwise(edges):
        start = Fraction(int(times[first]), NANOSECONDS)
        on_grid = origin + round((start - origin) * Fraction(rate)) / Fraction(rate)
        if start != on_grid and abs(start - on_grid) <= 2 * jitter:  # the stamp was rounded
            start = on_grid
        traces += [
            Trace(name, values[first:end], rate, start, source=source) for name, values in columns.items()
        ]
    return traces


def _rate(times: Array, edges: Array, place: Place, given: float | None) -> tuple[float, float]:
    """The rate with the fewest digits that the stamps allow, and the seconds by which they stray from it."""
    firsts, lengths = edges[:-1], np.diff(edges)
    elapsed = (times - np.repeat(times[firsts], lengths)) / NANOSECONDS
    counts = np.arange(len(times)) - np.repeat(firsts, lengths)
    counts = counts - np.repeat((lengths - 1) / 2, lengths)
    elapsed -= np.repeat(np.add.reduceat(elapsed, firsts) / lengths, lengths)
    step = float(counts @ elapsed / (counts @ counts))  # least squares, with an intercept for each run
    strays = np.abs(elapsed - step * counts)
    jitter = float(strays.max())
    if jitter > MOST_JITTER * step:
        raise InputError(
            f"{place(int(strays.argmax()))}: the time is {jitter:.3g} s off an even spacing of {step:.6g} s. "
            "Split the file where its rate changes, or resample it"
        )
    candidates = [given] if given else []
    for digits in range(1, DIGITS):
        candidates.append(float(f"{1 / step:.{digits}g}"))
        if digits <= STEP_DIGITS:
            candidates.append(1 / float(f"{step:.{digits}g}"))
    allowed = (2 * jitter + 1 / NANOSECONDS) / (lengths.max() - 1)
    return next((rate for rate in candidates if abs(1 / rate - step) <= allowed), 1 / step), jitter
