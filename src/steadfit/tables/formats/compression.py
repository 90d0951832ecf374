"""Decompress gzip, bzip2 and xz streams, within the limit on their expanded size."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from typing import IO, Any

from steadfit.support.limits import check_expansion

_BUFFER_BYTES = 1 << 16
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


def unpacked(stream: IO[bytes], name: str) -> IO[bytes]:
    """The stream itself, unless it is compressed. What is unpacked can be read on, or from its start."""
    head = stream.read(max(map(len, _DECOMPRESSORS)))
    stream.seek(0)
    for signature, decompress in _DECOMPRESSORS.items():
        if head.startswith(signature):
            return io.BufferedReader(_Expanding(stream, decompress(stream), name), _BUFFER_BYTES)
    return stream


class _Expanding(io.RawIOBase):
    """Counts the bytes as they come, for these formats state no size that can be relied on."""

    def __init__(self, packed: IO[bytes], plain: io.BufferedIOBase, source: str) -> None:
        self._packed, self._plain, self._source = packed, plain, source

    def readinto(self, buffer: Any) -> int:
        size = self._plain.readinto(buffer)
        check_expansion(self._packed.tell(), self._plain.tell(), self._source)
        return size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._plain.seek(offset, whence)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._plain.close()
        super().close()
