"""Read a survey file, and report all of its mistakes at once."""

import glob
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from steadfit.mt.calibration.setup import Setup
from steadfit.mt.job import Job
from steadfit.mt.times import instant
from steadfit.regression.options import configured_method
from steadfit.support.errors import InputError
from steadfit.support.words import counted, printable
from steadfit.survey import keys
from steadfit.survey.state import INDEX, SUFFIXES
from steadfit.tables.formats.decoding import open_text

VERSION = 1
AUTO, ALL = ("auto",), ("all",)
MAX_REMOTES = 3
LONGEST_NAME = 100  # bytes; a draft's name is longer still
TOP_KEYS = ("version", "name", "output", "defaults", "stations", "station")
_UNSAFE = re.compile(
    r'[<>:"/\\|?*]|^[. ]|[. ]$|^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|$)', re.IGNORECASE
)


@dataclass(frozen=True)
class Survey:
    """The stations by name, in the file's order."""

    name: str
    output: Path
    jobs: Mapping[str, Job]  # with their named remotes
    remote_only: frozenset[str]
    automatic: frozenset[str]  # those whose remote is still to be chosen
    several: Mapping[str, int]  # those of them that take all, with the most that each may use
    path: Path  # of the survey file
    named: tuple[str, ...] = field(compare=False)  # every file that `files` or `remote` names, results too

    @property
    def processed(self) -> list[str]:
        """The stations that get a result."""
        return [name for name in self.jobs if name not in self.remote_only]


