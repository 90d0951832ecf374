"""The MTU-5C: Phoenix's own sample folders, and made-up files for what those lack."""

import json
import shutil
from fractions import Fraction

import numpy as np
import pytest
from loggers.mtu5c import STAMP, describe, header, write
from loggers.mtu5c_native import frames

import steadfit as sf
from steadfit.mt.times import instant

pytestmark = pytest.mark.filterwarnings("error::steadfit.SteadfitWarning")
UTC = STAMP - 18


@pytest.fixture
def formats(shared):
    return shared / "mt/formats"


@pytest.fixture
def described(tmp_path):
    return describe(tmp_path)


def decimated(folder, channel=1, sequence=1, count=3, version=3):
    content = header(2, version, channel, sequence, 10, 150) + np.ones(count, "<f4").tobytes()
    return write(folder, channel, sequence, "td_150", content)


def native(folder, numbers, sequence=0, version=4, **board):
    content = frames(np.arange(20 * len(numbers)) - 30, numbers).tobytes()
    return write(folder, 2, sequence, "bin", header(1, version, 2, sequence, 60, 24_000, **board) + content)


def test_the_makers_folder_reads_untouched(formats, command):
    recording = sf.mt.read(formats / "phoenix-24k")
    slow, *bursts = recording.runs("ex")
    assert (recording.channels, slow.dipole_length) == (("ex", "ey", "hx", "hy"), 100)
    # The folder's 03:24:36, less 18 leap seconds, and a second each for the early version and the filters.
    assert (slow.start, len(slow)) == (instant("2021-04-27 03:24:20"), 365 * 150)
    assert [(one.start - slow.start, len(one)) for one in bursts] == [
        (23 + 30 * n, 48_000) for n in range(12)
    ]
    assert "24000" in command("mt", "info", formats / "phoenix-24k").replace(",", "")


def test_native_counts_give_the_volts_that_the_receiver_itself_computed(formats):
    """Both recordings are of one 20 Hz sine, through different gains on E and H."""
    raw, scaled = (sf.mt.read(formats / name) for name in ("phoenix-native", "phoenix-24k"))
    assert raw.start.isoformat() == "2021-04-27T03:00:52+00:00"
    sines = [
        np.array([np.fft.rfft(one.runs(name)[-1].samples[:48_000])[40] for name in raw.channels])
        for one in (raw, scaled)
    ]
    np.testing.assert_allclose(abs(sines[0]), abs(sines[1]), rtol=0.003)
    np.testing.assert_allclose(sines[0] / sines[0][0], sines[1] / sines[1][0], rtol=0.003)


@pytest.mark.parametrize("board", [b"BCM01-I ", b"BCM03-C ", b"BCM05-A ", b"BCM05-B ", b"BCM06-A "])
@pytest.mark.parametrize("switches", [b"\x08\x02", b"\x0c\x03", b"\x18\x28", b"\x1c\x28\x00\x00\x01"])
def test_the_gains_are_those_of_mt_io(tmp_path, described, board, switches):
    peer = pytest.importorskip("mt_io.phoenix.readers.header").Header()
    path = native(tmp_path, [0], board=board, switches=switches)
    with path.open("rb") as stream:
        peer.unpack_header(stream)
    expected = (np.arange(20) - 30) * 5 / 2**23 / peer.total_circuitry_gain
    np.testing.assert_allclose(sf.mt.read(path)["hx"], expected)


@pytest.mark.parametrize(("version", "late"), [(2, 1), (3, 0)])
def test_early_versions_are_stamped_a_second_behind(tmp_path, described, version, late):
    assert sf.mt.read(decimated(tmp_path, version=version)).traces[0].start == UTC + 1 + late
    assert sf.mt.read(native(tmp_path, [0], version=version + 1)).traces[0].start == UTC + late


