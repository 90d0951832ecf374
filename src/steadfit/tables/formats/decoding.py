"""Bytes to text, whatever the compression, encoding and line ending."""

import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TextIO

from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.tables.formats.compression import unpacked
from steadfit.tables.formats.lines import check_lines, checked_chunks

STANDARD_INPUT = "-"

_CHUNK_BYTES = 1 << 20
_HEAD_BYTES = 4096
# The UTF-32 marks come first, for one of them begins with a UTF-16 mark.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
# Western words have an accent here and there. Other scripts give runs of high bytes, or bytes cp1252 lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


def display_name(path: str | os.PathLike[str]) -> str:
    """What a message calls this file."""
    return "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)


@contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Open a file, or standard input for "-", as a seekable stream of decompressed bytes.

    A failure to read, inside the block too, is an `InputError`.
    """
    name = display_name(path)
    try:
        with ExitStack() as stack:
            stream: IO[bytes]
            if os.fspath(path) == STANDARD_INPUT:
                stream = io.BytesIO(sys.stdin.buffer.read())
            elif Path(path).is_dir():
                raise InputError(f"{name}: is a folder, not a file")
            else:
                stream = stack.enter_context(Path(path).open("rb"))
            if not stream.seekable():
                stream = io.BytesIO(stream.read())
            yield stack.enter_context(unpacked(stream, name))
    except FileNotFoundError as error:
        raise InputError(f"{name}: no such file") from error
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"{name}: the compressed file is damaged or cut short ({error})") from error
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from error


@contextmanager
def open_text(path: str | os.PathLike[str], encoding: str | None = None) -> Iterator[TextIO]:
    """Open a file as a seekable stream of text whose lines end in "\\n", with no byte-order mark.

    The file is never held in memory whole, unless it is a pipe. Its lines are checked against the limits,
    unless it is a JSON object, which may well be one line.
    """
    name = display_name(path)
    with open_bytes(path) as stream:
        if not peek(stream).lstrip().startswith(b"{"):
            check_lines(stream, name)
        with decoded(stream, name, encoding) as text:
            yield text


@contextmanager
def decoded(stream: IO[bytes], name: str, encoding: str | None = None) -> Iterator[TextIO]:
    """Read a stream from `open_bytes` as text, in the encoding given or the one detected."""
    codec = encoding or _detect_encoding(stream, name)
    try:
        if codecs.lookup(codec).name == "utf-8":
            codec = "utf-8-sig"
        text = io.TextIOWrapper(stream, encoding=codec, newline=None)
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252 or cp1250") from error
    try:
        with text:
            yield text
    except UnicodeError as error:
        raise InputError(
            f"{name}: is not {codec.removesuffix('-sig')} text. Name its encoding with --encoding"
        ) from error


def as_utf8(stream: IO[bytes], name: str, encoding: str | None = None) -> bytes:
    """The whole of a stream from `open_bytes`, as UTF-8 whose lines end in "\\n" and keep to the limits."""
    if encoding is None and b"\0" in (head := peek(stream)):
        encoding = _detect_encoding(io.BytesIO(head), name)  # binary data are refused as such, unread
    whole = io.BytesIO()
    whole.writelines(checked_chunks(stream, name))
    if encoding is None:
        data = whole.getvalue()
        if data.isascii() and b"\0" not in data:  # most large files, which so skip two conversions
            return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    whole.seek(0)
    with decoded(whole, name, encoding) as text:
        return text.read().encode()


def peek(stream: IO[bytes]) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _detect_encoding(stream: IO[bytes], name: str) -> str:
    head = peek(stream)
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return codec
    if b"\0" in head:
        return _unmarked_utf16(head, name)
    sample = _lines_that_are_not_utf8(stream)
    stream.seek(0)
    if not sample:
        return "utf-8"
    codec = _guess_code_page(sample)
    warn(
        Finding(
            "encoding-assumed",
            f"{name} is not UTF-8 and was read as {codec}. If its letters look wrong, give --encoding",
        )
    )
    return codec


def _unmarked_utf16(head: bytes, name: str) -> str:
    """Digits and separators in UTF-16 leave a zero in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 40:
        raise InputError(f"{name}: holds binary data, not text")
    return "utf-16-be" if even > odd else "utf-16-le"


def _lines_that_are_not_utf8(stream: IO[bytes]) -> bytes:
    """The lines with high bytes from the first chunk that is not UTF-8; nothing if the whole file is."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := stream.read(_CHUNK_BYTES):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return b"\n".join(line for line in error.object.splitlines() if not line.isascii())
    return b""


def _guess_code_page(sample: bytes) -> str:
    if not _NOT_WESTERN.search(sample):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[_WESTERN, *_OTHER_CODE_PAGES]).best()
    return best.encoding if best else "latin-1"
