"""Read a column of dates as the fit read it, and take the dates apart."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats

SECONDS_A_DAY = 86_400.0
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# The levels of each part that is a factor where it stands alone, and the number of the first.
CYCLES = {
    "month": (MONTHS, 1),
    "weekday": (("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), 1),
    "hour": (tuple(map(str, range(24))), 0),
}
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_IN_FIGURES = re.compile(r"[^\d]*?(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")  # such as 3/4/2024
_TIME_OF_DAY = re.compile(r"\s*\d\d?:\d\d[\d:., ]*(?:[ap]m)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Calendar:
    """What a few new rows cannot tell of a column, and the fitted rows did."""

    order: str | None = None  # a key of ORDERS
    zone: str | None = None  # such as Europe/Berlin


def read_dates(series: Any, name: str, function: str, known: Calendar | None) -> tuple[Array, Calendar]:
    """The dates as `function` needs them: `days` in UTC, and the others by the clock of their own place."""
    from steadfit.tables.cells.dates import as_dates

    if series.dtype.kind == "m":
        raise InputError(f"column {name!r} holds lengths of time, not dates. Convert it to numbers")
    if function == "hour" and series.dtype.kind == "O":
        series = _rewritten(
            series, lambda cell: f"2000-01-01 {cell}" if _TIME_OF_DAY.fullmatch(cell) else cell
        )
    if known and known.order and series.dtype.kind == "O":
        order = known.order
        series = _rewritten(series, lambda cell: _with_month_named(cell, order, name))
    if known and known.zone:
        series = _in_zone(series, name, known.zone)
    dates = as_dates(series, name, utc=function == "days")
    return dates, known or Calendar(_order(series, name), _zone(series))


def part_of(dates: Array, function: str) -> Floats:
    """Of dates with none missing. `days` gives the seconds since 1970, and Monday is weekday 1."""
    import pandas as pd

    if function == "days":
        seconds, nanoseconds = np.divmod(dates.astype(np.int64), 10**9)
        return np.asarray(seconds + nanoseconds / 1e9)
    return np.asarray(getattr(pd.DatetimeIndex(dates), function) + (function == "weekday"), float)


def moment(seconds: float, zone: str | None) -> str:
    """The seconds since 1970 as a date, with the time unless it is midnight."""
    import pandas as pd

    return f"{pd.Timestamp(seconds, unit='s', tz=zone):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")


def is_zone(name: str) -> bool:
    import pandas as pd

    try:
        pd.Timestamp(0, tz=name)
    except (LookupError, ValueError, TypeError, OSError):
        return False
    return True


def _rewritten(series: Any, rewrite: Callable[[str], str]) -> Any:
    import pandas as pd

    codes, distinct = series.factorize()
    cells = [rewrite(str(cell)) if not isinstance(cell, int | float) else cell for cell in distinct.tolist()]
    return pd.Series(np.array([*cells, None], object)[codes], dtype=object)


def _with_month_named(cell: str, order: str, name: str) -> str:
    if not (found := _IN_FIGURES.match(cell)):
        return cell
    day, month, year = (found.group(1, 3, 4)[order.index(field)] for field in "dmy")
    if not 1 <= int(month) <= len(MONTHS) or len(day) > 2:
        raise InputError(
            f"column {name!r} has {cell!r}, but the fitted dates were in the order {ORDERS[order]}"
        )
    return f"{day} {MONTHS[int(month) - 1]} {year}{cell[found.end() :]}"


def _order(series: Any, name: str) -> str | None:
    """The one order of the fields that gives the dates as they were read."""
    from steadfit.tables.cells.dates import as_dates

    if series.dtype.kind != "O":
        return None
    written = [found for cell in series.dropna().unique() if (found := _IN_FIGURES.match(str(cell)))]
    if not written:
        return None
    days = list({found[0]: found for found in written}.values())
    fields = np.array([found.group(1, 3, 4) for found in days], int)
    dates = as_dates([found[0] for found in days], name)
    read = np.column_stack([part_of(dates, "day"), part_of(dates, "month")])
    fitting = [one for one in ORDERS if np.array_equal(fields[:, [one.index("d"), one.index("m")]], read)]
    return fitting[0] if len(fitting) == 1 else None


def _zone(series: Any) -> str | None:
    zone = getattr(series.dtype, "tz", None)
    return str(zone) if zone is not None and is_zone(str(zone)) else None


def _in_zone(series: Any, name: str, zone: str) -> Any:
    """A time that states no zone is taken to be in the fit's."""
    import pandas as pd

    from steadfit.tables.cells.dates import as_dates

    if getattr(series.dtype, "tz", None) is not None:
        return series.dt.tz_convert(zone)
    clock, utc = (pd.DatetimeIndex(as_dates(series, name, utc=one)) for one in (False, True))
    stated = series.astype(str).str.contains(r"(?i):\d\d.*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)\s*$", na=False)
    local = clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")
    return pd.Series(local.where(~stated.to_numpy(), utc.tz_localize("UTC").tz_convert(zone)))
