"""From what the user typed to the files that hold recordings."""

import glob
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from steadfit.mt.calibration.files import is_stationxml
from steadfit.mt.readers.archives import miniseed
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.results import is_csv_or_xml_result
from steadfit.mt.readers.discovery.formats import Reader, readers, recognise
from steadfit.mt.readers.text import channel_text, column_text
from steadfit.mt.recording import Recording
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.words import listed

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# Added to a file's name, these mark a copy of it.
COPY_SUFFIXES = (".mseed", ".miniseed", ".gz", ".bz2", ".xz")
# A pattern catches the results of an earlier run.
RESULT_SUFFIXES = (".edi", ".j", ".xml", ".zmm", ".zrr", ".zss", ".png", ".html")
MOST_LISTED = 4  # paths in a message


@dataclass(frozen=True)
class Source:
    """One station's data in one file, unread. Two paths to the same file give equal sources."""

    identity: Path
    station: str
    path: Path = field(compare=False)
    reader: Reader = field(compare=False)
    encoding: str | None = field(compare=False)

    def read(self, layout: Layout) -> Recording:
        return self.reader.read(self.path, self.station, layout, self.encoding)


def find_sources(paths: Paths, encoding: str | None = None, *, beside: Iterable[str] = ()) -> list[Source]:
    """The sources, at least one, in some files, folders and patterns.

    A copy of a file in `beside` is left out too, because the shell may split one pattern between two lists.
    """
    files = files_named(paths)
    everything = {*files, *(Path(os.path.realpath(path)) for path in beside)}
    originals = {key: path for key, path in files.items() if not _is_copy(key, everything)} or files
    formats = {identity: recognise(path) for identity, path in originals.items()}
    skipped = _not_to_read({identity: reader for identity, reader in formats.items() if reader})
    sources, unknown = [], []
    for identity, path in originals.items():
        if identity in skipped:
            continue
        if reader := formats[identity]:
            names = reader.stations(path, encoding)
            sources += [Source(identity, name, path, reader, encoding) for name in names]
        elif path.suffix.lower() not in RESULT_SUFFIXES and not is_csv_or_xml_result(path):
            unknown.append(path)
    if not sources and (bare := [(originals[key], one) for key, one in formats.items() if one]):
        raise InputError(
            f"{bare[0][0]}: belongs to a recording by {bare[0][1].DESCRIPTION}, but has no samples to read. "
            "Give the logger's whole folder"
        )
    if not sources:
        raise InputError(_unrecognised(list(originals.values())))
    if unknown:
        warn(
            Finding(
                "not-read",
                f"left out, as not a recording in a known format: {listed(unknown, MOST_LISTED)}",
            )
        )
    return sources


def recording_files(paths: Iterable[str]) -> Iterator[Path]:
    """Every recording that some paths name, of whichever station, and the files that describe it.

    Earlier results are not among them. It neither warns nor raises: `find_sources` reports a bad path.
    """
    files: list[Path] = []
    for text in paths:
        with suppress(InputError, OSError):
            files += _expanded(text)
    for path in dict.fromkeys(files):
        with suppress(InputError, OSError):
            reader = recognise(path)
            if reader or is_stationxml(path):
                yield path
            if reader and hasattr(reader, "companions"):
                # A link's companions may lie beside the link, or beside its target.
                for spelling in dict.fromkeys((path.absolute(), path.resolve())):
                    yield from reader.companions(spelling)


def _not_to_read(recordings: dict[Path, Reader]) -> set[Path]:
    """The files that describe a recording, and miniSEED named as a text file but for its extension."""
    texts = {
        path.with_suffix("") for path, reader in recordings.items() if reader in (channel_text, column_text)
    }
    skipped = {
        path for path, reader in recordings.items() if reader is miniseed and path.with_suffix("") in texts
    }
    for path, reader in recordings.items():
        skipped.update(reader.companions(path) if hasattr(reader, "companions") else ())
    return skipped


def _unrecognised(paths: list[Path]) -> str:
    if len(paths) == 1 and not paths[0].stat().st_size:
        return f"{paths[0]}: the file is empty"
    if all(map(is_stationxml, paths)):
        return f"{paths[0]}: is StationXML, which holds no samples. Put the station's miniSEED beside it"
    known = "; ".join(reader.DESCRIPTION for reader in readers())
    return f"{listed(paths, MOST_LISTED)}: not a recording in a known format. The formats are: {known}"


def _is_copy(file: Path, others: set[Path]) -> bool:
    """The recording site.csv.gz is no copy of the result site.csv."""
    if file.suffix.lower() not in COPY_SUFFIXES:
        return False
    return (original := file.with_suffix("")) in others and not is_csv_or_xml_result(original)


def files_named(paths: Paths) -> dict[Path, Path]:
    """Each file once, as it was typed, by its absolute path."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    if not given:
        raise InputError("no files were given")
    files: dict[Path, Path] = {}
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise InputError(
                f"a path is text or a Path, not {type(item).__name__}. For arrays, use mt.Recording"
            )
        try:
            files |= {file.resolve(): file for file in _expanded(os.fspath(item))}
        except OSError as error:
            raise InputError(f"{error.filename or item}: cannot be read: {error.strerror}") from error
    return files


def _expanded(text: str) -> Iterator[Path]:
    if not text:
        raise InputError("an empty path was given")
    text = os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
    # Windows shells, and quotes, leave a pattern to the program. Path.glob takes no absolute pattern.
    matches = [text] if os.path.lexists(text) else sorted(glob.glob(text))  # noqa: PTH207
    if not matches:
        cause = "no such file or folder" if glob.escape(text) == text else "no file matches this pattern"
        raise InputError(f"{text}: {cause}")
    for path in map(Path, matches):
        if path.is_dir():
            if not (inside := list(_walk(path))):
                raise InputError(f"{path}: the folder has no files")
            yield from inside
        elif path.is_file():
            yield path
        else:
            raise InputError(f"{path}: is a pipe, a device or a broken link. Save the data in a file")


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)
