"""What each release offered still works, and what it stored still opens. record.py makes the records."""

import json
import pickle
import pkgutil
import zipfile
from functools import cache
from pathlib import Path

import distributed
import numpy as np
import pytest
from numpy.testing import assert_allclose
from release import observe

import steadfit as sf
from steadfit.report.mt import write_report

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}
BY_NAME = ("KEYWORD_ONLY", "VAR_KEYWORD")

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
each_release = pytest.mark.parametrize("version", RELEASES)


def each_pickle(*beginnings):
    cases = [(version, name) for version, record in RELEASES.items() for name in record["pickles"]]
    return pytest.mark.parametrize(
        ("version", "name"), [one for one in cases if one[1].startswith(beginnings)]
    )


@cache
def stored_files(version):
    with zipfile.ZipFile(HERE / f"{version}.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def load(version, name):
    return pickle.loads(stored_files(version)[f"pickles/{name}"])[0]


@pytest.fixture
def folder(version, tmp_path, monkeypatch):
    """Work among the files that the release read and wrote."""
    monkeypatch.chdir(tmp_path)
    for name, content in stored_files(version).items():
        if not name.startswith("pickles/"):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content)


def assert_same_calls(old, new):
    """Every call that the old arguments allowed means the same to the new ones."""
    assert not old.keys() - new.keys()
    for name, arguments in old.items():
        placed = [one for one in arguments if one[1] not in BY_NAME]
        assert new[name][: len(placed)] == placed, name
        known = {one[0] for one in arguments}
        assert [one for one in new[name] if one[0] in known] == arguments, name
        added = [one for one in new[name] if one[0] not in known and not one[1].startswith("VAR")]
        assert all(default is not None for _, _, default in added), name


def test_the_version_is_no_earlier_than_a_release():
    def number(version):
        return [int(part) for part in version.split(".")[:3]]

    assert number(sf.__version__) >= max(map(number, RELEASES))


@each_release
def test_public_names_keep_their_arguments(version):
    assert_same_calls(RELEASES[version]["names"], observe.public_names())


@each_release
def test_results_keep_their_members(version, folder):
    for name, members in RELEASES[version]["members"].items():
        result = load(version, name)
        assert_same_calls(members, observe.members(result))
        assert [member for member in members if not hasattr(result, member)] == [], name


@each_release
def test_commands_keep_their_arguments_and_flags(version):
    now = observe.commands()
    for words, old in RELEASES[version]["commands"].items():
        arguments, flags = now[words]["arguments"], now[words]["flags"]
        assert arguments[: len(old["arguments"])] == old["arguments"], words
        assert {flag: flags.get(flag) for flag in old["flags"]} == old["flags"], words
        added = [*arguments[len(old["arguments"]) :], *(flags[one] for one in flags.keys() - old["flags"])]
        assert not any(one["required"] for one in added), words


@each_release
def test_outputs_keep_their_keys_and_columns(version, folder):
    now = observe.outputs()
    for command, keys in RELEASES[version]["keys"].items():
        assert not set(keys) - set(now["keys"][command]), command
    for file, columns in RELEASES[version]["columns"].items():
        assert now["columns"][file][: len(columns)] == columns, file


@each_release
def test_every_name_that_a_pickle_can_hold_resolves(version):
    for name in RELEASES[version]["pickled names"]:
        assert callable(pkgutil.resolve_name(name)), name


@each_pickle("")
def test_a_pickle_gives_the_numbers_that_it_gave(version, name, folder):
    result, expected = pickle.loads(stored_files(version)[f"pickles/{name}"])
    for one in (result, pickle.loads(pickle.dumps(result))):
        found = observe.values(one)
        for member, values in expected.items():
            assert_allclose(found[member], values, rtol=1e-9, atol=1e-12, err_msg=member)
        assert repr(one)
        if hasattr(one, "summary"):
            assert one.summary()


