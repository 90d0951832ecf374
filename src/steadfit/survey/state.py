"""The folder of results, and the record of what they were made from."""

import hashlib
import itertools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from steadfit import __version__
from steadfit.mt.job import Job
from steadfit.mt.readers.archives import stationxml
from steadfit.mt.summary import Summary
from steadfit.mt.transfer import TransferFunction
from steadfit.support.atomic import check_writable, whole_file
from steadfit.support.errors import InputError
from steadfit.survey.choice import Ranking
from steadfit.survey.encoding import decoded, encoded
from steadfit.survey.remotes import Runs

VERSION = 1
INDEX = "index.html"
SUFFIXES = (".edi", ".png", ".html")
_RECORDS = ".steadfit"
_INDEX_TITLE = b"<title>Magnetotelluric survey: "
_DRAFT = re.compile(r"\..+\.(edi|png|html|json)\.[0-9a-f]{8}\.part")  # as `whole_file` names them


def fingerprint(job: Job) -> str:
    """It changes with the version, a setting, or the size or time of any file that is read."""
    settings = {key: value for key, value in job.processing.items() if key != "threads"}
    described = asdict(replace(job, references=(), processing=settings))
    if job.far_rows is None:  # so that a record made without this key stays valid
        del described["far_rows"]
    remotes = [reading_fingerprint(one) for one in job.references]
    tables = job.calibration_paths
    paths = [
        one for path in map(Path, tables) for one in (sorted(path.iterdir()) if path.is_dir() else [path])
    ]
    return _digest([described, reading_fingerprint(job), remotes, [*map(_stamp, paths)]])


def ranking_fingerprint(job: Job) -> str:
    """Of what decides how a station's references compare."""
    times = [job.window, job.processing.get("exclude")]
    return _digest([times, [*map(reading_fingerprint, (job, *job.references))]])


def reading_fingerprint(job: Job) -> str:
    """Of what decides the samples that a station gives as a remote."""
    files = [Path(file) for file in job.files]
    # Readers find these descriptions for themselves.
    beside = {file.with_suffix(".json") for file in files}
    beside |= {folder / "recmeta.json" for file in files for folder in file.parents[:2]}
    for suffix, theirs in ((".ats", "*.[xX][mM][lL]"), (".txt", "*.[iI][nN][fF]")):
        folders = {file.parent for file in files if file.suffix.lower() == suffix}
        beside |= {one for folder in folders for one in folder.glob(theirs) if _describes(one)}
    beside |= {
        one for folder in {file.resolve().parent for file in files} for one in stationxml.beside(folder)
    }
    stamps = [*map(_stamp, [*files, *sorted(filter(Path.is_file, beside))])]
    return _digest([__version__, job.name, job.station, job.columns, job.sample_rate, job.encoding, stamps])


def _describes(path: Path) -> bool:
    """A survey's own results may be XML too, and lie beside its recordings."""
    return path.suffix.lower() != ".xml" or (
        os.access(path, os.R_OK) and b"<ats_data_file" in path.read_bytes()
    )


def _stamp(path: Path) -> list[Any]:
    try:
        status = path.stat()
    except OSError:  # reading it will fail that station, and no other
        return [str(path)]
    return [str(path), status.st_size, status.st_mtime_ns]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def output_files(folder: Path, stations: Iterable[str], processed: Iterable[str]) -> dict[Path, bool]:
    """Every file that a survey may replace or remove, and whether it is as the survey wrote it."""
    records = folder / _RECORDS
    pages = [(name, "result", SUFFIXES) for name in processed]
    files: dict[Path, bool] = {}
    for name, kind, suffixes in [*pages, (Path(INDEX).stem, "page", (Path(INDEX).suffix,))]:
        record = _read(path := records / f"{name}.{kind}.json")
        files[path] = bool(record)
        hashes = record["files"] if isinstance(record.get("files"), dict) else {}
        for suffix in suffixes:
            path = folder / f"{name}{suffix}"
            files[path] = suffix in hashes and hashes[suffix] == _hash_of(path)
    for name, kind in itertools.product(stations, ("runs", "ranking")):
        path = records / f"{name}.{kind}.json"
        files[path] = bool(_read(path))
    with _changing():
        drafts = [*folder.glob(".*.part"), *records.glob(".*.part")]
    return files | {path: False for path in drafts if _DRAFT.fullmatch(path.name)}


