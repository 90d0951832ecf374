"""Check text against the limits on line length and column count, before anything parses it."""

from collections.abc import Iterator
from typing import IO

from steadfit.support import limits

_CHUNK_BYTES = 1 << 16
_SEPARATORS = (b"\t", b";", b"|", b",")


def checked_chunks(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The rest of a stream. No line within one chunk can break a limit, so only the others are checked."""
    size = min(_CHUNK_BYTES, limits.LONGEST_LINE, limits.MOST_COLUMNS)
    line = bytearray()
    blank = 0
    while chunk := stream.read(size):
        blank = blank + len(chunk) if chunk.isspace() else 0
        limits.check_blank(blank, name)
        ends = chunk.replace(b"\r", b"\n")
        rest, has_end, _ = ends.partition(b"\n")
        line += rest
        limits.check_line(len(line), name)
        if has_end:
            _check_columns(line, name)
            line = bytearray(ends.rpartition(b"\n")[2])
        yield chunk
    _check_columns(line, name)


def check_lines(stream: IO[bytes], name: str) -> None:
    """Check the whole of a stream, which is left at its start."""
    for _ in checked_chunks(stream, name):
        pass
    stream.seek(0)


def _check_columns(line: bytearray, name: str) -> None:
    if len(line) >= limits.MOST_COLUMNS:
        bare = bytes(line).split(b'"')[::2]  # what stands outside quotes
        separators = max(sum(part.count(separator) for part in bare) for separator in _SEPARATORS)
        limits.check_shape(1, max(separators + 1, len(b'"'.join(bare).split())), name)