@each_pickle("fit", "regressor")
def test_a_stored_fit_gives_intervals_and_influence(version, name):
    fit = load(version, name)
    fit = getattr(fit, "fit_", fit)
    assert all(term in fit.summary() for term in fit.names)
    if name == "fit exact":
        return
    assert np.isfinite(sf.diagnose(fit).standardised).all()
    assert np.isfinite(sf.influence(fit, iterate="never").change).all()
    if not np.iscomplexobj(fit.coef) and fit.family is None:
        rows = observe.new_rows(fit)
        low, high = fit.predict_interval(rows, weights=np.ones(3)).T
        assert ((low < fit.predict(rows)) & (fit.predict(rows) < high)).all()
    if not np.iscomplexobj(fit.coef):
        assert_allclose(fit.conf_int().mean(axis=1), fit.coef)


@each_pickle("model")
def test_a_saved_model_predicts_what_it_did(version, name, folder):
    _, expected = pickle.loads(stored_files(version)[f"pickles/{name}"])
    found = observe.values(sf.load(f"{name}.json"))
    for member in ("coef", "scale", "predicted"):
        assert_allclose(found[member], expected[member], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("version", [one for one in RELEASES if "stored.edi" in stored_files(one)])
def test_a_written_result_is_read_back(version, folder):
    tf = load(version, "transfer function")
    for suffix in observe.RESULT_FILES:
        assert_allclose(sf.mt.read_result(f"stored{suffix}").impedance, tf.impedance, rtol=1e-3)


@each_pickle("fit formula")
def test_a_stored_fit_gives_a_report(version, name, tmp_path):
    sf.write_report(load(version, name), tmp_path / "fit.html")
    assert "soil[T.sand]" in (tmp_path / "fit.html").read_text("utf-8")


@each_release
def test_stored_influence_refits_and_stored_results_plot(version):
    assert_allclose(
        load(version, "influence").without([0, 5]).change, load(version, "deletion").change, atol=0.02
    )
    plotted = {"influence": "influence", "dd": "dd", "diagnostics": "residual_qq", "fit cbi": "dendrogram"}
    for name, plot in (plotted | {"transfer function": "resistivity"}).items():
        assert getattr(sf.plots, plot)(load(version, name)).has_data(), name


@each_pickle("recording text", "recording mapped", "recording hdf5", "simulation")
def test_a_stored_recording_is_processed(version, name, folder):
    stored, truth = load(version, name), load(version, "simulation").earth
    tf = sf.mt.process(getattr(stored, "local", stored))
    ratio = np.median(np.abs(tf.impedance[:, 0, 1] / truth.impedance(tf.periods)[:, 0, 1]))
    assert ratio == pytest.approx(1, rel=0.2)


@each_release
def test_a_stored_recording_keeps_its_gains_and_calibration(version, folder):
    stored, raw = load(version, "recording arrays"), sf.mt.read(observe.MT_FILES)
    arrays = {name: raw[name].astype(np.float32) for name in raw.channels}
    fresh = sf.mt.Recording(arrays, raw.sample_rate, raw.start, **observe.SETUP)
    assert_allclose(sf.mt.process(stored).impedance, sf.mt.process(fresh).impedance, rtol=1e-6)


@each_pickle("transfer function")
def test_a_stored_transfer_function_is_written_in_every_format(version, name, tmp_path):
    tf = load(version, name)
    assert tf.notes and tf.skipped
    assert_allclose(tf.rotated(30).rotated(-30).impedance, tf.impedance)
    for suffix in observe.RESULT_FILES:
        tf.rotated(30).write(path := tmp_path / f"site{suffix}")
        assert len(path.read_text("utf-8").splitlines()) > len(tf.periods)
    write_report(tf, load(version, "recording text"), page := tmp_path / "site.html")
    assert "may be swapped" in page.read_text("utf-8")


@each_release
def test_a_survey_redoes_an_earlier_version_s_stations_in_their_own_files(version, folder):
    results = Path("results")
    before = {path.name: path.read_bytes() for path in results.glob("A*")}
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        observe.run("mt", "survey", "survey.toml", "--scheduler", cluster.scheduler_address)
    assert {path.name for path in results.rglob("*") if path.suffix != ".json" and path.is_file()} == {
        *before,
        "index.html",
    }
    edi = (results / "A.edi").read_text("utf-8")
    assert f"steadfit {sf.__version__}" in edi
