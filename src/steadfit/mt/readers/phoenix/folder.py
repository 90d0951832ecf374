"""What the JSON files in an MTU-5C's recording folder say of its channels."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from steadfit.mt.calibration.files import PHOENIX_CHANNELS, phoenix_description
from steadfit.mt.geometry import NOMINAL_AZIMUTHS
from steadfit.mt.readers.common.libraries import parsing
from steadfit.mt.readers.phoenix.header import DECIMATED, HEADER_BYTES, Header, read_header
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Samples, Trace
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.tables.formats.decoding import open_text

_KIND = "the description of a Phoenix recording"
_COMPANIONS = (
    *("recmeta.json", "recmeta.json.bak", "empower_recmeta.json", "empower_recmeta.json.bak", "config.json"),
    *("backend.log", "executor.log", "kern.pri", "stats"),
)
# Phoenix does not publish the fields that EMpower adds, so they are known by a word in their names.
_REMEDIES = {
    "azim|rotat|orient|layout_type": "Give the sensors' directions with --azimuth",
    "declin": "If the sensors were laid out from magnetic north, give --declination",
    "polarit|invert|revers|tilt": "If a channel is reversed, give --flip",
    "unit": "Lengths are taken as metres: if they are not, give --dipole",
}
_NEUTRAL = re.compile(r"|-?0(\.0*)?|false|no|none|normal|positive|m|met(er|re)s?|metric")


def companions(path: Path) -> list[Path]:
    return [folder / name for folder in path.parents[:2] for name in _COMPANIONS]


def stations(path: Path, encoding: str | None) -> list[str]:
    """None for a header alone, which the logger leaves when it stops, or for a skipped input."""
    header = read_header(path)
    if path.stat().st_size == HEADER_BYTES:
        return []
    source = _description(path)
    with parsing(source, _KIND):
        described = _loaded(source)
        if (tag := _tag(described, header)) in PHOENIX_CHANNELS:
            return [str(described["layout"].get("Station_Name") or described["instid"])]
    text = f"{path.parent}: left out, as it holds {tag}, which is none of {', '.join(PHOENIX_CHANNELS)}"
    warn(Finding("not-read", text))
    return []


def recording(
    path: Path,
    header: Header,
    runs: Iterable[tuple[Fraction, Samples]],
    units: str,
    stages: tuple[Stage, ...] = (),
) -> Recording:
    """A file's runs, each with its start, as the channel that the folder says they are."""
    source = _description(path)
    with parsing(source, _KIND):
        described = _loaded(source)
        tag = _tag(described, header)
        (setup,) = (one for one in described["chconfig"]["chans"] if one["tag"].upper() == tag)
        name, is_electric = PHOENIX_CHANNELS[tag], tag.startswith("E")
        length = float(setup["length1"]) + float(setup["length2"]) if is_electric else 0
        sensor = None if is_electric or not setup.get("serial") else str(setup["serial"])
        place = [described.get("timing", {}).get(f"gps_{key}") for key in ("lat", "lon", "alt")]
        _report(source, "the station", _unused(described) | _unused(described["layout"]))
        _report(source, name, _unused(setup))
        if header.kind == DECIMATED and (lost := setup.get("frameDrop")):
            _report(source, name, {f"frameDrop = {lost}": "Decimated files do not show where they were lost"})
    if is_electric and (config := source.with_name("config.json")).is_file():
        with parsing(config, _KIND):
            _report(config, name, dict(_turned(_loaded(config), tag)))
    traces = [
        Trace(
            name,
            samples,
            header.sample_rate,
            start,
            units,
            source=str(path),
            dipole_length=length if length > 0 else None,
            sensor=sensor,
            stages=stages,
        )
        for start, samples in runs
    ]
    latitude, longitude, elevation = place if any(place[:2]) else [None] * 3  # 0 until there is a fix
    return Recording.from_traces(traces, latitude=latitude, longitude=longitude, elevation=elevation)


def _description(path: Path) -> Path:
    if (found := phoenix_description(path)) is None:
        wanted = path.resolve().parent.parent / "recmeta.json"
        raise InputError(f"{path}: needs {wanted} to name its channel. Keep the logger's folders whole")
    return found


def _loaded(path: Path) -> Any:
    with open_text(path) as stream:
        return json.load(stream)


def _tag(described: Any, header: Header) -> str:
    tags = {int(one["idx"]): str(one["tag"]).upper() for one in described["channel_map"]["mapping"]}
    return tags[header.channel]


def _unused(fields: dict[str, Any]) -> dict[str, str]:
    """The fields that may bear on the result and are set, each with its remedy."""
    nominal = NOMINAL_AZIMUTHS.get(PHOENIX_CHANNELS.get(fields.get("tag", ""), "")[1:])
    return {
        f"{key} = {value}": remedy
        for key, value in fields.items()
        for words, remedy in _REMEDIES.items()
        if re.search(words, key.lower())
        and not _NEUTRAL.fullmatch(str(value).lower())
        and not ("azim" in key.lower() and value == nominal)
    }


def _turned(config: Any, tag: str) -> Iterator[tuple[str, str]]:
    """A dipole planned in another direction than its channel's. The plan may differ from the real layout."""
    name = PHOENIX_CHANNELS[tag]
    for setup in (one for plan in config.get("config", ()) for one in plan.get("chanconfig", ())):
        ends = setup.get("dipole", {}) if setup.get("tag") == tag else {}
        east, north = (ends.get(f"Pos{way}", 0) - ends.get(f"Neg{way}", 0) for way in ("East", "North"))
        azimuth = round(math.degrees(math.atan2(east, north)), 1) % 360
        if (east or north) and azimuth != NOMINAL_AZIMUTHS[name[1]]:
            yield f"a dipole towards {azimuth:g} degrees", f"If it lay so, give --azimuth {name}={azimuth:g}"


def _report(source: Path, owner: str, unused: dict[str, str]) -> None:
    for field, remedy in unused.items():
        text = f"{source}: states {field} for {owner}, which is not used. {remedy}"
        warn(Finding("field-unused", text, [owner] if owner in PHOENIX_CHANNELS.values() else []))