def read_survey(path: Path, output: Path | None = None) -> Survey:
    """`output` replaces the folder that the file names."""
    with open_text(path) as stream:
        try:
            content = tomllib.loads(stream.read())
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path}: is not valid TOML: {error}. Text needs quotes, and paths take /"
            ) from error
    version = content.get("version", VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: version: must be {VERSION}, not {version!r}")
    if version > VERSION:
        raise InputError(
            f"{path}: version: is {version}, but this steadfit reads {VERSION}. Install a newer one"
        )
    reader = _Reader(path)
    survey = reader.survey(content, output)
    if len(mistakes := list(map(printable, reader.mistakes))) == 1:
        raise InputError(f"{path}: {mistakes[0]}")
    if mistakes:
        raise InputError("\n  ".join([f"{path} has {counted(len(mistakes), 'mistake')}:", *mistakes]))
    return survey


class _Reader:
    def __init__(self, path: Path) -> None:
        self.given, self.path, self.folder = path, path.absolute(), path.absolute().parent
        self.mistakes: dict[str, None] = {}  # a mistake in the defaults is met at every station
        self.calibrations: dict[str, set[Path]] = {}

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.note(key, str(error))

    def note(self, key: str, mistake: str) -> None:
        self.mistakes[f"{key}: {mistake}"] = None

    def survey(self, content: dict[str, Any], output: Path | None) -> Survey:
        for key in content:
            if key not in TOP_KEYS:
                hint = keys.suggestion(key, TOP_KEYS) or " A setting for all stations goes under [defaults]."
                self.note(key, f"is not a key of a survey.{hint}")
        words = {"name": self.folder.resolve().name or self.path.stem, "output": "results"}
        for key, default in words.items():
            with self.at(key):
                words[key] = keys.text(content.get(key, default))
        output = output or Path(keys.located(words["output"], self.folder))
        defaults = self.values("defaults", content.get("defaults", {}))
        tables = self.tables(content)
        settings, jobs = {}, {}
        for name, table in tables.items():
            own = self.values(f"stations.{name}", table)
            settings[name] = values = defaults | own
            for key in keys.BY_CHANNEL.keys() & own.keys() & defaults.keys():
                values[key] = defaults[key] | own[key]
            if "files" not in values and not any(
                one.startswith((f"stations.{name}.file", "defaults.file")) for one in self.mistakes
            ):
                self.note(f"stations.{name}.files", f'is missing. Give it as in files = "raw/{name}*"')
            jobs[name] = self.job(name, values, output, {key: _place(name, key, own) for key in values})
        remote_only = frozenset(name for name in jobs if settings[name].get("remote_only"))
        # A station or a path that is named "all" keeps that meaning.
        taken = ALL[0] in jobs or os.path.lexists(self.folder / ALL[0])
        asked = {name: settings[name].get("remote") for name in jobs if name not in remote_only}
        several = {
            name: settings[name].get("max_remotes", MAX_REMOTES)
            for name in asked
            if asked[name] == ALL and not taken
        }
        automatic = frozenset(name for name in asked if asked[name] == AUTO or name in several)
        if jobs and len(remote_only) == len(jobs):
            self.note("stations", "all are remote_only, so there is nothing to process")
        linked = dict(jobs)
        for name in (one for one in jobs if one not in automatic):
            inherited = not any(keys.canonical(key) == "remote" for key in tables[name])
            with self.at("defaults.remote" if inherited else f"stations.{name}.remote"):
                remotes = [one for one in settings[name].get("remote", ()) if not (inherited and one == name)]
                if name not in remote_only:
                    found = tuple(self.remote(one, jobs[name], jobs) for one in sorted(set(remotes)))
                    linked[name] = replace(jobs[name], references=found)
        named = [file for values in settings.values() for file in values.get("files", ())]
        named += [file for job in linked.values() for file in job.recording_paths]
        return Survey(
            words["name"],
            output,
            linked,
            remote_only,
            automatic,
            several,
            self.given,
            (*dict.fromkeys(named),),
        )

    def tables(self, content: dict[str, Any]) -> dict[str, dict[str, Any]]:
        entries: list[tuple[str, Any, Any]] = []
        for key in ("stations", "station"):
            given = content.get(key, {})
            if isinstance(given, dict):
                entries += [(f"{key}.{name}", name, table) for name, table in given.items()]
            elif isinstance(given, list):
                entries += [(f"{key}[{number}]", None, table) for number, table in enumerate(given, 1)]
            else:
                self.note(key, "must be tables, as in [stations.NAME]")
        if not entries:
            self.note("stations", "there are none. Give each a table [stations.NAME] with its files")
        tables, taken = {}, set()
        for place, name, table in entries:
            with self.at(place):
                if not isinstance(table, dict):
                    raise InputError("must be a table, as in [stations.NAME], with the files below it")
                name = _checked_name(table.pop("name", None) if name is None else name)
                if name.casefold() in taken:
                    raise InputError(
                        f"another station is named {name}. Letter case does not tell files apart"
                    )
                taken.add(name.casefold())
                tables[name] = table
        return tables

    def values(self, place: str, table: Any) -> dict[str, Any]:
        values: dict[str, Any] = {}
        if not isinstance(table, dict):
            self.note(place, f"must be a table, [{place}]")
            return values
        for key, value in table.items():
            with self.at(f"{place}.{key}"):
                if (known := keys.canonical(key)) in values:
                    raise InputError(f"means the same as {known}, which is given too. Leave one out")
                values[known] = keys.checked(known, value, self.folder)
        return values

    def job(self, name: str, values: dict[str, Any], output: Path, places: dict[str, str]) -> Job:
        renamed = {"rate": "sample_rate", "rotate": "rotation", **keys.BY_CHANNEL}
        apart = ("files", "remote", "max_remotes", "remote_only", "start", "end", *keys.PROCESSING)
        job = Job(
            files=(),
            name=name,
            window=(values.get("start"), values.get("end")),
            processing={key: values[key] for key in keys.PROCESSING if key in values},
            **{renamed.get(key, key): value for key, value in values.items() if key not in apart},
        )
        for key in ("leverage_quantile", "far_rows"):
            if key in values:
                with self.at(places[key]):
                    configured_method(job.method, **{key: values[key]})
        for pair in (keys.PERIODS, ("min_coherence", "max_coherence")):
            if all(key in values for key in pair):
                with self.at(max(places[key] for key in pair)):  # the station's, if it has one of them
                    keys.check_together({key: values[key] for key in pair})
        if "start" in values and "end" in values and instant(values["end"]) <= instant(values["start"]):
            self.note(places["end"], f"must come after the start, {values['start']}")
        spare = {self.path.resolve(), output.resolve() / INDEX}
        if job.calibration:
            with self.at(places["calibration"]):
                if (shared := repr((job.calibration, job.encoding))) not in self.calibrations:
                    setup = Setup.checked(calibration=job.calibration, encoding=job.encoding)
                    self.calibrations[shared] = setup.files
                spare |= self.calibrations[shared]
        results = output.resolve()
        files = [
            file
            for file in values.get("files", ())
            if (real := Path(file).resolve()) not in spare
            and not (real.parent == results and real.suffix in SUFFIXES)
        ]
        if "files" in values and not files:
            self.note(places["files"], "names no recording")
        return replace(job, files=tuple(files))

    def remote(self, word: str, local: Job, jobs: Mapping[str, Job]) -> Job:
        """A station of the survey, or else files that are laid out as the local station's."""
        if word == local.name:
            raise InputError('a station cannot be its own remote. For a single site, write remote = "none"')
        if word in jobs:
            return jobs[word]
        if glob.escape(word) == word and not os.path.lexists(keys.located(word, self.folder)):
            hint = keys.suggestion(word, [one for one in (*jobs, *AUTO, *ALL) if one != word])
            raise InputError(f"there is no station or file {word!r}.{hint}")
        return Job(
            files=keys.expanded([word], self.folder),
            columns=local.remote_columns or local.columns,
            sample_rate=local.sample_rate,
            encoding=local.encoding,
        )


def _place(name: str, key: str, own: Mapping[str, Any]) -> str:
    return f"stations.{name}.{key}" if key in own else f"defaults.{key}"


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError('needs a name in quotes, as in name = "BP02"')
    if _UNSAFE.search(name) or not name.isprintable() or len(name.encode()) > LONGEST_NAME:
        raise InputError(f"{name!r} cannot be a file's name on every system. Use letters, digits, - and _")
    if name.casefold() in (Path(INDEX).stem, *AUTO, "none"):
        raise InputError(f"the name {name} has another meaning in a survey. Choose a different one")
    return name
