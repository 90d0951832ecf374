from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import steadfit as sf

START = datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC)
ROWS = [0, 1, 2, 5, 6]
EXPECTED = [0, 1, 2, np.nan, np.nan, 5, 6]


def read(tmp_path, text, **options):
    (tmp_path / "site.txt").write_text(text)
    return sf.mt.read(tmp_path / "site.txt", **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,hx", "{t:%FT%T.%fZ},{n}"),
        ("Timestamp,hx", '"{t:%F %T.%f}",{n}'),
        ("time hx", "{t:%F %T.%f} {n}"),
        ("date time hx", "{t:%Y/%m/%d %T.%f} {n}"),
        ("Date;Time (UTC);hx", "{t:%d.%m.%Y;%T,%f};{n},0"),
        ("hx\tdatetime", "{n}\t{t:%FT06:%M:%S.%f}+02:00"),
        ("time,hx", "{s},{n}"),
        ("time (ms),hx", "{s}e3,{n}"),
    ],
)
def test_stamps_give_the_start_the_rate_and_the_gaps(tmp_path, header, row):
    times = {n: START + timedelta(seconds=n / 4) for n in ROWS}
    recording = read(
        tmp_path, "\n".join([header, *(row.format(t=t, s=t.timestamp(), n=n) for n, t in times.items())])
    )
    assert (recording.start, recording.sample_rate) == (START, 4)
    np.testing.assert_array_equal(recording["hx"], EXPECTED)


@pytest.mark.parametrize("rate", [1 / 60, 10.00064, 3, 128, 256, 150])
def test_stamps_rounded_to_milliseconds_give_the_unrounded_rate(tmp_path, rate):
    rows = (f"{1.6e9 + n / rate:.3f},{n}\n" for n in range(30_000) if n != 100)
    recording = read(tmp_path, "time,hx\n" + "".join(rows))
    assert recording.sample_rate == rate
    assert np.flatnonzero(np.isnan(recording["hx"])).tolist() == [100]


def test_elapsed_times_give_no_date(tmp_path):
    recording = read(tmp_path, "t (min),hx\n" + "".join(f"{n},{n}\n" for n in ROWS))
    assert (recording.start, recording.sample_rate) == (None, 1 / 60)
    np.testing.assert_array_equal(recording["hx"], EXPECTED)


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        ([0, 1, 1, 2], {}, "line 4: the time is not later"),
        ([0, 1, 2, 3, 4, 5, 5.6, 6.2, 6.8, 7.4], {}, "off an even spacing"),
        ([0, 1, "x", 3, 4, 5], {}, "line 4: 'x' is not a time"),
        ([0, 1, 2], {"sample_rate": 2}, "states a sample rate of 1 Hz"),
        (["01/02/2020 00:00", "01/02/2020 00:01"], {}, "line 2: .* leaves no doubt"),
    ],
)
def test_doubtful_stamps_are_refused(tmp_path, stamps, options, message):
    with pytest.raises(sf.InputError, match=message):
        read(tmp_path, "time (s),hx,hy\n" + "".join(f"{stamp},1,2\n" for stamp in stamps), **options)


def iaga(elements, rows, remark=""):
    labels = "".join(f"ABC{element}      " for element in elements)
    lines = [" Format                 IAGA-2002 |", " IAGA Code              ABC |", f" # {remark} |"]
    lines.append(f"DATE       TIME         DOY     {labels}|")
    lines += [
        f"2020-01-01 00:00:0{n}.000 001 " + "".join(f"{v:10.2f}" for v in row) for n, row in enumerate(rows)
    ]
    return "\n".join(lines) + "\n"


def test_iaga_missing_codes(tmp_path):
    recording = read(tmp_path, iaga("XYZF", [(1, 2, 88888, 88888), (99999, 4, 88888, 88888)]))
    assert (recording.station, recording.channels) == ("ABC", ("hx", "hy"))
    np.testing.assert_array_equal([recording["hx"], recording["hy"]], [[1, np.nan], [2, 4]])


@pytest.mark.parametrize(("minutes", "remark"), [(1800, ""), (1800, "DECBAS 17000"), (60, "DECBAS 17400")])
def test_iaga_hdz_points_30_degrees_east_however_d_is_counted(tmp_path, minutes, remark):
    recording = read(tmp_path, iaga("HDZF", [(20_000, minutes, 5, 0)] * 2, remark))
    turn = np.exp(1j * np.radians(recording.runs("hx")[0].azimuth or 0))
    assert (recording["hx"] + 1j * recording["hy"]) * turn == pytest.approx(20_000 * np.exp(1j * np.pi / 6))


@pytest.mark.parametrize("separator", [",", "\t"])
def test_an_empty_row_among_stamped_ones_is_no_sample(tmp_path, separator):
    text = "t (s),hx,hy\n0,1,2\n,,\n1,3,4\n2,5,6\n3,7,8\n4,9,0\n".replace(",", separator)
    assert read(tmp_path, text)["hx"].tolist() == [1, 3, 5, 7, 9]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("43904.25,1\n43904.5,2\n", "spreadsheet's days"), ('0,"1,200.5"\n1,"1,201.5"\n', "commas stand both")],
)
def test_a_spreadsheets_doubtful_numbers_are_refused(tmp_path, rows, message):
    with pytest.raises(sf.InputError, match=message):
        read(tmp_path, "time,hx\n" + rows)


@pytest.mark.parametrize("heading", ["period,zxx_re,zxx_im", "Frequency,Amplitude,Phase"])
def test_results_and_calibrations_in_the_folder_are_no_stations(tmp_path, heading):
    (tmp_path / "site.csv").write_text("t (s),hx\n0,1\n1,2\n")
    (tmp_path / "other.csv").write_text(f"{heading}\n1,2,3\n4,5,6\n")
    with pytest.warns(sf.SteadfitWarning, match="left out.*other"):
        assert sf.mt.read(tmp_path).station == "site"
