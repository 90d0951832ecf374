"""The one check that no output is an input, or another output.

Files are compared by device and inode, so links, `..` and letter case make no difference.
"""

import os
import stat
import sys
from collections.abc import Iterable
from typing import IO, Any

from steadfit.support.errors import InputError
from steadfit.support.words import printable

_Path = str | os.PathLike[str]
_Identity = tuple[int, int] | str  # the device and inode; or the real path, where there are none

_STANDARD_OUTPUT = "standard output"


def check_outputs(
    outputs: Iterable[_Path | None],
    inputs: Iterable[_Path] = (),
    *,
    prints: bool = False,
    called: str = "also an input",
) -> None:
    """Refuse an output that is the same file as an input or as another output. Nothing is changed.

    inputs: files, where "-" is standard input. They are gone through only if some output exists,
        so a generator may do costly work to find them.
    prints: whether standard output is an output too, as it is for a command.
    called: what the message calls an input.
    """
    written = [(os.fspath(path), _status(path)) for path in outputs if path is not None]
    if prints and (redirected := _stream_status(sys.stdout)):
        written.append((_STANDARD_OUTPUT, redirected))
    names: dict[_Identity, str] = {}
    existing: dict[_Identity, str] = {}
    for name, status in written:
        if (identity := _identity(name, status)) in names:
            raise InputError(
                printable(f"{name}: is the same file as the output {names[identity]}. Give each its own file")
            )
        names[identity] = name
        # The shell has emptied the file of `>` already. That of `>>` can still be protected.
        if status and (status.st_size or name != _STANDARD_OUTPUT):
            existing[identity] = name
    for source in (os.fspath(path) for path in (inputs if existing else ())):
        status = _stream_status(sys.stdin) if source == "-" else _status(source)
        if status and (output := existing.get(_identity(source, status))):
            raise InputError(
                printable(_refusal(output, "standard input" if source == "-" else source, called))
            )


def _refusal(output: str, source: str, called: str) -> str:
    if output == _STANDARD_OUTPUT:
        return f"{output}: is {called} ({source}), which would be changed. Redirect it to another file"
    alias = "" if source == output else f" ({source})"
    return f"{output}: is {called}{alias}, and would be overwritten. Give the output another name"


def _identity(path: str, status: os.stat_result | None) -> _Identity:
    """Some network drives give every file the inode 0."""
    if status and status.st_ino:
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _status(path: _Path) -> os.stat_result | None:
    """Of a regular file. The real path finds `new/../a` before the folder `new` has been made."""
    for spelling in (os.fspath, os.path.realpath):
        try:
            return _regular(os.stat(spelling(path)))  # noqa: PTH116 (Path drops a final slash)
        except OSError:
            continue
    return None


def _stream_status(stream: IO[Any] | None) -> os.stat_result | None:
    """Of the regular file that a stream is redirected to or from."""
    try:
        return _regular(os.fstat(stream.fileno())) if stream else None
    except (OSError, ValueError, AttributeError):  # it is closed, or is no file
        return None


def _regular(status: os.stat_result) -> os.stat_result | None:
    return status if stat.S_ISREG(status.st_mode) else None
