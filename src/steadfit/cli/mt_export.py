"""`steadfit mt export`: results to ModEM's data file, or to another format."""

from pathlib import Path
from typing import Annotated

import typer

from steadfit.cli.common import option, print_text
from steadfit.support.errors import InputError
from steadfit.support.overwriting import check_outputs
from steadfit.support.words import Table, counted

MODEM = "For ModEM"


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Results, or folders of them such as a survey's output."),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help=".dat for ModEM; or .edi, .j, .xml, .zmm, .zrr, .csv."
        ),
    ],
    rotate: Annotated[
        float | None, option("DEGREES", "The x axis, east of north. Default: 0 for ModEM, else as it is.")
    ] = None,
    reliable_only: Annotated[
        bool, typer.Option("--reliable-only", help="Leave out unreliable periods, as for ModEM by default.")
    ] = False,
    periods: Annotated[
        str | None,
        option("LIST", "Seconds, such as 1,10,100. Default: those that the stations share.", MODEM),
    ] = None,
    periods_per_decade: Annotated[
        float | None, option("N", "In place of a list. Default, if the stations' periods differ: 5.", MODEM)
    ] = None,
    error_floor: Annotated[
        float, option("SHARE", "Of |Zxy| for the row ex, and of |Zyx| for ey.", MODEM)
    ] = 0.05,
    tipper_floor: Annotated[float, option("SIZE", "The tipper's least error.", MODEM)] = 0.03,
    origin: Annotated[
        str | None, option("LAT,LON", "Where X and Y are 0. Default: the middle of the stations.", MODEM)
    ] = None,
    topography: Annotated[
        bool, typer.Option("--topography", help="Z is minus the elevation, and not 0.", rich_help_panel=MODEM)
    ] = False,
    keep_unreliable: Annotated[
        bool, typer.Option("--keep-unreliable", help="Write unreliable periods too.", rich_help_panel=MODEM)
    ] = False,
) -> None:
    """Write many results as one ModEM data file, or convert one.

    It reads EDI, J, EMTF XML and Z-files from any program, and steadfit's CSV.

    \b
        steadfit mt export results/ -o data.dat
        steadfit mt export site.edi -o site.xml
    """
    from steadfit.mt.export import export, result_files

    check_outputs([output], result_files(files), prints=True)
    written = export(
        files,
        output,
        rotate=rotate,
        periods=_numbers(periods, "--periods"),
        periods_per_decade=periods_per_decade,
        error_floor=error_floor,
        tipper_floor=tipper_floor,
        origin=_numbers(origin, "--origin"),
        topography=topography,
        keep_unreliable=keep_unreliable,
        reliable_only=reliable_only,
    )
    rows = [[name, str(len(own)), f"{own[0]:.4g}", f"{own[-1]:.4g}"] for name, own in written.items()]
    count = len({period for own in written.values() for period in own})
    title = f"Wrote {output}: {counted(len(written), 'station')}, {counted(count, 'period')}"
    print_text("\n".join(Table(title, [["Station", "Periods", "From (s)", "To (s)"], *rows]).lines()))


def _numbers(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}") from None
