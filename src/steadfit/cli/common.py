"""What every command shares: messages, exit codes, consoles, progress, JSON and options."""

import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadfit.cli.interrupts import EXIT_INTERRUPTED
from steadfit.support.errors import InputError, SteadfitWarning

if TYPE_CHECKING:
    from rich.console import Console

EXIT_CLOSED_PIPE = 1
EXIT_BAD_INPUT = 2

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or by number from 1."),
]
Decimal = Annotated[
    str | None,
    typer.Option("--decimal", metavar="MARK", help="The decimal mark, '.' or ',', if the file leaves doubt."),
]
Missing = Annotated[
    list[str] | None,
    typer.Option("--na", metavar="VALUES", help="Codes for a missing value, such as -999,refused."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The text encoding, such as cp1250. Default: detected."),
]
TableFile = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="Text, xlsx, Parquet, Feather, JSON, Stata, SPSS or SAS; - is standard input."
    ),
]
Formula = Annotated[
    str, typer.Argument(metavar="FORMULA", help='The model, such as "y ~ a + log(b) + C(site)".')
]
FigureFile = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="PNG", help="The figure. Default: named after FILE, in this folder."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="A running Dask scheduler to work on.")
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Seed of the random search.")]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", min=1, help="Threads to use. Default: all.")
]


def far_rows_option(heading: str) -> Any:
    """`--far-rows`, for the commands that take a method."""
    text = "For bi: weigh keeps high-leverage rows that fit, at a bounded weight; reject rejects them."
    return option("weigh|reject", f"{text} Default: weigh.", heading)


def option(metavar: str, text: str, heading: str | None = None) -> Any:
    """One that is named after its parameter, and stands in the help under `heading`."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=heading)


def say(message: str) -> None:
    """Write a line for the user on standard error, apart from the results."""
    print(_inert(message), file=sys.stderr, flush=True)


def print_text(result: str) -> None:
    """Write a result on standard output."""
    print(_inert(result))


def _inert(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot steer the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Turn bad input, warnings, Ctrl-C and a closed pipe into plain lines and exit codes."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _plain_warnings():
            try:
                yield
            finally:
                sys.stdout.flush()
    except InputError as error:
        say(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError as error:
        say(f"error: this machine has too little memory for the job. {error}".strip())
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(EXIT_CLOSED_PIPE)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    seen: set[str] = set()

    def show(message: Warning | str, *_where: Any, **_more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", SteadfitWarning)
        warnings.showwarning = show
        yield


def console(*, stderr: bool = False) -> "Console":
    """A Rich console that prints users' text as it is. Off a terminal it never wraps a table."""
    from rich.console import Console

    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=None if on_terminal else 1000
    )


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function `update(done, total)` that moves a bar on standard error.

    Where standard error is not a terminal, the description is written once and there is no bar.
    """
    if not sys.stderr.isatty():
        say(description)
        yield lambda done, total: None
        return

    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON: a complex number as {"re", "im"}, and null for what is not a finite number."""
    print(json.dumps(_plain(result), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        finite = math.isfinite(value.real) and math.isfinite(value.imag)
        return {"re": value.real, "im": value.imag} if finite else None
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
