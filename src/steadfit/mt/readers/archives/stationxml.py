"""FDSN StationXML, through ObsPy: what each epoch says of the miniSEED that was recorded in it."""

import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from steadfit.mt.calibration.files import is_stationxml
from steadfit.mt.readers.archives.responses import with_response
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.common.stated import Notes, tilted
from steadfit.mt.times import as_text
from steadfit.mt.trace import Trace

DESCRIPTION = "StationXML"

_INSTANT = Fraction(1, 100)  # of a sample


class Site(NamedTuple):
    """One epoch of a station, as ObsPy gives it."""

    path: Path
    station: Any


def beside(folder: Path) -> list[Path]:
    """Those in a folder of miniSEED; or else in the one above, or in its `stations`, as ObsPy has it."""
    for place in (folder, folder.parent, folder.parent / "stations"):
        names = sorted(os.listdir(place)) if os.access(place, os.R_OK) and place.is_dir() else []  # noqa: PTH208
        named = (place / name for name in names if name.lower().endswith("xml") and name[0] != ".")
        if found := list(filter(is_stationxml, named)):
            return found
    return []


def sites(paths: Sequence[Path], network: str, station: str) -> list[Site]:
    """What some files hold of a station."""
    return [
        Site(path, site)
        for path in paths
        for group in _inventory(path, path.read_bytes())
        for site in group
        if site.code == station and network in ("", group.code)
    ]


def position(known: Sequence[Site], time: Any) -> dict[str, Any]:
    """Where the station then stood."""
    site = next((one.station for one in known if one.station.is_active(time)), None)
    return {} if site is None else {key: getattr(site, key) for key in ("latitude", "longitude", "elevation")}


def described(trace: Trace, known: Sequence[Site], header: Any, notes: Notes) -> Iterator[Trace]:
    """The trace, cut where an epoch begins or ends, and each part with its direction and its stages."""
    epochs = [
        (site, epoch)
        for site in known
        for epoch in site.station
        if (epoch.location_code.strip("- "), epoch.code) == (header.location.strip("- "), header.channel)
    ]
    spans = _spans([epoch for _, epoch in epochs], trace)
    edges = {min(max(edge, trace.span[0]), trace.span[1]) for span in spans for edge in span}
    for begin, end in pairwise(sorted({*edges, *trace.span})):
        if not (part := trace.between(begin, end)):
            continue
        part = replace(part, source=f"{trace.source} ({header.channel} from {as_text(part.span[0])})")
        during = [one for one, span in zip(epochs, spans, strict=True) if span[0] <= begin < span[1]]
        if not during:
            yield replace(part, fault=f"as the StationXML has no epoch of {header.channel} for that time")
        elif any(
            _orientation_and_response(epoch) != _orientation_and_response(during[0][1])
            for _, epoch in during[1:]
        ):
            yield replace(
                part, fault=f"as the StationXML has epochs of {header.channel} that overlap and differ"
            )
        else:
            yield _in_epoch(part, *during[0], notes)


def _spans(epochs: Sequence[Any], trace: Trace) -> list[tuple[Fraction, Fraction]]:
    """An epoch includes a sample at its end time, unless another epoch begins then."""

    def time(date: Any, default: Fraction) -> Fraction:
        return default if date is None else Fraction(date.ns, 10**9)

    margin = _INSTANT / Fraction(trace.sample_rate)
    starts = [time(epoch.start_date, trace.span[0]) for epoch in epochs]
    ends = [time(epoch.end_date, trace.span[1]) for epoch in epochs]
    return [
        (start - margin, end - margin if end in starts else end + margin)
        for start, end in zip(starts, ends, strict=True)
    ]


def _orientation_and_response(epoch: Any) -> tuple[Any, ...]:
    return epoch.azimuth, epoch.dip, epoch.response


def _in_epoch(trace: Trace, site: Site, epoch: Any, notes: Notes) -> Trace:
    azimuth = None if trace.channel == "hz" or epoch.azimuth is None else float(epoch.azimuth)
    with parsing(site.path, DESCRIPTION):
        result = with_response(replace(trace, azimuth=azimuth), epoch.response, site.path)
    if trace.units is None and result.units == "counts" and np.nansum(trace.samples[:1000] % 1):
        notes.add(
            "units-assumed",
            trace.channel,
            f"the samples are not whole numbers, but are taken as the counts that {site.path.name} "
            "describes. If their response has been removed already, move that file away",
        )
    return tilted(result, None if epoch.dip is None else float(epoch.dip), notes)


@lru_cache(maxsize=32)  # a station may have a file of miniSEED for each channel and day
def _inventory(path: Path, content: bytes) -> Any:
    obspy = library("obspy", path)
    with parsing(path, DESCRIPTION):
        return obspy.read_inventory(io.BytesIO(content), format="STATIONXML")
