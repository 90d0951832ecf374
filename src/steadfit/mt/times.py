"""Instants as exact fractions of Unix seconds: a float resolves only 0.2 microseconds of today's date."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np

from steadfit.support.errors import InputError

When: TypeAlias = float | Fraction | str | datetime | np.datetime64
Place = TypeVar("Place", int, Fraction)

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DECIMALS = re.compile(r"(?<=:\d\d:\d\d)[.,](\d+)")


def instant(when: When, name: str = "start") -> Fraction:
    """Unix seconds from a number, ISO 8601 text or a date and time. Without a zone it is UTC."""
    try:
        seconds = _parse(when)
        as_datetime(seconds)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{name} must be Unix seconds, a datetime, or text such as '2013-05-13T02:17:18Z', not {when!r}"
        ) from error
    return seconds


def _parse(when: object) -> Fraction:
    if isinstance(when, Fraction):
        return when
    if isinstance(when, Real):
        return Fraction(repr(float(when)))  # the decimal that was written, not its binary neighbour
    if not isinstance(when, str | datetime | np.datetime64):
        raise TypeError(type(when))
    text = when.isoformat() if isinstance(when, datetime) else str(when).strip()
    decimals = _DECIMALS.search(text)  # taken apart, because datetime stops at microseconds
    moment = datetime.fromisoformat(_DECIMALS.sub("", text))
    elapsed = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - EPOCH
    return Fraction(elapsed // _MICROSECOND, 10**6) + Fraction(f"0.{decimals[1] if decimals else 0}")


def as_datetime(seconds: Fraction) -> datetime:
    """The instant in UTC, to the nearest microsecond."""
    return EPOCH + round(seconds * 10**6) * _MICROSECOND


def as_text(seconds: Fraction) -> str:
    """The instant as a person reads it."""
    return f"{as_datetime(seconds):%Y-%m-%d %H:%M:%S}"


def as_iso(seconds: Fraction) -> str:
    """The instant in ISO 8601, which ends in Z for UTC."""
    return as_datetime(seconds).isoformat().replace("+00:00", "Z")


def covered(spans: Iterable[tuple[Place, Place]]) -> Place | int:
    """How much lies in any of the spans, which may overlap."""
    lengths: list[Place] = []
    reached = None
    for begin, end in sorted(spans):
        first = begin if reached is None else max(begin, reached)
        reached = max(end, first)
        lengths.append(reached - first)
    return sum(lengths)
