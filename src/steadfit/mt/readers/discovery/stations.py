"""Sort files into stations, and join each station's files into one recording."""

import glob
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from steadfit.mt.calibration.setup import Setup
from steadfit.mt.readers.archives import miniseed
from steadfit.mt.readers.common.joining import joined
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.discovery.formats import recognise
from steadfit.mt.readers.discovery.sources import Source, find_sources
from steadfit.mt.recording import Recording
from steadfit.mt.trace import Trace
from steadfit.support.errors import InputError
from steadfit.support.words import listed


def choose(sources: Sequence[Source], station: str | None) -> list[Source]:
    """The sources of the named station, or of the only one."""
    names = _names(sources)
    if station is None:
        if len(names) > 1:
            raise InputError(
                f"the files hold {len(names)} stations: {listed(names)}. Choose one with --station "
                f"(in Python, station={names[0]!r}); another can be the --remote"
            )
        return list(sources)
    if not (chosen := _named(sources, station)):
        raise InputError(f"there is no station {station!r} in the files, only {listed(names)}")
    return chosen


def local_and_remotes(
    files: Sequence[str],
    remotes: Sequence[str],
    station: str | None,
    encoding: str | None,
    *,
    ignored: Collection[Path] = (),
) -> tuple[list[Source], list[list[Source]]]:
    """Divide a command line's files between the stations. A remote is a path, or a station among `files`.

    The shell turns `--remote BP03*` into one remote file and more of `files`, so a remote's station takes
    its files from there too. `ignored` files, such as calibrations in the folder, only look like recordings.
    """
    here = find_sources(files, encoding, beside=remotes)
    here = [source for source in here if source.identity not in ignored] or here
    there: list[Source] = []
    paths = []
    for remote in remotes:
        if named := _stands_for(remote, here):
            there += named
        else:
            paths.append(remote)
    there += find_sources(paths, encoding) if paths else []
    if not there:
        return choose(here, station), []

    if len(_names(there)) > 1 and (station or len(_names(here)) == 1):  # one folder for all
        ours = choose(here, station)
        there = [source for source in there if source not in ours]
    names = _names(there)
    if len(_names(here)) > 1:
        there += [source for source in here if source.station in names and source not in there]
    ours = choose(here if station else [source for source in here if source not in there] or here, station)
    if shared := [source.path for source in ours if source in there]:
        raise InputError(
            f"{shared[0]}: is given as both the local station and the remote. "
            "For a single-site estimate, leave --remote out"
        )
    return ours, [[source for source in dict.fromkeys(there) if source.station == name] for name in names]


def _stands_for(remote: str, sources: Sequence[Source]) -> list[Source]:
    """The station that a remote merely names.

    It may be a file, such as an earlier BP03.edi, that is no recording but came first in the shell's list.
    """
    path = Path(remote)
    if os.path.isfile(remote) and not recognise(path):  # noqa: PTH113 (Path's raises for a name too long)
        return _named(sources, path.name.partition(".")[0])
    if os.path.lexists(remote) or path.name != remote or glob.escape(remote) != remote:
        return []
    if not (named := _named(sources, remote)):
        raise InputError(
            f"--remote {remote}: no such file or folder, and no such station among {listed(_names(sources))}"
        )
    return named


def load(sources: Sequence[Source], layout: Layout, setup: Setup | None = None) -> Recording:
    """Read one station's sources."""
    if setup:
        if all(source.reader is not miniseed for source in sources):
            setup.refuse_inventories()
        is_oriented = bool(setup.declination or setup.azimuths)
        layout = replace(layout, inventories=setup.inventories, is_oriented=is_oriented)
    parts = [source.read(layout) for source in sources]
    traces = [layout.applied(trace) for part in parts for trace in part.traces]
    placed = next((part for part in parts if part.latitude is not None), parts[0])
    recording = Recording.from_traces(
        traces,
        station=sources[0].station,
        latitude=placed.latitude,
        longitude=placed.longitude,
        elevation=placed.elevation,
    )
    _check_undated(traces)
    if absent := sorted(layout.flip.difference(recording.channels)):
        raise InputError(
            f"{absent[0]} cannot be flipped: {recording.station} has only {', '.join(recording.channels)}"
        )
    return recording.with_traces((setup or Setup()).applied(joined(recording.traces)))


def _check_undated(traces: Sequence[Trace]) -> None:
    """Without times, only equal lengths show that no file has lost a line."""
    for trace in traces:
        if trace.start is None and len(trace) != len(traces[0]):
            raise InputError(
                f"{traces[0].source} has {len(traces[0]):,} samples but {trace.source} has {len(trace):,}, "
                "and they have no times to align them by. Cut them to the same span"
            )


def _names(sources: Sequence[Source]) -> list[str]:
    return sorted({source.station for source in sources})


def _named(sources: Sequence[Source], station: str) -> list[Source]:
    """Letter case counts only where it tells two stations apart."""
    alike = [source for source in sources if source.station.casefold() == str(station).casefold()]
    return alike if len(_names(alike)) == 1 else [source for source in alike if source.station == station]
