"""Run what is left of a survey."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from steadfit.kernels.threads import available_threads
from steadfit.mt.calibration.setup import calibration_files
from steadfit.mt.job import Job
from steadfit.mt.readers.discovery.sources import recording_files
from steadfit.mt.transfer import TransferFunction
from steadfit.support import cluster
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.overwriting import check_outputs
from steadfit.support.words import counted, printable
from steadfit.survey import tasks
from steadfit.survey.choice import Ranking
from steadfit.survey.file import Survey, read_survey
from steadfit.survey.remotes import Runs, best_remote, simultaneous
from steadfit.survey.state import Store, fingerprint, output_files, ranking_fingerprint, reading_fingerprint
from steadfit.survey.watcher import Watcher

NO_REMOTE = "no other station is known to have recorded at the same time, so this is a single-site estimate"
UNFINISHED = "the survey is still running, or was killed"
INTERRUPTED = "the survey was interrupted. Run it again to finish it"


@dataclass(frozen=True)
class SurveyResult:
    """By station, in the survey file's order. A result that is out of date is not among the `results`."""

    results: Mapping[str, TransferFunction]
    failures: Mapping[str, str]  # the causes


def run_survey(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> SurveyResult:
    """Process the stations of a survey file that have changed, and write their files and the index.

    `output` replaces the folder that the file names. `scheduler` is the address of a running Dask cluster;
    without it, `workers` processes are started here. A station that fails warns, and stops no other.
    """
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError(
            f"scheduler must be an address, such as cluster.scheduler_address, not {scheduler!r}"
        )
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1
    ):
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")
    if scheduler and workers:
        raise InputError("workers sizes the local cluster, which scheduler replaces: leave one out")
    survey = read_survey(Path(path), None if output is None else Path(output))
    watcher = Watcher()
    try:
        done = run_watched(survey, scheduler, workers, watcher)
    finally:
        for message in watcher.warnings:
            warn(message)
    for name, cause in done.failures.items():
        warn(f"{name}: failed: {printable(cause)}")
    return done


def run_watched(
    survey: Survey, scheduler: str | None, workers: int | None, watcher: Watcher, *, prints: bool = False
) -> SurveyResult:
    """However the run ends, the index then says how each station stands.

    `prints` is whether the caller writes to standard output too.
    """
    _protect_inputs(survey, prints)
    run = _Run(survey, scheduler, workers, watcher)
    try:
        with run.stack:
            run.process()
    except BaseException as error:
        cause = INTERRUPTED if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__
        with suppress(InputError):  # the first error is the one to report
            run.write_index(cause)
        raise
    run.write_index()
    done = run.outcome()
    for name, tf in done.results.items():
        for note in tf.notes:
            watcher.warn(f"{name}: {printable(note)}")
    return done


def _protect_inputs(survey: Survey, prints: bool) -> None:
    outputs = output_files(survey.output, survey.jobs, survey.processed)
    tables = dict.fromkeys(path for job in survey.jobs.values() for path in job.calibration_paths)
    check_outputs(outputs, [survey.path, *calibration_files(tables)], prints=prints)
    # What the survey wrote is no recording. Leaving it out spares a rerun from opening every recording.
    others = [path for path, is_ours in outputs.items() if not is_ours]
    check_outputs(others, recording_files(survey.named), prints=prints)


