"""`steadfit mt info`: what some recordings hold."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadfit.cli.common import Encoding, Json, print_json, print_text
from steadfit.support.overwriting import check_outputs
from steadfit.support.words import aligned, counted

if TYPE_CHECKING:
    from steadfit.mt.readers.discovery.contents import Contents

MOST_GAPS = 5  # listed for a station; --json has them all


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Recordings, or folders that hold them.")
    ],
    columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="A text file's columns, as in hx,hy,hz,ex,ey; - skips one."),
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The sample rate, such as 8 or 1/60, if the files do not state it."),
    ] = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """List each station's channels, units, rates, times, gaps and calibration, and which stations overlap.

    Example: steadfit mt info raw/
    """
    from steadfit.mt.readers.common.layout import Layout
    from steadfit.mt.readers.discovery.contents import contents
    from steadfit.mt.readers.discovery.sources import find_sources, recording_files
    from steadfit.mt.readers.discovery.stations import load

    layout = Layout.checked(columns=columns, sample_rate=rate)
    check_outputs((), recording_files(files), prints=True)
    sources = find_sources(files, encoding)
    names = sorted({source.station for source in sources})
    found = contents(load([one for one in sources if one.station == name], layout) for name in names)
    if as_json:
        print_json(found)
    else:
        print_text("\n\n".join([*map(_station, found["stations"]), *_overlaps(found)]))


def _station(station: dict[str, Any]) -> str:
    heading = station["station"]
    if station["latitude"] is not None and station["longitude"] is not None:
        heading += f", latitude {station['latitude']:.5f}, longitude {station['longitude']:.5f}"
    rows = [
        ["channel", "units", "rate (Hz)", "samples", "missing", "gaps", "start (UTC)", "end (UTC)", "notes"]
    ]
    gaps: dict[tuple[str, str, float], list[str]] = {}
    for one in station["channels"]:
        counts = [f"{count:,}" for count in (one["samples"], one["missing"], len(one["gaps"]))]
        times = [_time(one["start"]), _time(one["end"])]
        rate = f"{one['sample_rate']:.10g}"
        rows.append([one["channel"], one["units"] or "not stated", rate, *counts, *times, _notes(one)])
        for gap in one["gaps"]:
            gaps.setdefault((gap["start"], gap["end"], gap["seconds"]), []).append(one["channel"])
    listed = [
        f"gap of {_duration(seconds)} in {' '.join(channels)}: {_time(start)} to {_time(end)}"
        for (start, end, seconds), channels in sorted(gaps.items())[:MOST_GAPS]
    ]
    if len(gaps) > MOST_GAPS:
        listed.append(f"and {len(gaps) - MOST_GAPS:,} more gaps, which --json lists")
    table = aligned(rows, left=(0, 1, 6, 7, 8))
    return "\n  ".join([heading, *table, *listed, *_chains(station["channels"])])


def _chains(channels: list[dict[str, Any]]) -> list[str]:
    """Channels with the same chain share its lines."""
    users: dict[tuple[str, ...], dict[str, None]] = {}
    for one in channels:
        for chain in one["chains"]:
            lines = (*chain["stages"], *([f"not calibrated: it {chain['fault']}"] if chain["fault"] else []))
            runs = f" ({counted(chain['runs'], 'run')})" if len(one["chains"]) > 1 else ""
            users.setdefault(lines, {})[one["channel"] + runs] = None
    return [
        line
        for lines, names in users.items()
        if lines
        for line in (f"{', '.join(names)}, from the field to the samples:", *(f"  {one}" for one in lines))
    ]


def _notes(channel: dict[str, Any]) -> str:
    forms = {"azimuth": "azimuth {:g}", "dipole_length": "dipole {:g} m", "sensor": "sensor {}"}
    notes = [form.format(channel[key]) for key, form in forms.items() if channel[key] is not None]
    return ", ".join(["response known"] * channel["has_response"] + notes)


def _overlaps(found: "Contents") -> list[str]:
    lines = [
        " and ".join(pair["stations"])
        + (
            f" overlap for {_duration(pair['seconds'])}, from {_time(pair['start'])} to {_time(pair['end'])}"
            if pair["seconds"]
            else " do not overlap"
        )
        for pair in found["overlaps"]
    ]
    return ["\n".join(lines)] if lines else []


def _time(text: str | None) -> str:
    return text.replace("T", " ").removesuffix("Z") if text else "not stated"


def _duration(seconds: float) -> str:
    return f"{seconds:,.10g} s"
