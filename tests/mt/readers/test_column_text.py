import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadfit as sf
from steadfit.mt.readers.common import numbers

ROWS = "1.5 -2.25\n300 4.5\n5 6\n7 8\n"
HX, HY = [1.5, 300, 5, 7], [-2.25, 4.5, 6, 8]


def read(folder, content, **options):
    path = folder / "site.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return sf.mt.read(path, **{"columns": "hx,hy", "sample_rate": 1} | options)


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.strip(),
        ROWS.replace(" ", ","),
        ROWS.replace(" ", ", "),
        ROWS.replace(" ", "\t"),
        ROWS.replace(" ", ",").replace("\n", ",\n"),
        ROWS.replace(" ", "\t").replace("\n", "\t\n"),
        ROWS.replace(".", ","),
        ROWS.replace(".", ",").replace(" ", ";"),
        ROWS.replace("\n", "\r"),
        ROWS.replace("300", "3.0D+02"),
        ROWS.replace("\n", "\n\n"),
        ROWS + "# the end\n\x1a",
        "Site 12, north\n" + ROWS,
        "Recorded in 2013\n\n% by a logger\nhx hy\n" + ROWS,
        '"1.5","-2.25"\n"300","4.5"\n"5","6"\n"7","8"\n',
        ROWS.encode("utf-8-sig"),
        ROWS.encode("utf-16"),
        ROWS.encode("utf-16-be"),
        gzip.compress(ROWS.encode(), mtime=0),
    ],
)
def test_every_way_of_saving_gives_the_same_samples(tmp_path, content):
    recording = read(tmp_path, content)
    assert (recording["hx"].tolist(), recording["hy"].tolist()) == (HX, HY)


@pytest.mark.parametrize("header", ["Bx (pT)\tBy [nT]", "# hx_pT hy"])
def test_a_row_of_names_gives_channels_and_units(tmp_path, header):
    recording = read(tmp_path, f"{header}\n{ROWS}", columns=None)
    assert recording["hx"] * 1000 == pytest.approx(HX)
    assert recording["hy"].tolist() == HY


def test_a_windows_code_page_is_decoded_as_for_tables(tmp_path):
    with pytest.warns(sf.SteadfitWarning, match="read as cp1252"):
        recording = read(tmp_path, f"Bx (µT)\tBy (µT)\r\n{ROWS}".encode("cp1252"), columns=None)
    assert recording["hx"] / 1000 == pytest.approx(HX)


def test_columns_that_contradict_the_names_win_with_a_warning(tmp_path):
    with pytest.warns(sf.SteadfitWarning, match="names its columns hy,hx"):
        assert read(tmp_path, "hy hx\n" + ROWS)["hx"].tolist() == HX


def test_an_unread_time_column_is_reported(tmp_path):
    with pytest.warns(sf.SteadfitWarning, match="'time' was not read"):
        assert read(tmp_path, "time,hx,hy\n00:01,1,2\n00:02,3,4\n", columns=None)["hy"].tolist() == [2, 4]


def test_a_named_column_with_no_values_is_all_missing(tmp_path):
    assert np.isnan(read(tmp_path, "hx,hy\n1,\n2,\n", columns=None)["hy"]).tolist() == [True, True]


def test_skip_flip_and_start(tmp_path):
    recording = read(tmp_path, ROWS, columns="-,ex", flip=["Ex"], start="2020-01-01")
    assert (recording.channels, recording.start.year) == (("ex",), 2020)
    assert (-recording["ex"]).tolist() == HY


