import pytest

import steadfit as sf
from steadfit.mt.readers.discovery.stations import local_and_remotes

pytestmark = pytest.mark.filterwarnings("error")

A, B = ["raw/A.bx", "raw/A.by"], ["raw/B.bx", "raw/B.by"]


@pytest.fixture(autouse=True)
def raw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raw").mkdir()
    for name in A + B:
        (tmp_path / name).write_text(f"# {name[4]} {name[-2:]} 1 0 2 nT\n1\n2\n")
        (tmp_path / f"{name}.mseed").write_bytes(b"000001D \0\1\2")
    (tmp_path / "B.edi").write_text(">HEAD\n")
    return tmp_path / "raw"


@pytest.mark.parametrize(
    ("files", "remotes", "station"),
    [
        (A, B, None),
        (["raw/A*"], ["raw/B*"], None),
        ([*A, "raw/B.bx.mseed", "raw/B.by"], ["raw/B.bx"], None),
        (["raw"], ["raw/B.bx"], None),
        (["raw"], ["b"], None),
        (A + B, ["B.edi"], None),
        (["raw"], ["raw"], "A"),
        (["raw/A*", "./raw/A.bx"], ["raw"], None),
    ],
)
def test_every_way_of_typing_gives_the_same_two_stations(files, remotes, station):
    ours, theirs = local_and_remotes(files, remotes, station, None)
    assert [sorted(source.path.as_posix() for source in sources) for sources in (ours, *theirs)] == [A, B]


@pytest.mark.parametrize(
    ("files", "remotes", "station", "message"),
    [
        (["raw"], [], None, "2 stations: A, B. Choose one with --station"),
        (["raw"], [], "C", "no station 'C' in the files, only A, B"),
        (["raw"], ["C"], None, "no such station among A, B"),
        (["raw"], ["raw"], None, "2 stations: A, B. Choose one"),
        (A, A, None, "both the local station and the remote"),
        (["raw/C*"], [], None, "no file matches"),
        (["raw/C.bx"], [], None, "no such file"),
        (["raw/*.mseed"], [], None, "not a recording in a known format"),
    ],
)
def test_doubt_is_an_error(files, remotes, station, message):
    with pytest.raises(sf.InputError, match=message):
        local_and_remotes(files, remotes, station, None)


def test_files_of_one_name_in_two_folders_are_two_stations(tmp_path):
    for folder in ("here", "there"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "data.txt").write_text("1 2\n")
    ours, theirs = local_and_remotes(["here"], ["there"], None, None)
    assert [source.path.parent.name for source in ours + theirs[0]] == ["here", "there"]


def test_other_files_are_reported_but_earlier_results_are_not(raw):
    (raw / "A.edi").write_text(">HEAD\n>FREQ //2\n1 2\n")
    (raw / "A.log").write_text("It rained.\n")
    with pytest.warns(sf.SteadfitWarning, match=r"known format: raw.A\.log$"):
        assert sf.mt.read("raw/A*").channels == ("hx", "hy")
