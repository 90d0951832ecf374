"""The keys of a station in a survey file. Each value is checked by the code that will use it."""

import glob
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from datetime import date, time
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from steadfit.mt.calibration.setup import Setup
from steadfit.mt.choices.periods import Periods
from steadfit.mt.choices.selection import Selection
from steadfit.mt.process import process
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.discovery.sources import files_named
from steadfit.mt.settings import Settings
from steadfit.mt.sounding import checked_rotation
from steadfit.mt.spectral.store import checked_budget
from steadfit.mt.times import instant
from steadfit.regression.fitting import resolve_method
from steadfit.regression.methods.bounded_influence import FAR_ROWS
from steadfit.support.checks import check_seed_and_threads
from steadfit.support.errors import InputError, check_choice

PERIODS = ("periods", "periods_per_decade")
SELECTION = ("exclude", "exclude_polarisation", "max_coherence", "min_remote_coherence")
PROCESSING = (
    *PERIODS,
    *SELECTION,
    "min_coherence",
    "mains",
    "clock",
    "time_bandwidth",
    "prewhitening",
    "memory",
    "seed",
    "threads",
)
BY_CHANNEL = {"dipole": "dipole_lengths", "gain": "gains", "units": "units", "azimuth": "azimuths"}
# A key is named as the flag of `steadfit mt process`. Python's names, and plurals, mean the same.
SPELLINGS = {
    **{python: key for key, python in BY_CHANNEL.items()},
    "file": "files",
    "remotes": "remote",
    "sample_rate": "rate",
    "dipoles": "dipole",
    "calibrations": "calibration",
    "rotation": "rotate",
    "exclude_polarization": "exclude_polarisation",
}


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    folded = {one.casefold(): one for one in known}
    near = get_close_matches(word.casefold(), folded, n=1)
    return f" Did you mean {folded[near[0]]}?" if near else ""


def canonical(key: str) -> str:
    """The key in the spelling that the manual uses."""
    key = key.replace("-", "_")
    return SPELLINGS.get(key, key)


def checked(key: str, value: Any, folder: Path) -> Any:
    """The value as a job takes it, with paths made absolute from `folder`."""
    if key == "files":
        return expanded(texts(value), folder)
    if key == "calibration":
        return _calibration(value, folder)
    if key in BY_CHANNEL:
        if not isinstance(value, dict):
            raise InputError(f"must be a table by channel, as in {key} = {{ ex = ..., ey = ... }}")
        table: Any = {BY_CHANNEL[key]: {name: _plain(one) for name, one in value.items()}}
        return getattr(Setup.checked(**table), BY_CHANNEL[key])
    if key in PERIODS or key in SELECTION:
        value = _with_times_as_text(value)
        (Periods if key in PERIODS else Selection).checked(**{key: value})
        return value
    if key in PROCESSING:
        return _processing(key, _plain(value))
    if key in _CHECKS:
        return _CHECKS[key](value)
    known = ["files", "calibration", *BY_CHANNEL, *PROCESSING, *_CHECKS]
    hint = suggestion(key, [*known, *SPELLINGS]) or f" The keys are {', '.join(sorted(known))}."
    raise InputError(f"is not a key of a station.{hint}")


def expanded(patterns: Iterable[str], folder: Path) -> tuple[str, ...]:
    """Every file that some paths, folders and patterns name."""
    paths = []
    for pattern in patterns:
        path = located(pattern, folder)
        # Brackets in the survey's own folder are no pattern.
        paths.append(path if os.path.lexists(path) else located(pattern, Path(glob.escape(str(folder)))))
    return tuple(map(str, files_named(paths).values()))


def located(path: str, folder: Path) -> str:
    """A path as seen from `folder`."""
    return str(folder / os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)


def text(value: Any) -> str:
    """Refuse anything but some text."""
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"must be some text in quotes, not {value!r}")
    return value


def texts(value: Any) -> tuple[str, ...]:
    """One text, or a list of them."""
    return tuple(map(text, value if isinstance(value, list) else [value]))


def _plain(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"must be one number or text, not {value!r}")
    return value


def _calibration(value: Any, folder: Path) -> tuple[str | dict[str, str], ...]:
    items: list[str | dict[str, str]] = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, dict):
            items.append({name: located(text(path), folder) for name, path in item.items()})
        elif os.path.lexists(path := located(text(item), folder)):
            items.append(path)
        else:
            items += expanded([item], folder)
    return tuple(items)


def _processing(key: str, value: Any) -> Any:
    if key == "mains" and isinstance(value, str):
        value = {"none": None, "auto": "auto", "50": 50, "60": 60}.get(value.lower(), value)
    if key == "clock" and isinstance(value, str):
        value = value.lower()
    check_together({key: value})
    return value


def check_together(processing: Mapping[str, Any]) -> None:
    """Refuse keywords of `process` as it would."""
    given = {name: one.default for name, one in inspect.signature(process).parameters.items()} | {
        **processing
    }
    given["periods"] = Periods.checked(**{key: given[key] for key in PERIODS})
    given["selection"] = Selection.checked(**{key: given[key] for key in SELECTION})
    check_seed_and_threads(given["seed"], given["threads"])
    given["memory"] = checked_budget(given["memory"])
    Settings(**{one.name: given[one.name] for one in fields(Settings) if one.name in given})


def _with_times_as_text(value: Any) -> Any:
    """A job's settings are stored as JSON, which has no times."""
    if isinstance(value, list):
        return list(map(_with_times_as_text, value))
    return value.isoformat() if isinstance(value, date | time) else value


def _columns(value: Any) -> str:
    Layout.checked(columns=(names := ",".join(texts(value))))
    return names


def _flip(value: Any) -> tuple[str, ...]:
    return tuple(sorted(Layout.checked(flip=",".join(texts(value))).flip))


def _time(value: Any) -> str | float:
    when: str | float = value.isoformat() if isinstance(value, date) else _plain(value)
    instant(when, "the time")
    return when


def _encoding(value: Any) -> str:
    try:
        "a".encode(text(value))
    except LookupError as error:
        raise InputError(f"{value!r} is not a text encoding, such as cp1250") from error
    return text(value)


def _method(value: Any) -> str:
    resolve_method(text(value))
    return text(value)


def _far_rows(value: Any) -> str:
    check_choice("the value", value, FAR_ROWS)
    return text(value)


def _share(value: Any) -> float:
    if not isinstance(value, float) or not 0 < value < 1:
        raise InputError(f"must be a number between 0 and 1, not {value!r}")
    return value


def _count(value: Any) -> int:
    if type(value) is not int or value < 1:
        raise InputError(f"must be a whole number from 1, not {value!r}")
    return value


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {value!r}")
    return value


_CHECKS: Mapping[str, Callable[[Any], Any]] = {
    "station": text,
    "remote": lambda value: () if value is False or value == "none" else texts(value),
    "max_remotes": _count,
    "remote_only": _switch,
    "reliable_only": _switch,
    "columns": _columns,
    "remote_columns": _columns,
    "rate": lambda value: Layout.checked(sample_rate=_plain(value)).sample_rate,
    "encoding": _encoding,
    "start": _time,
    "end": _time,
    "flip": _flip,
    "declination": lambda value: Setup.checked(declination=_plain(value)).declination,
    "rotate": lambda value: checked_rotation(_plain(value)),
    "method": _method,
    "leverage_quantile": _share,
    "far_rows": _far_rows,
}