@pytest.mark.parametrize("gap", ["NA,NA", ",", "nan,nan", "#N/A,#N/A", "#DIV/0!,"])
@pytest.mark.parametrize("place", [0, 2])
def test_a_missing_row_keeps_its_place_in_time(tmp_path, gap, place):
    rows = [f"{n},{n}" for n in range(8)]
    rows[place] = gap
    expected = np.where(np.arange(8) == place, np.nan, np.arange(8))
    np.testing.assert_array_equal(read(tmp_path, "\n".join(rows))["hy"], expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ROWS * 50 + "9", {}, "line 201: has 1 values"),
        (ROWS * 50 + "9 oops\n", {}, "line 201, column 2: 'oops'"),
        (ROWS * 50 + "inf 9\n", {}, "line 201, column 1: 'inf'"),
        ("hx hy\n1.5 2.x\n" + ROWS, {}, "line 2, column 2: '2.x'"),
        ("1,234\t5\n" * 4, {}, "decimals or thousands"),
        (ROWS, {"columns": None}, "--columns"),
        (ROWS, {"columns": "hx,hy,hz"}, "has 2 columns, but 3 were named"),
        (ROWS, {"columns": "hx,bx"}, "hx twice"),
        (ROWS, {"columns": "hx,hq"}, "'hq' is not a channel"),
        (ROWS, {"sample_rate": None}, "--rate"),
        (ROWS, {"flip": "ex"}, "ex cannot be flipped"),
        ("", {}, "is empty"),
        ("Dear reader,\nno numbers here.\n", {}, "not a recording"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, content, options, message):
    monkeypatch.setattr(numbers, "CHUNK_CHARACTERS", 100)
    with pytest.raises(sf.InputError, match=message):
        read(tmp_path, content, **options)


def test_bare_files_take_their_channel_from_their_name(tmp_path):
    (tmp_path / "A1.bx").write_text("1,5\n2,5\n")
    (tmp_path / "A1_hy.txt").write_text("3\n4\n")
    recording = sf.mt.read(tmp_path, sample_rate=1)
    assert (recording.station, recording["hx"].tolist(), recording["hy"].tolist()) == (
        "A1",
        [1.5, 2.5],
        [3, 4],
    )
    (tmp_path / "A1.ex").write_text("3\n")
    with pytest.raises(sf.InputError, match="no times to align them"):
        sf.mt.read(tmp_path, sample_rate=1)


def test_egberts_file_equals_numpys_reading(shared):
    path = shared / "mt/egbert/test1.asc"
    recording = sf.mt.read(path, columns="hx,hy,hz,ex,ey", sample_rate=1)
    np.testing.assert_array_equal(recording["ex"], np.loadtxt(path)[:, 3])


PIECES = [
    "1",
    "2.5",
    "-",
    ",",
    ";",
    " ",
    "\t",
    "\n",
    "\n1 2\n",
    "\r",
    "#",
    "hx",
    "nan",
    "e9",
    '"',
    "\0",
    "é",
    "\f",
]


@pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
@settings(max_examples=300)
@given(
    st.sampled_from(["", "hx hy\n", "# A hx ", "# A hx 1 0 2 nT\n", ROWS]),
    st.lists(st.sampled_from(PIECES), max_size=20).map("".join),
    st.sampled_from([None, "hx", "hx,hy"]),
)
def test_any_text_gives_samples_or_an_input_error(tmp_path, head, rest, columns):
    with suppress(sf.InputError):
        recording = read(tmp_path, head + rest, columns=columns)
        assert not np.isinf(recording[recording.channels[0]]).any()


@pytest.mark.parametrize("head", ["hx hy\npT uT\n", "hx hy\n[pT] [uT]\n", "# hx hy\n# (pT) (uT)\n"])
def test_a_row_of_units_is_read(tmp_path, head):
    recording = read(tmp_path, head + ROWS)
    np.testing.assert_allclose(recording["hx"], np.multiply(HX, 1e-3))
    np.testing.assert_allclose(recording["hy"], np.multiply(HY, 1e3))


def test_units_that_fit_no_columns_draw_a_warning(tmp_path):
    with pytest.warns(sf.SteadfitWarning, match="were not read"):
        read(tmp_path, "hx hy\nboth pT or uT\n" + ROWS)
