"""The table of formats, and what a reader has to provide."""

from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.recording import Recording
from steadfit.tables.formats.decoding import open_bytes

# Modules of `mt.readers`, asked in this order: the least specific comes last.
FORMATS = (
    "archives.mth5",
    "zonge.z3d",
    "phoenix.mtu5c",
    "phoenix.mtu5c_native",
    "phoenix.mtu5a",
    "metronix.ats",
    "metronix.atss",
    "archives.miniseed",
    "nims",
    "lemi.lemi423",
    "lemi.lemi424",
    "orange_box",
    "edl",
    "text.iaga2002",
    "text.channel_text",
    "text.column_text",
)
HEAD_BYTES = 1 << 15


class Reader(Protocol):
    """A module that reads one format. It imports an optional library only inside `stations` and `read`.

    It may also have a `SUFFIX`, if its files have no header, and `companions(path)`, which lists the files
    that describe one. `claims(path, head)` is asked first, where only names and neighbours tell the format.
    """

    DESCRIPTION: str

    def recognises(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes is in the format."""

    def stations(self, path: Path, encoding: str | None) -> list[str]:
        """The names of the stations in the file, found without reading its samples."""

    def read(self, path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
        """What the file holds of one of those stations."""


def readers() -> list[Reader]:
    return [cast(Reader, import_module(f"steadfit.mt.readers.{name}")) for name in FORMATS]


def recognise(path: Path) -> Reader | None:
    """The reader for a file's content, if there is one."""
    if named := [reader for reader in readers() if getattr(reader, "SUFFIX", None) == path.suffix.lower()]:
        return named[0]
    with open_bytes(path) as stream:
        head = stream.read(HEAD_BYTES)
    claimed = (reader for reader in readers() if hasattr(reader, "claims") and reader.claims(path, head))
    return next(claimed, None) or next((reader for reader in readers() if reader.recognises(head)), None)
