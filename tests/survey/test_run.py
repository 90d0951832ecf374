"""What a rerun keeps. The tasks run in this process; tests/cli/test_mt_survey.py has real workers."""

import json
import subprocess
import sys
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import steadfit as sf
from steadfit.mt.job import estimate_station
from steadfit.mt.sounding import SkippedPeriod
from steadfit.report import survey as index
from steadfit.survey import encoding, run, tasks
from steadfit.survey.state import Store

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
RESULTS = Path("results")


def describe(remote="R", more=""):
    Path("survey.toml").write_text(
        f'[stations.A]\nfiles = "A.*"\nremote = "{remote}"\n{more}\n'
        '[stations.R]\nfiles = "R.*"\nremote_only = true\n'
    )


def files():
    return {path.name: path.read_bytes() for path in RESULTS.glob("A.*")}


def out_of_date():
    page = (RESULTS / "index.html").read_text()
    return page if "A.edi" in page.partition("Out of date")[2] else ""


@pytest.fixture(autouse=True)
def station(tmp_path, monkeypatch):
    def outcomes(self, task, jobs):
        for name, job in jobs.items():
            try:
                if task is not tasks.estimate:
                    yield name, task(job, print)
                else:
                    content = repr(job).encode()
                    yield name, (estimate_station(job)[0], dict.fromkeys((".edi", ".png", ".html"), content))
            except sf.InputError as error:
                yield name, tasks.Failure(str(error))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run._Run, "outcomes", outcomes)
    for figure in ("pseudosections", "reliability"):
        monkeypatch.setattr(index, figure, lambda stations: None)
    monkeypatch.setattr(index.Picture, "of", lambda *_, wide: index.Picture("", "", wide))
    made = sf.mt.simulate(1024, noise=0.05)
    for name, recording in (("A", made.local), ("R", made.remote)):
        for channel in recording.channels:
            header = f"{name} {channel} 8 1700000000 1024 {'mV/km' if channel[0] == 'e' else 'nT'}"
            np.savetxt(f"{name}.{channel}", recording[channel], header=header)
    describe()


def test_a_skipped_station_has_the_same_transfer_function(monkeypatch, capsys):
    first = sf.run_survey("survey.toml").results["A"]
    monkeypatch.delattr(run._Run, "outcomes")
    again = sf.run_survey("survey.toml").results["A"]
    assert type(again) is sf.mt.TransferFunction
    for one in fields(first):
        np.testing.assert_equal(getattr(again, one.name), getattr(first, one.name))
    assert capsys.readouterr() == ("", "")
    gappy = replace(first, impedance=first.impedance * np.nan, skipped=(SkippedPeriod(1, "x"),))
    back = encoding.decoded(json.loads(json.dumps(encoding.encoded(gappy))))
    assert back.skipped == gappy.skipped
    assert np.isnan(back.impedance).all()


@pytest.mark.parametrize("remote", ["R", "auto", "all"])
def test_a_cut_off_remote_loses_nothing(remote):
    describe(remote)
    sf.run_survey("survey.toml")
    before, whole = files(), Path("R.hx").read_bytes()
    Path("R.hx").write_bytes(whole[:20])
    for _ in range(2):
        with pytest.warns(sf.SteadfitWarning, match="A: failed"):
            done = sf.run_survey("survey.toml")
        assert not done.results
        assert "remote R" in done.failures["A"]
        assert files() == before
        assert "R.hx" in out_of_date()
    Path("R.hx").write_bytes(whole)
    assert sf.run_survey("survey.toml").results["A"].remote == "R"
    assert not out_of_date()


def test_a_remote_that_went_flat_leaves_no_single_site_result():
    describe("auto")
    sf.run_survey("survey.toml")
    np.savetxt("R.hx", np.zeros(1024), header="R hx 8 1700000000 1024 nT")
    assert 'remote = "none"' in sf.run_survey("survey.toml").failures["A"]
    describe("none")
    assert sf.run_survey("survey.toml").results["A"].remote is None


def copy_remote(name):
    for channel in ("hx", "hy"):
        Path(f"{name}.{channel}").write_text(Path(f"R.{channel}").read_text().replace("R", name, 1))
    with Path("survey.toml").open("a") as stream:
        stream.write(f'[stations.{name}]\nfiles = "{name}.h?"\nremote_only = true\n')


