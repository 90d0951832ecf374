import bz2
import gzip
import io
import lzma
import sys

import pytest

from steadfit import InputError, SteadfitWarning
from steadfit.tables.formats.decoding import as_utf8, open_bytes, open_text

TEXT = "Größe,débit\n1.5,2\n3,4\n"


def through_stream(path, encoding=None):
    with open_text(path, encoding) as text:
        return text.read()


def whole(path, encoding=None):
    with open_bytes(path) as stream:
        return as_utf8(stream, str(path), encoding).decode()


@pytest.fixture(params=[through_stream, whole])
def read(request, tmp_path):
    def read(data, encoding=None):
        (tmp_path / "file").write_bytes(data)
        return request.param(tmp_path / "file", encoding)

    return read


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", [TEXT, "x,y\n1,2\n"])
def test_unicode_needs_no_option(read, codec, text):
    assert read(text.encode(codec)) == text


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
@pytest.mark.parametrize("text", [TEXT, "x,y\n1,2\n"])
def test_any_line_ending(read, ending, text):
    assert read(text.replace("\n", ending).encode()) == text


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_whole_and_cut_short(read, packer):
    packed = packer.compress(TEXT.encode("utf-16"))
    assert read(packed) == TEXT
    with pytest.raises(InputError, match="damaged or cut short"):
        read(packed[:-12])


@pytest.mark.parametrize(
    ("text", "codec"), [(TEXT, "cp1252"), ("температура воздуха,давление на станции\n1,2\n", "cp1251")]
)
def test_a_guessed_code_page_is_announced(read, text, codec):
    with pytest.warns(SteadfitWarning, match=f"{codec}.*--encoding"):
        assert read(text.encode(codec)) == text


def test_a_named_encoding_is_obeyed(read):
    assert read("výška,čas\n".encode("cp1250"), "cp1250") == "výška,čas\n"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (TEXT.encode("cp1252"), "utf-8", "is not utf-8 text"),
        (b"x", "klingon", "unknown encoding"),
        (b"x", "hex", "unknown encoding"),
        (bytes(range(256)), None, "binary data"),
    ],
)
def test_what_cannot_be_decoded(read, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read(data, encoding)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    assert through_stream("-") == TEXT


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        through_stream(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        through_stream(tmp_path)
