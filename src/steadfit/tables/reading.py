"""Tell a file's format from its first bytes, and read it."""

import io
import os
import re
from typing import IO

from steadfit.support.errors import InputError, check_choice
from steadfit.tables.cells.spellings import MARKS
from steadfit.tables.formats import labelled
from steadfit.tables.formats.compression import unpacked
from steadfit.tables.formats.decoding import as_utf8, decoded, display_name, open_bytes, peek
from steadfit.tables.formats.delimited import read_delimited
from steadfit.tables.formats.json_table import is_json, read_json
from steadfit.tables.formats.parquet import read_feather, read_parquet
from steadfit.tables.layout.grid import tidy
from steadfit.tables.table import Table

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # the second is an empty archive
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ARROW = {rb"PAR1\x15": read_parquet, rb"ARROW1\0\0|FEA1\0": read_feather}
_LABELLED = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": labelled.read_stata,  # a tag, or else a version to 115
    rb"\$FL[23]@\(#\)": labelled.read_spss,
    rb".{40}ASCII SPSS PORT FILE": labelled.read_spss_portable,
    rb"\0{12}\xc2\xea\x81\x60": labelled.read_sas,
    rb"HEADER RECORD\*{7}LIB": labelled.read_sas_transport,
}


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table in any format of docs/table-formats.md, compressed or not; "-" is standard input."""
    if decimal is not None:
        check_choice("--decimal", decimal, MARKS)
    with open_bytes(path) as stream:
        return _read(stream, display_name(path), sheet, decimal, encoding).with_labels()


def _read(
    stream: IO[bytes],
    name: str,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
    *,
    in_archive: bool = False,
) -> Table:
    head = peek(stream)
    if head.startswith((*_ZIP, _OLD_WORKBOOK)):
        from steadfit.tables.formats.workbook import read_workbook
        from steadfit.tables.formats.zipped import packed_table

        content = stream.read()
        packed = packed_table(content, name, sheet) if head.startswith(_ZIP) else None
        if packed is None:
            return tidy(read_workbook(io.BytesIO(content), name, sheet, decimal), name, decimal)
        if in_archive:
            raise InputError(f"{name}: is an archive within an archive. Unpack it first")
        member, content, sheet = packed
        name = f"{name}, file {member!r}"
        return _read(unpacked(io.BytesIO(content), name), name, sheet, decimal, encoding, in_archive=True)
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheets. Leave out --sheet")
    for signature, read_arrow in _ARROW.items():
        if re.match(signature, head):
            return read_arrow(stream.read(), name, decimal)
    for signature, read_labelled in _LABELLED.items():
        if re.match(signature, head):
            return read_labelled(stream.read(), name, decimal, encoding)
    if is_json(head):
        with decoded(stream, name, encoding) as text:
            return read_json(text.read(), name, decimal)
    return tidy(read_delimited(as_utf8(stream, name, encoding), name), name, decimal)
