"""The data that the user leaves out: by time, by the polarisation of H, and by coherence."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from fractions import Fraction
from typing import Any, Self

from steadfit.mt.choices.ranges import TO, ends, figure, number, ranges
from steadfit.mt.times import as_iso, instant
from steadfit.support.errors import InputError

DAY = 86_400  # seconds
HALF_TURN = 180.0  # degrees; a direction of polarisation has no sign

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?(?:Z|\+00:00)?")
_FORMS = "as in 2024-05-13T06:00..2024-05-13T08:00, or 22:00..04:00 for every day"


@dataclass(frozen=True)
class Window:
    """From its start up to its end, in Unix seconds, or in seconds of the day if it is `daily`."""

    start: Fraction | None
    end: Fraction | None
    daily: bool
    dated: bool  # it means nothing in a record without a start time
    text: str

    @classmethod
    def checked(cls, value: Any) -> Self:
        given = ends(value.replace("/", TO) if isinstance(value, str) else value)  # ISO 8601 has the stroke
        if given is None:
            raise InputError(f"exclude: {value!r} is not a window. Give a start and an end, {_FORMS}")
        first, last = map(_time_of_day, given)
        if first is not None and last is not None:
            if (last - first) % DAY == 0:
                raise InputError(f"exclude: {value!r} starts and ends at the same time of day")
            text = TO.join(f"{one // 3600:02}:{one // 60 % 60:02}:{one % 60:02}" for one in (first, last))
            return cls(Fraction(first), Fraction(first + (last - first) % DAY), True, True, text)
        if first is not None or last is not None:
            raise InputError(f"exclude: {value!r} has a time of day at only one end. Give it {_FORMS}")
        (start, opening), (end, closing) = map(_moment, given)
        if start is not None and end is not None and end <= start:
            raise InputError(f"exclude: {value!r} must end after it starts, {_FORMS}")
        dated = any(one is not None and math.isnan(number(one)) for one in given)
        return cls(start, end, False, dated, opening + TO + closing)

    def spans(self, begin: Fraction, end: Fraction) -> Iterator[tuple[Fraction, Fraction]]:
        """Its parts between two times."""
        for day in range(begin // DAY - 1, end // DAY + 1) if self.daily else [0]:
            first = begin if self.start is None else max(begin, self.start + day * DAY)
            last = end if self.end is None else min(end, self.end + day * DAY)
            if first < last:
                yield first, last


@dataclass(frozen=True)
class Selection:
    """The arguments of `process` that choose data, checked."""

    windows: tuple[Window, ...] = ()
    directions: tuple[tuple[float, float], ...] = ()  # degrees, each range clockwise from its first
    min_remote_coherence: float = 0.0
    max_coherence: float = 1.0

    @classmethod
    def checked(
        cls,
        exclude: Any = (),
        exclude_polarisation: Any = (),
        min_remote_coherence: Any = None,
        max_coherence: Any = None,
    ) -> Self:
        return cls(
            tuple(map(Window.checked, ranges(exclude))),
            tuple(map(_directions, ranges(exclude_polarisation))),
            _coherence("min_remote_coherence", min_remote_coherence, 0.0),
            _coherence("max_coherence", max_coherence, 1.0),
        )

    @property
    def limits(self) -> dict[str, str | float]:
        """Those that are set on the sections, by argument."""
        given: dict[str, str | float] = {
            "exclude_polarisation": ", ".join(TO.join(map(figure, pair)) for pair in self.directions),
            "min_remote_coherence": self.min_remote_coherence,
            "max_coherence": self.max_coherence if self.max_coherence < 1 else "",
        }
        return {key: value for key, value in given.items() if value}

    def recorded(self) -> dict[str, str | float]:
        windows = {"exclude": ", ".join(one.text for one in self.windows)} if self.windows else {}
        return {**windows, **self.limits}


def _time_of_day(value: Any) -> int | None:
    """In seconds."""
    text = value.isoformat("seconds") if isinstance(value, time) else value
    if not isinstance(text, str) or not re.match(r"\d\d?:", text.strip()):
        return None
    found = _CLOCK.fullmatch(text.strip())
    if not found or (seconds := 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)) > DAY:
        raise InputError(f"exclude: {text!r} is not a time of day in UTC, from 00:00 to 24:00")
    return seconds


def _moment(value: Any) -> tuple[Fraction | None, str]:
    """With its text for the record."""
    if value is None:
        return None, ""
    if not math.isnan(seconds := number(value)):
        return instant(seconds, "a time in exclude"), figure(seconds)
    when = instant(value.isoformat() if isinstance(value, date) else value, "a time in exclude")
    return when, as_iso(when)


def _directions(value: Any) -> tuple[float, float]:
    first, last = map(number, ends(value) or (None, None))
    if not (abs(first) <= 2 * HALF_TURN and abs(last) <= 2 * HALF_TURN):
        raise InputError(
            f"exclude_polarisation: {value!r} is not a range of degrees east of north, "
            "such as 60..90, or 170..20 across north"
        )
    if abs(last - first) >= HALF_TURN or first == last:
        raise InputError(
            f"exclude_polarisation: {value!r} must span more than 0 and less than 180 degrees. "
            "Directions repeat after 180, so that 170..20 lies across north"
        )
    return first, last


def _coherence(name: str, value: Any, off: float) -> float:
    if value is None:
        return off
    if isinstance(value, str) or not (0 < (limit := number(value)) < 1 or limit == off):
        raise InputError(f"{name} must be between 0 and 1, or {off:g} for no limit, not {value!r}")
    return limit
