import json
import os
from pathlib import Path

import pytest

from steadfit import BoundedInfluence
from steadfit.mt.job import Job, chosen_method
from steadfit.support.errors import InputError
from steadfit.survey import state
from steadfit.survey.file import read_survey
from steadfit.survey.remotes import best_remote, magnetic_runs

TWO = '[stations.A]\nfiles = "raw/A.*"\n{}\n[stations.B]\nfiles = ["raw/B.ex"]\n'
COIL = "Hz mV/nT degrees\n0.001 1 0\n1 1 0\n100 1 0\n"


@pytest.fixture
def read(tmp_path):
    folder = tmp_path / "line [1]"
    (folder / "raw").mkdir(parents=True)
    for name in ("raw/A.ex", "raw/A.hx", "raw/B.ex", "coil.txt"):
        (folder / name).write_text(COIL)

    def read(text):
        (folder / "survey.toml").write_text(text, "utf-8-sig")
        return read_survey(folder / "survey.toml")

    read.folder = folder
    return read


def test_spellings_mean_the_same(read):
    tables = read(TWO.format('remote = "B"\nrate = 8\nflip = "ex,ey"'))
    listed = read(
        '[[station]]\nname = "A"\nfile = ["raw/A.ex", "raw/A.hx"]\nremotes = ["B"]\nsample-rate = 8\n'
        'flip = ["ey", "ex"]\n[[station]]\nname = "B"\nfiles = "raw/B.ex"'
    )
    assert tables == listed
    assert [one.name for one in tables.jobs["A"].references] == ["B"]


def test_periods_and_data_are_settings_of_the_job(read):
    keys = "periods = [1, 10]\nexclude = [[22:00:00, 04:00:00], [2024-05-13, 2024-05-14T06:00:00Z]]\n"
    job = read(TWO.format(keys + "exclude-polarisation = [60, 90]")).jobs["A"]
    assert job.processing == {
        "periods": [1, 10],
        "exclude": [["22:00:00", "04:00:00"], ["2024-05-13", "2024-05-14T06:00:00+00:00"]],
        "exclude_polarisation": [60, 90],
    }
    assert state.fingerprint(job) != state.fingerprint(read(TWO.format(keys)).jobs["A"])
    with pytest.raises(InputError, match=r"(?s)A\.max_coherence: .* between.*A\.periods: .* not with a list"):
        read("[defaults]\nperiods_per_decade = 4\n" + TWO.format(keys + "max_coherence = 2"))


def test_reliable_only_is_a_setting_of_the_job(read):
    jobs = read(TWO.format("reliable_only = true")).jobs
    assert (jobs["A"].reliable_only, jobs["B"].reliable_only) == (True, False)
    assert state.fingerprint(jobs["A"]) != state.fingerprint(read(TWO.format("")).jobs["A"])


def test_defaults(read):
    jobs = read('[defaults]\nremote = "B"\ndipole = {ex = 50, ey = 50}\n' + TWO.format("dipole.EY = 48")).jobs
    assert jobs["A"].dipole_lengths == {"ex": 50, "ey": 48}
    assert (len(jobs["A"].references), len(jobs["B"].references)) == (1, 0)


def test_the_clock_key(read):
    assert read(TWO.format('clock = "Off"')).jobs["A"].processing["clock"] == "off"
    with pytest.raises(InputError, match=r"stations\.A\.clock: .*'auto' or 'off'"):
        read(TWO.format("clock = 7"))


def test_every_mistake_is_reported_with_its_key(read):
    wrong = 'remot = "B"\nmains = 55\nremote = "b"\nstart = "noon"\ncalibration = {hx = "no.txt"}'
    wrong += '\nmemory = "lots"'
    with pytest.raises(InputError) as refusal:
        read('outptu = "x"\n' + TWO.format(wrong) + '[stations.C]\nfiles = "raw/C*"\n[stations.D]')
    heading, *lines = str(refusal.value).split("\n  ")
    found = dict(line.split(": ", 1) for line in lines)
    of_a = {f"stations.A.{key}" for key in ("remot", "mains", "remote", "start", "calibration", "memory")}
    assert set(found) == {"outptu", "stations.C.files", "stations.D.files", *of_a}
    assert "9 mistakes" in heading
    assert found["stations.A.remot"].endswith("Did you mean remote?")
    assert found["stations.A.remote"].endswith("Did you mean B?")


