"""`steadfit mt process`: recordings to an EDI file and a plot."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadfit.cli.common import Encoding, Seed, Threads, progress, say

if TYPE_CHECKING:
    from steadfit.mt.transfer import TransferFunction

LARGEST_PLAIN = 1e6  # larger figures get an exponent


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="The station's files, or a folder that holds them.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="SITE.edi", help="The file to write. The plot goes beside it, as PNG."
        ),
    ],
    remote: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="The remote's files or folder, or the name of a station in FILE."),
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The station to process, if the files hold several.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="A text file's columns, as in hx,hy,hz,ex,ey; - skips one."),
    ] = None,
    remote_columns: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The remote's columns, if they differ.")
    ] = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The sample rate, such as 8 or 1/60, if the files do not state it."),
    ] = None,
    flip: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Local channels to reverse, as in ex,ey.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(metavar="NAME", help="The estimator: bi (bounded influence), thomson, huber, ols, ..."),
    ] = "bi",
    encoding: Encoding = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Estimate a station's impedance and tipper, and write an EDI file and a plot.

    Example: steadfit mt process raw/BP02* --remote raw/BP03* -o BP02.edi
    """
    from steadfit.core.atomic import check_writable, whole_file
    from steadfit.mt.process import process
    from steadfit.mt.readers.layout import Layout
    from steadfit.mt.readers.stations import load, local_and_remote
    from steadfit.mt.writers import renderer
    from steadfit.regression.fitting import resolve_method

    estimator = resolve_method(method)
    renderer(output)
    picture = output.with_suffix(".png")
    check_writable(output)
    check_writable(picture)
    layout = Layout.checked(columns=columns, sample_rate=rate, flip=",".join(flip or ()))
    # The remote's signs cancel in the estimate, so it is never flipped.
    remote_layout = Layout.checked(columns=remote_columns or columns, sample_rate=rate)

    ours, theirs = local_and_remote(files, remote or [], station, encoding)
    local, reference = load(ours, layout), load(theirs, remote_layout) if theirs else None
    with progress(f"Processing {local.station}") as update:
        tf = process(local, reference, estimator, seed=seed, threads=threads, progress=update)
    if layout.flip:
        tf = replace(tf, settings={**tf.settings, "flip": ",".join(sorted(layout.flip))})

    from steadfit.plots import style, transfer

    with whole_file(picture) as draft:
        draft.write_bytes(style.png(transfer.transfer_function(tf)))
        tf.write(output)
    print("\n".join([_heading(tf), "", *_table(tf), "", *_footnotes(tf)]))
    say(f"Wrote {output} and {picture}")


def _heading(tf: "TransferFunction") -> str:
    reference = f"remote reference {tf.remote}" if tf.remote else "single site"
    span = f", {tf.start:%Y-%m-%d %H:%M:%S} to {tf.end:%Y-%m-%d %H:%M:%S} UTC" if tf.start else ""
    heading = f"{tf.station}, {reference}{span}"
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in heading)


def _table(tf: "TransferFunction") -> list[str]:
    columns = [["period", *map(_figure, tf.periods)]]
    if tf.impedance is not None:
        for mode, (row, column) in {"xy": (0, 1), "yx": (1, 0)}.items():
            columns += [
                [f"rho_{mode}", *map(_figure, tf.resistivity[:, row, column])],
                ["se", *(_figure(error, digits=2) for error in tf.resistivity_stderr[:, row, column])],
                [f"phase_{mode}", *(f"{angle:.1f}" for angle in tf.phase[:, row, column])],
                ["se", *(f"{error:.1f}" for error in tf.phase_stderr[:, row, column])],
            ]
    if tf.tipper is not None:
        for name, values in zip(("|Tx|", "|Ty|"), tf.tipper.T, strict=True):
            columns.append([name, *(f"{abs(value):.3f}" for value in values)])
    outputs = ("hz",) if tf.impedance is None else ("ex", "ey")
    for name, shares in {"coh": tf.coherence, "kept": tf.kept}.items():
        rows = zip(*(shares[channel] for channel in outputs), strict=True)
        columns.append([name, *(f"{min(row):.2f}" for row in rows)])
    aligned = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
    return ["  ".join(line) for line in zip(*aligned, strict=True)]


def _footnotes(tf: "TransferFunction") -> list[str]:
    whose = "hz" if tf.impedance is None else "the lower of ex and ey"
    return [
        "Period in s, rho in ohm-m, phase in degrees; se is one standard error.",
        f"coh is the squared coherence and kept the share of the data kept, for {whose}.",
        *(f"Left out {one.period:.4g} s: {one.cause}" for one in tf.skipped),
    ]


def _figure(value: float, digits: int = 4) -> str:
    """So many significant digits, with an exponent only for the very large and the very small."""
    text = f"{value:#.{digits}g}"
    return f"{float(text):.0f}" if 10 ** (digits - 1) <= float(text) < LARGEST_PLAIN else text