class _Run:
    def __init__(self, survey: Survey, scheduler: str | None, workers: int | None, watcher: Watcher) -> None:
        self.survey, self.scheduler, self.watcher = survey, scheduler, watcher
        self.store = Store(survey.output, survey.jobs, watcher.warn)
        self.wanted = survey.processed
        self.size = int(workers or min(available_threads(), len(self.wanted)))
        self.stack = ExitStack()
        self.results: dict[str, TransferFunction] = {}
        self.failures: dict[str, str] = {}

    @cached_property
    def client(self) -> Any:
        return self.stack.enter_context(
            cluster.connected(self.scheduler) if self.scheduler else cluster.local(self.size, "a survey")
        )

    def process(self) -> None:
        named = {name: self.survey.jobs[name] for name in self.wanted if name not in self.survey.automatic}
        marks = self.changed(named)
        chosen = self.with_remotes() if self.survey.automatic else {}
        marks |= self.changed(chosen)
        share = {} if self.scheduler else {"threads": max(1, available_threads() // self.size)}
        left = {
            name: replace(job, processing={**share, **job.processing})
            for name, job in (named | chosen).items()
            if name in marks and name not in self.failures
        }
        if not left:
            return
        self.watcher.say(f"Processing {counted(len(left), 'station')}")
        if any(map(self.store.earlier, left)):
            self.write_index()
        for count, (name, outcome) in enumerate(self.outcomes(tasks.estimate, left), 1):
            self.watcher.finish(name)
            self.watcher.say(f"[{count}/{len(left)}] {name}: {self.settle(name, marks[name], outcome)}")

    def changed(self, jobs: Mapping[str, Job]) -> dict[str, str]:
        """The fingerprints of the stations that need work. The others' results are taken from the store."""
        marks = {}
        for name, job in jobs.items():
            if tf := self.store.result(name, mark := fingerprint(job)):
                self.results[name] = tf
                self.watcher.say(f"{name}: unchanged, skipped")
            else:
                marks[name] = mark
        return marks

    def settle(self, name: str, mark: str, outcome: Any) -> str:
        """Store an estimate or note its failure, and say which."""
        try:
            if isinstance(outcome, tasks.Failure):
                raise InputError(outcome.cause)
            tf, files = outcome
            if name in self.survey.automatic and not tf.remote:
                self.check_remote_kept(name, None)
                tf = tf._with_findings([Finding("no-remote", NO_REMOTE), *tf.findings])
            self.store.keep_result(name, mark, tf, files)
        except InputError as error:
            self.failures[name] = str(error)
            return f"failed: {printable(error)}"
        self.results[name] = tf
        return f"done, {counted(len(tf.periods), 'period')}"

    def with_remotes(self) -> dict[str, Job]:
        """The jobs of the stations whose remote is automatic, but for those that fail here."""
        runs, jobs = self.scan(), {}
        for name in self.wanted:
            if name not in self.survey.automatic or name in self.failures:
                continue
            job = self.survey.jobs[name]
            best = best_remote(job, runs, self.survey.remote_only)
            try:
                self.check_remote_kept(name, best, unreadable=self.survey.jobs.keys() - runs.keys())
            except InputError as error:
                self.fail(name, str(error))
            else:
                names = [*simultaneous(job, runs)] if name in self.survey.several else [best] if best else []
                jobs[name] = replace(job, references=self.as_remotes(names))
        several = {name: job for name, job in jobs.items() if name in self.survey.several and job.references}
        for name, ranking in self.rankings(several).items():
            most = self.survey.several[name]
            jobs[name] = replace(
                jobs[name],
                references=self.as_remotes(sorted(ranking.usable[:most])),
                remote_choice=ranking.reasons(most),
                shared_noise=tuple(ranking.warnings),
            )
        return {name: job for name, job in jobs.items() if name not in self.failures}

    def as_remotes(self, names: Iterable[str]) -> tuple[Job, ...]:
        return tuple(replace(self.survey.jobs[name], references=()) for name in names)

    def rankings(self, jobs: Mapping[str, Job]) -> dict[str, Ranking]:
        """Of each job's references."""
        marks = {name: ranking_fingerprint(job) for name, job in jobs.items()}
        known = {name: found for name in jobs if (found := self.store.ranking(name, marks[name]))}
        if unknown := {name: job for name, job in jobs.items() if name not in known}:
            self.watcher.say(f"Comparing the possible remotes of {counted(len(unknown), 'station')}")
        for name, outcome in self.outcomes(tasks.compare, unknown):
            if isinstance(outcome, tasks.Failure):
                self.fail(name, outcome.cause)
            else:
                self.store.keep_ranking(name, marks[name], outcome)
                known[name] = outcome
        return known

    def check_remote_kept(self, name: str, remote: str | None, unreadable: Collection[str] = ()) -> None:
        """An accident to the remote must not replace a result by a poorer one."""
        earlier = self.store.earlier(name)
        if not earlier or not earlier.remote:
            return
        for lost in sorted(unreadable):
            if f", {lost}, " in f", {earlier.remote}, ":
                raise InputError(f"its remote {lost} can no longer be read: {self.failures[lost]}")
        if not remote:
            raise InputError(
                f"its earlier result has the remote {earlier.remote}, but now no station can serve as one. "
                'For a single-site estimate, write remote = "none"'
            )

    def scan(self) -> dict[str, Runs]:
        """When each readable station recorded."""
        marks = {name: reading_fingerprint(job) for name, job in self.survey.jobs.items()}
        known = {name: self.store.runs(name, mark) for name, mark in marks.items()}
        if unknown := {name: self.survey.jobs[name] for name in known if known[name] is None}:
            self.watcher.say(f"Reading the times of {counted(len(unknown), 'station')}, to choose remotes")
        for name, outcome in self.outcomes(tasks.scan, unknown):
            if not isinstance(outcome, tasks.Failure):
                self.store.keep_runs(name, marks[name], outcome)
                known[name] = outcome
            else:
                self.results.pop(name, None)
                self.fail(name, outcome.cause)
        return {name: found for name, found in known.items() if found is not None}

    def fail(self, name: str, cause: str) -> None:
        self.failures[name] = cause
        self.watcher.say(f"{name}: failed: {printable(cause)}")

    def outcomes(self, task: tasks.Task, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Any]]:
        """Without any job, no cluster is started."""
        return tasks.outcomes(self.client, task, jobs, self.watcher) if jobs else iter(())

    def outcome(self) -> SurveyResult:
        return SurveyResult(
            {name: self.results[name] for name in self.survey.jobs if name in self.results},
            {name: self.failures[name] for name in self.survey.jobs if name in self.failures},
        )

    def write_index(self, unfinished: str = UNFINISHED) -> None:
        """`unfinished` is the cause for the stations that have neither a result nor a failure yet."""
        from steadfit.report.survey import index_page

        causes = {name: unfinished for name in self.wanted if name not in self.results} | self.failures
        page = index_page(
            self.survey.name,
            self.outcome().results,
            {name: kept for name in self.wanted if name in causes and (kept := self.store.earlier(name))},
            {name: causes[name] for name in self.survey.jobs if name in causes},
            {path.name for path in self.survey.output.iterdir()},
        )
        self.store.keep_index(page.encode(errors="backslashreplace"))