@pytest.mark.parametrize(
    "name", ["../up", "a:b", "CON", "nul.1", "dot.", "Index", "b", "", "a\\n", "x" * 300]
)
def test_unsafe_names(read, name):
    with pytest.raises(InputError, match=r"survey\.toml: stations\."):
        read(TWO.format("") + f'[stations."{name}"]\nfiles = "raw/A.ex"')


def test_newer_versions_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="version: is 2"):
        read("version = 2\n" + TWO.format(""))
    state.Store(tmp_path, (), print)
    (tmp_path / ".steadfit/A.result.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer steadfit"):
        state.Store(tmp_path, (), print)


def test_what_changes_a_fingerprint(read, monkeypatch):
    def mark(more=""):
        return state.fingerprint(
            read(TWO.format(f'remote = "B"\ncalibration.hx = "coil.txt"\n{more}')).jobs["A"]
        )

    marks = [mark(), mark("mains = 50")]
    assert mark("threads = 3") == marks[0]
    for name in ("raw/A.hx", "raw/B.ex", "coil.txt"):
        os.utime(read.folder / name, (0, 0))
        marks.append(mark())
    monkeypatch.setattr(state, "__version__", "99")
    assert len({*marks, mark()}) == 6


def test_far_rows_is_a_key_of_the_method_bi(read):
    plain, rejecting = (read(TWO.format(key)).jobs["A"] for key in ("", 'far-rows = "reject"'))
    assert chosen_method(rejecting) == BoundedInfluence(far_rows="reject")
    assert state.fingerprint(plain) != state.fingerprint(rejecting)
    with pytest.raises(InputError, match=r"stations\.A\.far_rows: .*'weigh', 'reject', not 'drop'"):
        read(TWO.format('far_rows = "drop"'))
    with pytest.raises(InputError, match=r"stations\.A\.far_rows: .*method bi, not to mm"):
        read(TWO.format('far_rows = "reject"\nmethod = "mm"'))


def test_an_unset_far_rows_is_no_part_of_a_fingerprint(read, monkeypatch):
    monkeypatch.setattr(state, "_digest", json.dumps)
    described = json.loads(state.fingerprint(read(TWO.format("")).jobs["A"]))[0]
    assert "leverage_quantile" in described
    assert "far_rows" not in described


def test_results_beside_the_recordings_are_no_input(read):
    before = read('output = "raw"\n' + TWO.format(""))
    Path(read.folder, "raw/A.edi").write_text("")
    assert read('output = "raw"\n' + TWO.format("")) == before


def test_remote_by_overlap():
    runs = {"A": [[0, 100, 8]], "slow": [[0, 100, 1]], "early": [[-50, 40, 8]], "late": [[38, 200, 8]]}
    runs["base"] = [[42, 900, 64]]
    job = Job(files=(), name="A")
    assert best_remote(job, runs, ()) == "late"
    assert best_remote(job, runs, {"base", "early"}) == "base"
    assert best_remote(Job(files=(), name="A", window=(None, 50)), runs, {"base"}) == "early"
    assert best_remote(job, {"A": runs["A"], "after": [[100, 200, 8]]}, ()) is None


@pytest.mark.parametrize(("samples", "runs"), [("0\n0\n0\n", 0), ("0\n1\n0\n", 1)])
def test_a_station_that_recorded_a_constant_is_no_remote(tmp_path, samples, runs):
    for channel in ("hx", "hy"):
        (tmp_path / f"R.{channel}").write_text(f"# R {channel} 1 1700000000 3 nT\n{samples}")
    assert len(magnetic_runs(Job(files=(str(tmp_path / "R.*"),)))) == runs
