"""A column of dates, as text or as objects, to `datetime64[ns]`."""

import re
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells.spellings import is_missing

_SAMPLE_CELLS = 50
_YEARS = range(1678, 2262)  # what datetime64[ns] holds
_FIRST_SHORT_YEAR = 1969  # POSIX
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH = {name[:end]: at for at, name in enumerate(_MONTHS, 1) for end in range(3, len(name) + 1)}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? |:)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
_NAMED = r"(?P<m>[a-z]{3,9})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_SETTLED = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<y>\d{4})[-/](?P<m>0[1-9]|1[0-2])",
        r"(?P<m>0?[1-9]|1[0-2])/(?P<y>\d{4})",
        r"(?P<y>\d{4})年(?P<m>\d\d?)月(?P<d>\d\d?)日",
        rf"(?P<y>\d{{4}})[-/ ]{_NAMED}(?:[-/ ]{_DAY})?",
        rf"{_DAY}[-/ ]?{_NAMED},?[-/ ]?(?P<y>\d{{4}}|\d\d)",
        rf"{_NAMED}[-/ ](?:{_DAY},?[-/ ])?(?P<y>\d{{4}})",
    )
]
_SERIAL = re.compile(r"\d{5}(?:\.\d+)?")
_OPEN = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")


class _Written(NamedTuple):
    """A date as it is written."""

    fields: tuple[str, str, str]
    order: str | None  # of the fields, such as "ymd"; None if it must be inferred from the column
    time: timedelta
    zone: timedelta


def looks_like_dates(values: Any) -> bool:
    """Whether most of the first cells that are filled are dates. Numbers never are."""
    series = pd.Series(values)
    if series.dtype.kind != "O":
        return bool(series.dtype.kind == "M")
    cells = list(islice(filter(None, map(_text, series)), _SAMPLE_CELLS))
    return 2 * sum(not cell.isdigit() and _written(cell) is not None for cell in cells) > len(cells)


def as_dates(values: Any, name: str, *, utc: bool = False) -> NDArray[np.datetime64]:
    """The column called `name` as `datetime64[ns]`, with NaT where it is missing.

    A time with a zone keeps its local time, or with `utc` is converted to UTC.
    """
    series = pd.Series(values)
    if series.dtype.kind == "M":
        index = pd.DatetimeIndex(series)
        if index.tz is not None:
            index = index.tz_convert(None) if utc else index.tz_localize(None)
        return _in_nanoseconds(index.to_numpy(), name)
    codes, distinct = series.factorize()
    cells = [_text(cell) for cell in distinct.tolist()]
    dates = _iso_dates(cells)
    if dates is None:
        dates = _spelled_dates(cells, codes, name, utc)
    return _in_nanoseconds(np.append(dates, np.datetime64("NaT", "us"))[codes], name)


def _text(cell: Any) -> str | None:
    if not isinstance(cell, str) and pd.isna(cell) is True:
        return None
    if isinstance(cell, date):
        return cell.isoformat()
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else " ".join(str(cell).split())
    return None if is_missing(text) or text == "NaT" else text


def _iso_dates(cells: list[str | None]) -> NDArray[np.datetime64] | None:
    """ISO 8601 with no zone, at Arrow's speed; None for any other column."""
    try:
        return np.asarray(pa.array(cells, pa.string()).cast(pa.timestamp("us")))
    except pa.ArrowInvalid:
        return None


def _in_nanoseconds(dates: NDArray[np.datetime64], name: str) -> NDArray[np.datetime64]:
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    outside = ~np.isnat(dates) & ((years < _YEARS[0]) | (years > _YEARS[-1]))
    if outside.any():
        at = int(np.argmax(outside))
        raise InputError(
            f"column {name!r}, row {at + 1}: the year {years[at]} is not between {_YEARS[0]} and "
            f"{_YEARS[-1]}. Correct it, or mark it as missing"
        )
    return dates.astype("datetime64[ns]")


def _written(cell: str) -> _Written | None:
    text = _WEEKDAY.sub("", cell.lower())
    time = zone = timedelta()
    if clock := _TIME.search(text):
        hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
        if hour > (12 if clock[4] else 24) or minute >= 60 or second >= 61:
            return None
        hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
        text, time = text[: clock.start()], timedelta(hours=hour, minutes=minute, seconds=second)
        if clock[5]:
            zone = timedelta(hours=int(clock[5]), minutes=int(clock[5][0] + (clock[6] or "0")))
    if found := _OPEN.fullmatch(text):
        return _Written((found[1], found[3], found[4]), None, time, zone)
    for pattern in _SETTLED:
        if (found := pattern.fullmatch(text)) and (found["m"].isdigit() or found["m"] in _MONTH):
            month = str(_MONTH.get(found["m"], found["m"]))
            return _Written((found["y"], month, found.groupdict().get("d") or "1"), "ymd", time, zone)
    return None


def _moment(written: _Written, order: str, utc: bool) -> datetime | None:
    """None if the calendar has no such day."""
    year, month, day = (written.fields[(written.order or order).index(field)] for field in "ymd")
    full = int(year) if len(year) == 4 else _FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100
    try:
        return datetime(full, int(month), int(day)) + written.time - utc * written.zone
    except (ValueError, OverflowError):
        return None


def _orders(dates: list[_Written]) -> list[str]:
    """A year of two digits may stand first, unless that would make the year change more than the day."""
    fields = [written.fields for written in dates if written.order is None]
    if not fields:
        return ["ymd"]
    firsts, _, lasts = map(set, zip(*fields, strict=True))
    may_lead = len(firsts) < len(lasts) and all(len(field) == 2 for field in firsts | lasts)
    return ["dmy", "mdy", "ymd"] if may_lead else ["dmy", "mdy"]


def _spelled_dates(cells: list[str | None], codes: Any, name: str, utc: bool) -> NDArray[np.datetime64]:
    def fault(at: int, cause: str) -> InputError:
        return InputError(f"column {name!r}, row {np.argmax(codes == at) + 1}: {cells[at]!r} {cause}")

    no_date = "is not a date. Write dates as 2024-01-31, or mark the cell as missing"
    serial = "is not a date. If it is a spreadsheet's count of days, use the column without a date function"
    dates: dict[int, _Written] = {}
    for at, cell in enumerate(cells):
        if cell is not None:
            if (written := _written(cell)) is None:
                raise fault(at, serial if _SERIAL.fullmatch(cell) else no_date)
            dates[at] = written
    readings = [
        {at: _moment(written, order, utc) for at, written in dates.items()}
        for order in _orders(list(dates.values()))
    ]
    best, *others = sorted(readings, key=lambda reading: sum(day is None for day in reading.values()))
    for at in (at for at, day in best.items() if day is None):
        mixed = any(other[at] for other in others)
        raise fault(at, "has day and month in another order than other rows have" if mixed else no_date)
    for other in (other for other in others if all(other.values())):
        for at in (at for at in best if best[at] != other[at]):
            raise fault(
                at,
                f"may be {best[at]:%d %B %Y} or {other[at]:%d %B %Y}, and no row settles the order of "
                "day and month. Write dates as 2024-01-31",
            )
    if any(
        len(written.fields[0]) < 4 and (written.order or len(written.fields[2]) < 4)
        for written in dates.values()
    ):
        years = [day.year for day in best.values() if day]
        warn(f"column {name!r} has years of two digits, which were read as {min(years)} to {max(years)}")
    return np.array([best.get(at) for at in range(len(cells))], "datetime64[us]")