class Store:
    """A station is done once its record is written, which is after its files. Nothing is ever deleted."""

    def __init__(self, folder: Path, stations: Iterable[str], warn: Callable[[str], None]) -> None:
        self.folder, self._records = folder, folder / _RECORDS
        self._stations, self._warn = {name.casefold() for name in stations}, warn
        with _changing():
            self._records.mkdir(parents=True, exist_ok=True)
            check_writable(folder / INDEX)
            for path in self._records.glob("*.json"):
                _read(path)  # a newer record stops the survey before anything is touched
            for path in (*folder.iterdir(), *self._records.iterdir()):
                if _DRAFT.fullmatch(path.name):
                    path.unlink()

    def result(self, name: str, mark: str) -> TransferFunction | None:
        """The station's result, if it was made under this fingerprint and its files are as written."""
        record = _read(self._record(name, "result"))
        if record.get("fingerprint") != mark:
            return None
        found = {suffix: _hash_of(self.folder / f"{name}{suffix}") for suffix in SUFFIXES}
        return decoded(record.get("transfer", {})) if record.get("files") == found else None

    def earlier(self, name: str) -> Summary | None:
        """The station's last result, whatever it was made from."""
        try:
            return Summary(**_read(self._record(name, "result"))["summary"])
        except (KeyError, TypeError):
            return None

    def keep_result(self, name: str, mark: str, tf: TransferFunction, files: Mapping[str, bytes]) -> None:
        record = self._record(name, "result")
        facts = {"fingerprint": mark, "summary": asdict(Summary.of(tf)), "transfer": encoded(tf)}
        self._replace(name, files, _read(record).get("files"), record, facts)

    def keep_index(self, page: bytes) -> None:
        index = self.folder / INDEX
        record = self._record(index.stem, "page")
        written = _read(record).get("files")
        with _changing():
            # Version 0.1 kept no record of its index.
            if not written and index.is_file() and _INDEX_TITLE in index.read_bytes():
                written = {index.suffix: _hash_of(index)}
        self._replace(index.stem, {index.suffix: page}, written, record, {})

    def _replace(
        self, name: str, files: Mapping[str, bytes], written: Any, record: Path, facts: Mapping[str, Any]
    ) -> None:
        """Replace all the files and then their record, or none. `written` has the hashes of our last ones."""
        ours = written if isinstance(written, dict) else {}
        hashes = {suffix: _hash(content) for suffix, content in files.items()}
        kept = {}
        with _changing(), ExitStack() as undo:
            with ExitStack() as drafts:  # they take their places in the reverse order
                _draft(drafts, record, _as_json(files=hashes, **facts))
                for suffix, content in files.items():
                    check_writable(path := self.folder / f"{name}{suffix}")
                    _draft(drafts, path, content)
                    if not os.path.lexists(path):
                        undo.callback(path.unlink, missing_ok=True)
                    elif (found := _hash_of(path)) and found in (ours.get(suffix), hashes[suffix]):
                        undo.callback(_restore, path, path.read_bytes())
                    else:
                        kept[path] = self._free_name(path)
                for path, aside in kept.items():
                    undo.callback(path.rename(aside).replace, path)
            undo.pop_all()
        for path, aside in kept.items():
            self._warn(f"{path} was edited, or is not from this survey. It is kept as {aside.name}")

    def _free_name(self, path: Path) -> Path:
        """One that no file has, and no station will take."""
        names = (path.with_stem(f"{path.stem}.edited-{number}") for number in itertools.count(1))
        return next(
            one for one in names if not os.path.lexists(one) and one.stem.casefold() not in self._stations
        )

    def runs(self, name: str, mark: str) -> Runs | None:
        """When the station recorded, if that was found under this fingerprint."""
        record = _read(self._record(name, "runs"))
        return record.get("runs") if record.get("fingerprint") == mark else None

    def keep_runs(self, name: str, mark: str, runs: Runs) -> None:
        with whole_file(self._record(name, "runs")) as draft:
            draft.write_bytes(_as_json(fingerprint=mark, runs=runs))

    def ranking(self, name: str, mark: str) -> Ranking | None:
        """Of the station's candidates, if it was made under this fingerprint."""
        record = _read(self._record(name, "ranking"))
        try:
            return Ranking(**record["ranking"]) if record["fingerprint"] == mark else None
        except (KeyError, TypeError):
            return None

    def keep_ranking(self, name: str, mark: str, ranking: Ranking) -> None:
        with whole_file(self._record(name, "ranking")) as draft:
            draft.write_bytes(_as_json(fingerprint=mark, ranking=asdict(ranking)))

    def _record(self, name: str, kind: str) -> Path:
        return self._records / f"{name}.{kind}.json"


@contextmanager
def _changing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from error


def _draft(drafts: ExitStack, path: Path, content: bytes) -> None:
    drafts.enter_context(whole_file(path)).write_bytes(content)


def _restore(path: Path, content: bytes) -> None:
    if _hash_of(path) != _hash(content):
        with whole_file(path) as draft:
            draft.write_bytes(content)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _hash_of(path: Path) -> str | None:
    """None for a file that is missing or cannot be read."""
    try:
        return _hash(path.read_bytes())
    except OSError:
        return None


def _as_json(**record: Any) -> bytes:
    return json.dumps({"version": VERSION, **record}).encode()


def _read(path: Path) -> dict[str, Any]:
    """A record that is missing or damaged is empty, so its work is done again."""
    try:
        record = dict(json.loads(path.read_bytes()))
        version = int(record["version"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version > VERSION:
        raise InputError(
            f"{path}: has version {version}, from a newer steadfit. Install it, or choose another folder"
        )
    return record
