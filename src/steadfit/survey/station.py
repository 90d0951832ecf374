"""A station's whole job, from its files to its outputs, apart from any command line."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from steadfit.mt.job import Job, estimate_station
from steadfit.mt.transfer import TransferFunction
from steadfit.mt.writers import renderer
from steadfit.support.atomic import check_writable, whole_file
from steadfit.support.errors import InputError
from steadfit.support.overwriting import check_outputs


@dataclass(frozen=True)
class Outputs:
    """Where a job's results go."""

    result: Path  # its extension chooses the format
    report: Path | None = None
    compare: Path | None = None  # another result, which the plot and the report draw beside ours
    prints: bool = False  # whether the caller writes to standard output too

    @property
    def picture(self) -> Path:
        """The plot, beside the result."""
        return self.result.with_suffix(".png")

    @property
    def paths(self) -> list[Path]:
        """Every file that is written."""
        return [self.result, self.picture, *([self.report] if self.report else [])]


def run(job: Job, outputs: Outputs, progress: Callable[[int, int], None] | None = None) -> TransferFunction:
    """Write every output, or leave them all as they were."""
    _check(job, outputs)

    from steadfit.plots import station, style

    comparison = station.Comparison.of(outputs.compare) if outputs.compare else None
    tf, local, remotes = estimate_station(job, inspect=outputs.report is not None, progress=progress)

    with ExitStack() as drafts:
        drafts.enter_context(whole_file(outputs.picture)).write_bytes(
            style.png(station.curves(tf, comparison))
        )
        if outputs.report:
            from steadfit.report.mt import write_report

            write_report(tf, local, drafts.enter_context(whole_file(outputs.report)), remotes, comparison)
        tf.write(outputs.result, reliable_only=job.reliable_only)
    return tf


def _check(job: Job, outputs: Outputs) -> None:
    renderer(outputs.result)
    if outputs.report and outputs.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{outputs.report}: the report is a web page, so its name must end in .html")
    for path in outputs.paths:
        check_writable(path)
    if outputs.compare:
        check_outputs(
            outputs.paths, [outputs.compare], prints=outputs.prints, called="also the result to compare"
        )
    check_outputs(outputs.paths, job.input_files(), prints=outputs.prints)