def test_lost_frames_are_gaps_even_where_the_counter_overflows(tmp_path, described):
    numbers = 2**28 + np.array([-2, -1, 0, 3, 4])
    recording = sf.mt.read(native(tmp_path, numbers, sequence=2**28 // 72_000, switches=b"\x00\x03"))
    assert recording.traces[0].start == UTC + Fraction(2**28 - 2, 1200)
    counts = np.insert(np.arange(100.0) - 30, 60, [np.nan] * 40)
    np.testing.assert_allclose(recording["hx"] * 2**23 / 5, counts)
    np.testing.assert_allclose(recording.traces[0].samples[17:43:2] * 2**23 / 5, counts[17:43:2])


@pytest.mark.parametrize("numbers", [[0, 2, 1, 4], [0, 1, 1], [0, 1, 10**7], [10**7]])
def test_frames_that_cannot_be_dated_are_refused(tmp_path, described, numbers):
    with pytest.raises(sf.InputError, match="is damaged"):
        sf.mt.read(native(tmp_path, numbers))


def test_a_short_file_is_refused_unless_it_is_the_last_with_samples(tmp_path, described):
    decimated(tmp_path)
    empty = decimated(tmp_path, sequence=2, count=0)
    assert len(sf.mt.read(tmp_path)["ex"]) == 3
    with pytest.raises(sf.InputError, match="no samples"):
        sf.mt.read(empty)
    decimated(tmp_path, sequence=2)
    with pytest.raises(sf.InputError, match="3 of the 1,350 samples"):
        sf.mt.read(tmp_path)


def test_empowers_corrections_come_first(tmp_path, described):
    described["chconfig"]["chans"][0]["length1"] = 150
    (tmp_path / "empower_recmeta.json").write_text(json.dumps(described))
    decimated(tmp_path)
    assert sf.mt.read(tmp_path)["ex"][0] == pytest.approx(1e6 / 200)


@pytest.mark.parametrize(
    ("part", "field", "remedy"),
    [
        ("layout", {"Azimuth": 30}, "--azimuth"),
        ("layout", {"Layout_Type": 1}, "--azimuth"),
        ("layout", {"Declination": -7.5}, "--declination"),
        ("layout", {"Length_Units": "ft"}, "--dipole"),
        ("channel", {"inverted": True}, "--flip"),
        ("channel", {"frameDrop": 4}, "lost"),
    ],
)
def test_a_field_that_is_not_used_is_reported_if_it_is_set(tmp_path, described, part, field, remedy):
    fields = described["layout"] if part == "layout" else described["chconfig"]["chans"][0]
    decimated(tmp_path)
    fields.update(dict.fromkeys(field, 0))
    (tmp_path / "recmeta.json").write_text(json.dumps(described))
    sf.mt.read(tmp_path)
    fields.update(field)
    (tmp_path / "recmeta.json").write_text(json.dumps(described))
    with pytest.warns(sf.SteadfitWarning, match=f"{next(iter(field))} = .* not used.*{remedy}"):
        sf.mt.read(tmp_path)


def test_a_dipole_planned_in_another_direction_is_reported(formats, tmp_path):
    folder = shutil.copytree(
        next((formats / "phoenix").iterdir()), tmp_path / "a", copy_function=shutil.copyfile
    )
    config = json.loads((folder / "config.json").read_text())
    config["config"][0]["chanconfig"][0]["dipole"].update(PosEast=50, NegEast=-50)
    (folder / "config.json").write_text(json.dumps(config))
    with pytest.warns(sf.SteadfitWarning, match="--azimuth ex=45"):
        sf.mt.read(folder)


def test_a_spare_input_is_left_out(tmp_path, described):
    described["channel_map"]["mapping"].append({"idx": 5, "tag": "H4"})
    (tmp_path / "recmeta.json").write_text(json.dumps(described))
    decimated(tmp_path)
    decimated(tmp_path, channel=5)
    with pytest.warns(sf.SteadfitWarning, match="holds H4"):
        assert sf.mt.read(tmp_path).channels == ("ex",)