def test_all_remotes_are_chosen_again_when_the_survey_changes(monkeypatch):
    describe("all")
    assert sf.run_survey("survey.toml").results["A"].remote == "R"
    copy_remote("S")
    assert sf.run_survey("survey.toml").results["A"].remote == "R, S"
    monkeypatch.setattr(tasks, "rank", None)  # the comparison is stored
    text = Path("survey.toml").read_text()
    Path("survey.toml").write_text(f"[defaults]\nmax_remotes = 1\n{text}")
    tf = sf.run_survey("survey.toml").results["A"]
    assert tf.remote == "R"
    assert "is not used, as max_remotes is 1" in tf.settings["remote_choice"]
    assert tf.settings["remote_choice"] in (RESULTS / "index.html").read_text()
    monkeypatch.setattr(Store, "keep_result", None)  # and so is the result
    assert sf.run_survey("survey.toml").results["A"].settings == tf.settings


def test_one_of_several_remotes_that_is_cut_off_loses_nothing():
    describe("all")
    copy_remote("S")
    sf.run_survey("survey.toml")
    before = files()
    Path("S.hx").write_bytes(Path("S.hx").read_bytes()[:20])
    assert "remote S can no longer be read" in sf.run_survey("survey.toml").failures["A"]
    assert files() == before


def test_a_station_named_all_is_the_remote():
    describe("all")
    copy_remote("all")
    assert sf.run_survey("survey.toml").results["A"].remote == "all"


@pytest.mark.parametrize("count", ["0", "2.0", "true", '"3"'])
def test_max_remotes_is_a_count(count):
    describe("all", f"max_remotes = {count}")
    with pytest.raises(sf.InputError, match="max_remotes: must be a whole number"):
        sf.run_survey("survey.toml")


def test_users_files_are_kept_under_names_of_their_own():
    RESULTS.mkdir()
    (RESULTS / "index.html").write_text("my page")
    for number in (1, 2):  # without a record, and then with one
        (RESULTS / "A.edi").write_text(f"mine {number}")
        with pytest.warns(sf.SteadfitWarning, match=f"kept as A.edited-{number}.edi"):
            sf.run_survey("survey.toml")
    kept = {path.name: path.read_text() for path in RESULTS.glob("*edited*")}
    assert kept == {"A.edited-1.edi": "mine 1", "A.edited-2.edi": "mine 2", "index.edited-1.html": "my page"}


def test_a_failed_write_changes_no_file(monkeypatch):
    def locked(path, target, move=Path.replace):
        if path.suffix == ".part" and Path(target).name == "A.edi":
            raise PermissionError(13, "in use")
        return move(path, target)

    sf.run_survey("survey.toml")
    (RESULTS / "A.png").write_text("mine")
    before = files()
    describe(more="seed = 1")
    monkeypatch.setattr(Path, "replace", locked)
    assert "in use" in sf.run_survey("survey.toml").failures["A"]
    assert files() == before
    assert "in use" in out_of_date()


@pytest.mark.parametrize("remote", ["R", "auto"])
@pytest.mark.parametrize(
    ("error", "cause"), [(KeyboardInterrupt(), "interrupted"), (sf.InputError("was lost"), "was lost")]
)
def test_a_stopped_survey_shows_what_is_out_of_date(monkeypatch, remote, error, cause):
    def stop(*_):
        raise error

    sf.run_survey("survey.toml")
    before = files()
    describe(remote, "seed = 1")
    monkeypatch.setattr(run._Run, "outcomes", stop)
    with pytest.raises(type(error)):
        sf.run_survey("survey.toml")
    assert files() == before
    assert cause in out_of_date()


def test_a_script_needs_no_main_guard_and_no_main_thread():
    Path("R.hx").write_text("broken")
    Path("script.py").write_text(
        "import asyncio, os, threading, steadfit as sf\n"
        "print('begun')\n"
        "os.environ['OMP_NUM_THREADS'] = '3'\n"
        "async def cell():\n"
        "    print(*sf.run_survey('survey.toml', workers=1).failures, os.environ['OMP_NUM_THREADS'])\n"
        "thread = threading.Thread(target=asyncio.run, args=[cell()])\n"
        "thread.start()\n"
        "thread.join()\n"
    )
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert ended.stdout == "begun\nA 3\n", ended.stderr
    assert "remote R" in (RESULTS / "index.html").read_text()


def test_the_state_of_the_first_release_is_understood():
    with zipfile.ZipFile(Path(__file__).parents[1] / "release" / "0.1.0.zip") as archive:
        archive.extractall(members=[one for one in archive.namelist() if not one.startswith("pickles")])
    (RESULTS / "A.edi").write_text("mine")
    before, whole = files(), Path("raw/R.hx").read_bytes()
    Path("raw/R.hx").write_bytes(whole[:20])
    assert "remote R can no longer be read" in sf.run_survey("survey.toml").failures["A"]
    assert files() == before
    assert "R.hx" in out_of_date()
    Path("raw/R.hx").write_bytes(whole)
    assert sf.run_survey("survey.toml").results["A"].remote == "R"
    assert {path.name: path.read_text() for path in RESULTS.glob("*edited*")} == {"A.edited-1.edi": "mine"}
