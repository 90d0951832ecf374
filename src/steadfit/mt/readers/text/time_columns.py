"""The columns of a text file that tell each row's time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress

import numpy as np

from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.numbers import Dialect, is_number, value
from steadfit.mt.readers.common.stamps import NANOSECONDS, Place, parse, stamped_traces
from steadfit.mt.recording import Recording
from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Array, Floats

EARLIEST_UNIX = 1e8  # seconds, in 1973; a smaller number counts from the record's own beginning
LATEST_UNIX = 9e9  # 64 bits of nanoseconds end soon after
MICROSECONDS = 10**6  # in a second

_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}
_LABEL = re.compile(
    r"(?P<name>date[ _]?time|time[ _]?stamp|unix[ _]?time|date|time|utc|unix|epoch|seconds|t)"
    r"(?:[\s_]*[(\[](?P<enclosed>.*)[)\]]|[\s_]+(?P<bare>\w+))?",
    re.IGNORECASE,
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?"
STAMP = re.compile(rf"(?<![\d.])(?:{_DATE}(?:[T\s]{_CLOCK})?|{_CLOCK})(?![\d.])")
DATE_AND_CLOCK = re.compile(rf'\s*"?{_DATE}\s+{_CLOCK}')


@dataclass(frozen=True)
class TimeColumns:
    """One column of times, or a date and a time of day."""

    places: tuple[int, ...]
    unit: str  # as the label gives it

    @classmethod
    def among(cls, labels: Sequence[str], row: Sequence[str]) -> "TimeColumns | None":
        """Infer them from the labels and a row's fields. A date or a time of day alone is not enough."""
        found = {place: match for place, label in enumerate(labels) if (match := _LABEL.fullmatch(label))}
        stamps = [place for place in found if STAMP.search(row[place])]
        dates = [place for place in stamps if re.match(_DATE, row[place])]
        clocks = [place for place in stamps if ":" in row[place]]
        if dates and clocks:
            places = tuple(dict.fromkeys([dates[0], dates[0] if dates[0] in clocks else clocks[0]]))
        elif numbers := [
            place for place in found if is_number(row[place]) and labels[place].lower() != "date"
        ]:
            places = (numbers[0],)
        else:
            return None
        return cls(places, (found[places[-1]]["enclosed"] or found[places[-1]]["bare"] or "").lower())

    def traces(
        self,
        words: list[list[str]],
        lines: list[int],
        columns: Mapping[str, Floats],
        source: str,
        dialect: Dialect,
        layout: Layout,
    ) -> list[Trace]:
        """The runs of the channels, given the text of the time columns and each row's line."""

        def place(row: int) -> str:
            return f"{source}, line {lines[row]}"

        stamps = words[0] if len(words) == 1 else list(map(" ".join, zip(*words, strict=True)))
        is_blank = np.array([not stamp.strip() for stamp in stamps])
        is_empty = is_blank & np.isnan(list(columns.values())).all(axis=0)
        if is_empty.any():
            stamps, lines = list(compress(stamps, ~is_empty)), list(compress(lines, ~is_empty))
            columns = {name: values[~is_empty] for name, values in columns.items()}
        if not is_number(stamps[0]):
            return stamped_traces(parse(stamps, place), columns, source, place, layout.sample_rate)
        times = self._nanoseconds(stamps, dialect, place)
        traces = stamped_traces(times, columns, source, place, layout.sample_rate)
        if times[0] >= EARLIEST_UNIX * NANOSECONDS:
            return traces
        if not self.unit and layout.sample_rate is None:
            if times[0] > NANOSECONDS:
                raise InputError(
                    f"{place(0)}: {stamps[0]} may be seconds or a spreadsheet's days. "
                    "Label the column as in 'time (s)', or write dates as in 2016-01-31 23:59:00"
                )
            warn(
                Finding(
                    "units-assumed",
                    f"{source}: its times were taken as seconds. Label them as in 'time (s)', or give --rate",
                )
            )
        origin = Fraction(int(times[0]), NANOSECONDS)
        if layout.start is not None:
            return [replace(one, start=one.span[0] - origin + layout.start) for one in traces]
        whole = Recording.from_traces(traces)  # without a date, only NaN can hold a gap's place
        return [Trace(name, whole[name], whole.sample_rate, source=source) for name in columns]

    def _nanoseconds(self, stamps: list[str], dialect: Dialect, place: Place) -> Array:
        if self.unit not in ("", "utc", "unix", *_SECONDS):
            raise InputError(f"{place(0)}: times cannot be in {self.unit!r}. Use {', '.join(_SECONDS)}")
        seconds = np.array([value(stamp, dialect) for stamp in stamps], float) * _SECONDS.get(self.unit, 1)
        if (bad := np.flatnonzero(~(np.abs(seconds) < LATEST_UNIX))).size:
            raise InputError(
                f"{place(int(bad[0]))}: {stamps[bad[0]]!r} is not a time in {self.unit or 'seconds'}. "
                "Correct it, or give the unit in the label, as in 'time (ms)'"
            )
        return np.asarray(np.round(seconds * MICROSECONDS), np.int64) * (NANOSECONDS // MICROSECONDS)
