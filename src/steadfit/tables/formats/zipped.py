"""A zip archive: a workbook, or a table that was packed for sending."""

import io
import re
import zipfile
from pathlib import PurePosixPath

from steadfit.support.errors import InputError, warn
from steadfit.support.limits import check_expansion
from steadfit.support.memory import check_fits
from steadfit.support.words import listed
from steadfit.tables.formats.typed import parsing

_KIND = "a workbook or a zip archive"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_PAPERS = re.compile(r"^(read_?me|licen[cs]e|codebook)\b|\.(md|pdf|docx?|rtf|html?|png|jpe?g|do|r|py)$", re.I)
_ENCRYPTED = 0x1
_CHUNK_BYTES = 1 << 20
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>(?!</c>)')
_SMALL_SHEET = 10**7  # cells
_CELL_BYTES = 40  # in calamine and in the list that it gives


def packed_table(content: bytes, name: str, chosen: str | None) -> tuple[str, bytes, str | None] | None:
    """The name and bytes of an archive's table, and `chosen` unless that named it. None for a workbook."""
    with parsing(name, _KIND), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            _check_workbook(archive, len(content), name)
            return None
        member, sheet = _choose(archive, name, chosen)
        if member.flag_bits & _ENCRYPTED:
            raise InputError(f"{name}: needs a password. Unpack it first")
        check_expansion(min(member.compress_size, len(content)), member.file_size, name)
        with archive.open(member) as stream:
            return member.filename, stream.read(member.file_size + 1), sheet


def _choose(archive: zipfile.ZipFile, name: str, chosen: str | None) -> tuple[zipfile.ZipInfo, str | None]:
    files = {
        path: member
        for member in archive.infolist()
        if not member.is_dir() and not (path := PurePosixPath(member.filename)).name.startswith(".")
    }
    tables = [path for path in files if not _PAPERS.search(path.name)] or list(files)
    named = [path for path in files if chosen in (str(path), path.name)]
    if len(named) == 1:
        return files[named[0]], None
    if not files:
        raise InputError(f"{name}: the zip archive holds no files")
    if len(tables) > 1:
        raise InputError(
            f"{name}: holds several files. Choose one with --sheet: {listed([repr(str(t)) for t in tables])}"
        )
    if others := [repr(str(path)) for path in files if path != tables[0]]:
        warn(f"{name}: {str(tables[0])!r} was read. --sheet chooses another: {listed(others)}")
    return files[tables[0]], chosen


def _check_workbook(archive: zipfile.ZipFile, size: int, name: str) -> None:
    """Each part is read through, because only its checksum verifies the size that the archive states."""
    check_expansion(size, sum(member.file_size for member in archive.infolist()), name)
    for member in archive.infolist():
        with archive.open(member) as stream:
            chunk = stream.read(_CHUNK_BYTES)
            stated = _DIMENSION.search(chunk)
            is_large = stated and _column_number(stated[1]) * int(stated[2]) > _SMALL_SHEET
            letters, rows = {b"A"}, 1
            while chunk:
                if is_large and (cells := _FILLED_CELL.findall(chunk)):
                    letters.update(letter for letter, _ in cells)
                    rows = max(rows, int(cells[-1][1]))
                chunk = stream.read(_CHUNK_BYTES)
        # A sheet is held as a full rectangle, so one stray cell far from the table can fill the memory.
        last = max(letters, key=_column_number)
        check_fits(
            rows * _column_number(last) * _CELL_BYTES,
            f"{name}: a sheet with cells as far out as column {last.decode()} and row {rows:,}",
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
