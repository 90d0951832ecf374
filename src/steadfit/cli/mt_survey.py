"""`steadfit mt survey`: many stations from one file, on a cluster."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadfit.cli.common import Scheduler, console, print_text, say
from steadfit.support.errors import InputError
from steadfit.support.words import counted, listed
from steadfit.survey.watcher import Watcher

if TYPE_CHECKING:
    from rich.progress import TaskID

EXIT_FAILED_STATION = 1


def command(
    file: Annotated[Path, typer.Argument(metavar="SURVEY.toml", help="The stations and their settings.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="For the results, in place of the file's output."
        ),
    ] = None,
    scheduler: Scheduler = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Processes of the local cluster. Default: one a core."),
    ] = None,
) -> None:
    """Process a survey: an EDI file, a plot and a report for each station, and index.html.

    A rerun skips the stations that have not changed. If any station fails, the others go on and the exit
    status is 1. A station's keys are the flags of `steadfit mt process`. Paths start at the survey file:

    \b
        version = 1
        output = "results"
    \b
        [defaults]                  # for every station
        remote = "auto"             # by overlap; or "all", names, or "none"
        mains = 50
    \b
        [stations.BP02]
        files = "raw/BP02*"         # a file, folder or pattern, or a list
        flip = ["ex", "ey"]
    \b
        [stations.BP03]
        files = ["raw/BP03"]
        remote = "BASE"
        start = 2013-05-13T03:00:00
        azimuth = { ex = 10, ey = 100 }
    \b
        [stations.BASE]
        files = "raw/base"
        remote_only = true          # a reference, with no result of its own
    """
    from steadfit.survey.file import read_survey
    from steadfit.survey.run import run_watched
    from steadfit.survey.state import INDEX

    if scheduler and workers:
        raise InputError("--workers sizes the local cluster, which --scheduler replaces: leave one out")
    survey = read_survey(file, output)
    watcher = _Terminal()
    with watcher.bars if sys.stderr.isatty() else nullcontext():
        done = run_watched(survey, scheduler, workers, watcher, prints=True)
    results, failures = done.results, done.failures
    failed = f"; {len(failures)} failed: {listed(list(failures))}" if failures else ""
    print_text(f"Results for {counted(len(results), 'station')}{failed}. See {survey.output / INDEX}")
    if failures:
        raise typer.Exit(EXIT_FAILED_STATION)


class _Terminal(Watcher):
    """Lines on standard error, and a bar for each station that is being processed."""

    def __init__(self) -> None:
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        super().__init__()
        columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
        self.bars = Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False)
        self._shown: dict[str, TaskID | None] = {}  # None once finished

    def say(self, message: str) -> None:
        say(message)

    def warn(self, message: str) -> None:
        say(f"warning: {message}")

    def move(self, name: str, done: int, total: int) -> None:
        if name not in self._shown:
            self._shown[name] = self.bars.add_task(name, total=total)
        if (bar := self._shown[name]) is not None:
            self.bars.update(bar, completed=done)

    def finish(self, name: str) -> None:
        if (bar := self._shown.get(name)) is not None:
            self.bars.update(bar, visible=False)
        self._shown[name] = None
