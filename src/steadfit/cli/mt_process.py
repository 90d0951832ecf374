"""`steadfit mt process`: recordings to a transfer function, a plot and a report."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from steadfit.cli.common import (
    Encoding,
    Json,
    Seed,
    Threads,
    far_rows_option,
    option,
    print_json,
    progress,
    say,
)
from steadfit.cli.mt_table import result_as_text
from steadfit.support.errors import InputError

WRITING, READING = "What to write", "What to read"
CHOOSING = "Which periods and which data"
SENSORS, FITTING = "Calibration and geometry of the local station", "Estimation"


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="The station's files, or a folder that holds them.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="SITE.edi",
            help="The file to write: .edi, .j, .xml, .zmm, .zrr or .csv. The plot goes beside it, as PNG.",
            rich_help_panel=WRITING,
        ),
    ],
    remote: Annotated[
        list[str] | None,
        option("FILE", "A remote's files or folder, or a station in FILE. Repeat it for several.", READING),
    ] = None,
    station: Annotated[
        str | None, option("NAME", "The station to process, if the files hold several.", READING)
    ] = None,
    columns: Annotated[
        str | None,
        option("NAMES", "A text file's columns, as in hx,hy,hz,ex,ey; - skips one.", READING),
    ] = None,
    remote_columns: Annotated[
        str | None, option("NAMES", "The remote's columns, if they differ.", READING)
    ] = None,
    rate: Annotated[
        str | None,
        option("HZ", "The sample rate, such as 8 or 1/60, if the files do not state it.", READING),
    ] = None,
    start: Annotated[
        str | None, option("TIME", "Use samples from this UTC time; seconds if undated.", READING)
    ] = None,
    end: Annotated[
        str | None, option("TIME", "Use samples up to this time, such as 2024-05-13T06:00.", READING)
    ] = None,
    report: Annotated[
        Path | None, option("SITE.html", "Also write a page of curves and diagnostics.", WRITING)
    ] = None,
    compare: Annotated[
        Path | None, option("OTHER.edi", "Draw this result too, in the plot and the report.", WRITING)
    ] = None,
    reliable_only: Annotated[
        bool,
        typer.Option(
            "--reliable-only",
            help="Leave unreliable estimates out of the result file.",
            rich_help_panel=WRITING,
        ),
    ] = False,
    calibration: Annotated[
        list[str] | None,
        option(
            "[NAMES=]FILE", "A response, as in hx=893.txt, or a file or folder to match by serial.", SENSORS
        ),
    ] = None,
    dipole: Annotated[
        list[str] | None, option("NAME=M", "Dipole lengths, as in ex=50,ey=48.", SENSORS)
    ] = None,
    gain: Annotated[
        list[str] | None, option("NAME=G", "Divide the samples by this, as in ex,ey=10.", SENSORS)
    ] = None,
    units: Annotated[
        list[str] | None, option("NAME=UNIT", "Their unit after that, as in ex,ey=mV.", SENSORS)
    ] = None,
    flip: Annotated[list[str] | None, option("NAMES", "Channels to reverse, as in ex,ey.", SENSORS)] = None,
    azimuth: Annotated[
        list[str] | None, option("NAME=DEG", "Directions east of north, as in ex=10,ey=95.", SENSORS)
    ] = None,
    declination: Annotated[
        float, option("DEG", "Degrees east, if the azimuths are from magnetic north.", SENSORS)
    ] = 0.0,
    rotate: Annotated[
        float, option("DEG", "Turn the result's x axis this far east of north.", SENSORS)
    ] = 0.0,
    method: Annotated[
        str, option("NAME", "The estimator: bi (bounded influence), thomson, huber, ols, ...", FITTING)
    ] = "bi",
    leverage_quantile: Annotated[
        float | None, option("P", "The share of clean data whose leverage bi allows.", FITTING)
    ] = None,
    far_rows: Annotated[str | None, far_rows_option(FITTING)] = None,
    periods: Annotated[
        str | None, option("SECONDS", "A list, as in 1,10,100, or a range, as in 10..1000.", CHOOSING)
    ] = None,
    periods_per_decade: Annotated[
        int | None, option("N", "Periods to a decade. Default: 7.", CHOOSING)
    ] = None,
    exclude: Annotated[
        list[str] | None,
        option(
            "FROM..TO",
            "Leave out this window of UTC times, or of every day, as in 22:00..04:00. Repeat it for several.",
            CHOOSING,
        ),
    ] = None,
    exclude_polarisation: Annotated[
        list[str] | None,
        option(
            "DEG..DEG", "Leave out times when H is polarised so far east of north, as in 60..90.", CHOOSING
        ),
    ] = None,
    min_coherence: Annotated[
        float | None, option("C", "Leave out sections of lower squared coherence of E with H.", CHOOSING)
    ] = None,
    max_coherence: Annotated[
        float | None, option("C", "Leave out times of higher squared coherence of E with H.", CHOOSING)
    ] = None,
    min_remote_coherence: Annotated[
        float | None,
        option("C", "Leave out times of lower squared coherence of H with the remote.", CHOOSING),
    ] = None,
    mains: Annotated[
        str,
        option(
            "HZ",
            "auto keeps out the narrow lines that it finds, tides too; 50 or 60 adds those harmonics; "
            "none leaves all lines in.",
            FITTING,
        ),
    ] = "auto",
    clock: Annotated[
        str,
        option(
            "auto|off", "auto corrects the offset and drift of a remote's clock; off only warns.", FITTING
        ),
    ] = "auto",
    time_bandwidth: Annotated[
        float | None, option("NW", "Of the Slepian taper, from 1 to 4.", FITTING)
    ] = None,
    prewhitening: Annotated[int | None, option("ORDER", "Of the autoregressive filter.", FITTING)] = None,
    as_json: Json = False,
    encoding: Encoding = None,
    memory: Annotated[
        str | None,
        option("SIZE", "Beyond this, such as 4GB, work goes to a temporary file. Default: 1GB."),
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Estimate a station's impedance and tipper, and write them with a plot.

    Example: steadfit mt process raw/BP02* --remote raw/BP03* -o BP02.edi
    """
    from steadfit.mt.job import Job
    from steadfit.survey.station import Outputs, run

    tuning = {
        "periods": periods,
        "periods_per_decade": periods_per_decade,
        "exclude": _ranges("--exclude", exclude),
        "exclude_polarisation": _ranges("--exclude-polarisation", exclude_polarisation),
        "min_coherence": min_coherence,
        "max_coherence": max_coherence,
        "min_remote_coherence": min_remote_coherence,
        "time_bandwidth": time_bandwidth,
        "prewhitening": prewhitening,
        "memory": memory,
    }
    job = Job(
        files=tuple(files),
        remotes=tuple(remote or ()),
        station=station,
        columns=columns,
        remote_columns=remote_columns,
        sample_rate=rate,
        encoding=encoding,
        window=(_number_or_text(start), _number_or_text(end)),
        flip=tuple(flip or ()),
        units=_by_channel("--units", units),
        gains=_by_channel("--gain", gain),
        dipole_lengths=_by_channel("--dipole", dipole),
        calibration=tuple(map(_calibration, calibration or ())),
        azimuths=_by_channel("--azimuth", azimuth),
        declination=declination,
        rotation=rotate,
        method=method,
        leverage_quantile=leverage_quantile,
        far_rows=far_rows,
        reliable_only=reliable_only,
        processing={
            "seed": seed,
            "threads": threads,
            "clock": clock.lower(),
            "mains": None if mains.lower() == "none" else _number_or_text(mains.lower()),
            **{name: value for name, value in tuning.items() if value is not None},
        },
    )
    outputs = Outputs(output, report, compare, prints=True)
    with ExitStack() as stack:
        bars: list[Any] = []

        def update(done: int, total: int) -> None:
            if not bars:  # only now, so that bad input gets its one message and nothing else
                bars.append(stack.enter_context(progress(f"Processing {total} periods")))
            bars[0](done, total)

        tf = run(job, outputs, update)
    if as_json:
        from steadfit.mt.writers.plain import as_plain

        print_json(as_plain(tf))
    else:
        print(result_as_text(tf))
    *others, last = map(str, outputs.paths)
    say(f"Wrote {', '.join(others)} and {last}")


def _ranges(flag: str, texts: list[str] | None) -> list[str] | None:
    """Two lone values would pass for the ends of one range."""
    items = [item for text in texts or () for item in text.split(",")]
    if lone := [item for item in items if ".." not in item and "/" not in item]:
        raise InputError(f"{flag} {lone[0]}: give both ends of a range, as FROM..TO")
    return items or None


def _number_or_text(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _by_channel(flag: str, texts: list[str] | None) -> dict[str, str]:
    """From 'ex=50,ey=48', and from 'ex,ey=50', where a name without a value takes the next one's."""
    values: dict[str, str] = {}
    for text in texts or ():
        names = []
        for item in text.split(","):
            name, _, value = (part.strip() for part in item.partition("="))
            names.append(name)
            if value:
                if twice := [one for one in names if one in values]:
                    raise InputError(f"{flag} names {twice[0]} twice")
                values |= dict.fromkeys(names, value)
                names = []
        if names:
            raise InputError(f"{flag} {text}: give channels and values, as in ex=A,ey=B or ex,ey=A")
    return values


def _calibration(text: str) -> str | dict[str, str]:
    names, equals, path = text.partition("=")
    return dict.fromkeys(names.split(","), path) if equals and not os.path.lexists(text) else text
