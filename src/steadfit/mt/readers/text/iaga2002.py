"""IAGA-2002, the text in which magnetic observatories publish."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.numbers import Dialect, ascii_lines, is_missing, read_rows, read_words, value
from steadfit.mt.readers.common.stamps import parse, stamped_traces
from steadfit.mt.recording import Recording
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Floats
from steadfit.tables.formats.decoding import open_text

DESCRIPTION = "IAGA-2002"
MISSING = (88888, 99999)  # not observed, and missing; some files add decimals
MINUTES = 60  # of arc in a degree
DECBAS_UNITS = 600  # in a degree
WEAKEST_H = 500  # nT; less is a variation without its baseline

_FORMAT = re.compile(r"\s*Format\s+IAGA-?2002", re.IGNORECASE)
_DECBAS = re.compile(r"#\s*DECBAS\s+(-?\d+)", re.IGNORECASE)
_TWO_DECIMALS = re.compile(r"\.\d\d$")
_FILE_NAME = re.compile(r"([a-z]{3})(?:19|20)\d\d", re.IGNORECASE)  # the code, then the date
_DATED = re.compile(r"(?:19|20)\d\d-?[01]\d")
_POSITION = {"Geodetic Latitude": 90, "Geodetic Longitude": 360, "Elevation": 9000}  # the largest of each
_LEADING = 3  # columns: date, time and day of the year


def recognises(head: bytes) -> bool:
    return bool(_FORMAT.match(next((line for line in ascii_lines(head) if line.strip()), "")))


def stations(path: Path, encoding: str | None) -> list[str]:
    """Without a code, the name must still be the same in each day's file."""
    header = _header(path, encoding)
    named = _FILE_NAME.match(path.name)
    return [
        _field(header, "IAGA CODE")
        or next(iter(_labels(header)), "")[:-1]
        or (named[1].upper() if named else "")
        or _field(header, "Station Name")
        or (path.resolve().parent.name if _DATED.search(path.name) else path.stem)
    ]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    header = _header(path, encoding)
    elements = [label[-1].upper() for label in _labels(header)]
    wanted = [False] * _LEADING + [True] * len(elements)
    with open_text(path, encoding) as text:
        for _ in header:
            text.readline()
        values = read_rows(text, str(path), len(header) + 1, Dialect(), wanted)
        lines, (dates, times, last) = read_words(text, len(header), Dialect(), len(wanted), [0, 1, -1])
    if not lines or (_TWO_DECIMALS.search(last[0]) and not _TWO_DECIMALS.search(last[-1])):
        raise cut_short(path, "its last row is incomplete" if lines else "it has no rows")
    for column in values:
        column[np.isin(np.floor(column), MISSING)] = np.nan
    baseline = next((int(found[1]) / DECBAS_UNITS for found in map(_DECBAS.search, header) if found), 0.0)
    columns, north = _components(dict(zip(elements, values, strict=True)), baseline, path)

    def place(row: int) -> str:
        return f"{path}, line {lines[row]}"

    stamps = parse([f"{date} {time}" for date, time in zip(dates, times, strict=True)], place)
    azimuths = {"hx": north, "hy": north + 90} if north else {}
    if {"H", "E"} <= set(elements) and not any(map(_DECBAS.search, header)):
        message = (
            f"{station} reports H and E with no DECBAS, so x is magnetic north unless you give --declination"
        )
        warn(Finding("magnetic-north", message, ["hx", "hy"]))
    latitude, longitude, elevation = _position(header, station)
    return Recording.from_traces(
        (
            replace(trace, units="nT", azimuth=azimuths.get(trace.channel))
            for trace in stamped_traces(stamps, columns, str(path), place, layout.sample_rate)
        ),
        latitude=latitude,
        longitude=longitude - 360 if longitude and longitude > 180 else longitude,
        elevation=elevation,
    )


def _position(header: list[str], station: str) -> tuple[float | None, float | None, float | None]:
    """It plays no part in the estimate, so one that is not in degrees is no reason to refuse the samples."""
    words = {name: _field(header, name).replace(",", ".") for name in _POSITION}
    numbers = {name: value(word, Dialect()) for name, word in words.items()}
    known = {name: one for name, one in numbers.items() if one is not None and abs(one) <= _POSITION[name]}
    if bad := [name for name, word in words.items() if name not in known and not is_missing(word)]:
        stated = " and ".join(f"{name} {words[name]}" for name in bad)
        wanted = "decimal degrees, and an elevation in metres"
        warn(Finding("field-unused", f"{station}: its {stated} went unused. IAGA-2002 has {wanted}"))
    latitude, longitude, elevation = map(known.get, _POSITION)
    return (
        (None, None, elevation) if latitude is None or longitude is None else (latitude, longitude, elevation)
    )


def _components(elements: dict[str, Floats], baseline: float, path: Path) -> tuple[dict[str, Floats], float]:
    """The channels that were observed, and the azimuth of hx."""
    if {"X", "Y"} <= elements.keys():
        x, y, north = elements["X"], elements["Y"], 0.0
    elif {"H", "E"} <= elements.keys():
        x, y, north = elements["H"], elements["E"], baseline
    elif {"H", "D"} <= elements.keys():
        if (elements["H"] < WEAKEST_H).mean() > 0.5:
            raise InputError(f"{path}: H lacks its baseline, so D cannot be put in nT. Use XYZ or HEZ data")
        angle = np.radians(elements["D"] / MINUTES)
        x, y = elements["H"] * np.cos(angle), elements["H"] * np.sin(angle)
        # D is counted from the baseline in variation data, and from north once it has been adjusted.
        from_north = np.cos(angle - np.radians(baseline)) > np.cos(angle)
        north = 0.0 if from_north.sum() > np.isfinite(angle).sum() / 2 else baseline
    else:
        raise InputError(f"{path}: reports {''.join(elements)}. Use data in XYZ, HEZ or HDZ")
    channels = {"hx": x, "hy": y, "hz": elements.get("Z", np.empty(0))}
    if not (observed := {name: values for name, values in channels.items() if np.isfinite(values).any()}):
        raise InputError(f"{path}: every value is marked as missing. Leave the file out")
    return observed, north


def _header(path: Path, encoding: str | None) -> list[str]:
    """The lines down to the one that names the columns."""
    lines = []
    with open_text(path, encoding) as text:
        for line in text:
            lines.append(line)
            if line.upper().split()[:2] == ["DATE", "TIME"]:
                return lines
    raise cut_short(path, "it has no line that begins with DATE and TIME")


def _labels(header: list[str]) -> list[str]:
    """Of the elements' columns, such as BOUH."""
    return header[-1].replace("|", " ").split()[_LEADING:]


def _field(header: list[str], name: str) -> str:
    lines = (line.strip(" \t|\r\n") for line in header)
    return next((line[len(name) :].strip() for line in lines if line.lower().startswith(name.lower())), "")
