"""A result pickles as states alone, and comes back whole."""

import copy
import dataclasses
import io
import pickle
import pickletools
import subprocess
import sys
from collections.abc import Mapping
from functools import partial

import distributed
import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pickling import cases
from release import record
from sklearn import config_context
from sklearn.base import clone

import steadfit as sf
from steadfit import pickling
from steadfit.core.data.rows import MemoryRows
from steadfit.survey.run import SurveyResult

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")

SMALL, LARGE, ON_DASK = cases.in_memory(120), cases.in_memory(40_000), cases.on_dask(10_000)


class Settings(sf.M):
    """A user's own."""


def our_globals(content):
    """Those that loading it asks for. No other text of the pickle may be one of our modules either."""
    found = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}:{name}")
            return super().find_class(module, name)

    Watcher(io.BytesIO(content)).load()
    texts = {text for _, text, _ in pickletools.genops(content) if isinstance(text, str)}
    assert {text.split()[0] for text in texts if text.startswith("steadfit.")} == {"steadfit.pickling"}
    return {name for name in found if name.startswith("steadfit")}


def assert_same(one, other, place="result"):
    """In every field, however deep. An outcome's gaps serve only a new fit's notes, and are not stored."""
    assert type(one) is type(other), place
    if dataclasses.is_dataclass(one):
        for name in {field.name for field in dataclasses.fields(one)} - {"gaps"}:
            assert_same(getattr(one, name), getattr(other, name), f"{place}.{name}")
    elif isinstance(one, MemoryRows):
        assert_same(one.blocks, other.blocks, place)
    elif isinstance(one, partial):
        assert_same((one.func, one.args, one.keywords), (other.func, other.args, other.keywords), place)
    elif isinstance(one, Mapping):
        assert_same(list(one.items()), list(other.items()), place)
    elif isinstance(one, tuple | list):
        for at, pair in enumerate(zip(one, other, strict=True)):
            assert_same(*pair, f"{place}[{at}]")
    elif hasattr(one, "get_params"):
        assert_same(vars(one), vars(other), place)
    elif isinstance(one, np.ndarray):
        assert_array_equal(one, other, place, strict=True)
        assert one.flags.writeable or not other.flags.writeable or "._source" in place, place
    else:
        np.testing.assert_equal(one, other, place)


def check(result, protocol=4):
    content = pickle.dumps(result, protocol)
    assert our_globals(content) == {"steadfit.pickling:restore"}
    assert_same(result, back := pickle.loads(content))
    return back


def test_every_kind_of_result_names_only_the_entry_point(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = record.regressions()[0] | record.recordings()
    fit = results["fit formula"]
    results |= {
        "settings": [fit._source.settings, sf.GM(), sf.M("hampel"), sf.CBI(initial_support=[0, 1, 2])],
        "survey": SurveyResult({"A": results["transfer function"]}, {"B": "no files"}),
        "plane": sf.robust_cov(np.arange(60.0).reshape(20, 3)),
        "unfitted": sf.sklearn.RobustRegressor(sf.MM()),
    }
    for result in results.values():
        for protocol in (0, 2, 4, 5):
            check(result, protocol)
        assert_same(result, copy.deepcopy(result))
        assert_same(result, copy.copy(result))


@pytest.mark.parametrize("name", SMALL)
def test_a_fit_comes_back_whole(name):
    fit = SMALL[name]()
    back = check(fit)
    assert back.summary() == fit.summary()
    np.testing.assert_equal(cases.numbers(back), cases.numbers(fit))


@pytest.mark.parametrize("name", ["bi", "lts", "schweppe", "poisson bi", "groups", "aliased", "skewed"])
def test_a_sampled_fit_comes_back_whole(name):
    fit = LARGE[name]()
    assert fit._source.estimate.outcome.problem.is_sampled
    check(fit)


def test_a_fit_of_a_frame_keeps_its_labels():
    table = cases.table(50)
    frame = pd.DataFrame({name: table[name] for name in ("y", "w", "soil")}, [f"r{i}" for i in range(50)])
    assert check(sf.fit_formula("y ~ w + soil", frame)).labels[3] == "r3"


def test_a_saved_model_keeps_its_distribution_of_errors(tmp_path):
    cases.in_memory(2000)["skewed"]().save(tmp_path / "model.json")
    assert check(sf.load(tmp_path / "model.json"))._rule.error_distribution


@pytest.mark.parametrize("name", ON_DASK)
def test_a_fit_of_dask_arrays_names_only_the_entry_point(name):
    fit = ON_DASK[name]()
    content = pickle.dumps(fit)
    assert our_globals(content) == {"steadfit.pickling:restore"}
    back = pickle.loads(pickle.dumps(pickle.loads(content)))
    assert back.summary(None) == fit.summary(None)
    np.testing.assert_equal(cases.numbers(back), cases.numbers(fit))


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("n", [3000, 40_000])
def test_the_data_are_stored_once(n, missing):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(n, 20)), rng.normal(size=n)
    y[0] = np.nan if missing else 0
    fit = sf.fit(X, y)
    size = len(pickle.dumps(fit))
    assert size < 1.75 * X.nbytes
    assert len(pickle.dumps((X, fit, dataclasses.replace(fit, notes=())))) < size + X.nbytes / 2


def test_a_fit_whose_arrays_were_changed_still_knows_it():
    table = cases.table(300)
    fit = sf.fit(table["X"], table["skewed"])
    X, back = pickle.loads(pickle.dumps((table["X"], fit)))
    X[:], table["X"][:] = 0, 1
    for one in (back, pickle.loads(pickle.dumps(fit))):
        assert_allclose(one.predict_interval([[1, 1]]), fit.predict_interval([[1, 1]]))
        with pytest.raises(sf.InputError, match="have been changed"):
            sf.influence(one)


def test_copies_replacements_and_joblib(tmp_path):
    fit = SMALL["formula"]()
    assert copy.copy(fit)._source is fit._source
    assert not np.shares_memory(copy.deepcopy(fit).coef, fit.coef)
    assert check(dataclasses.replace(check(fit), notes=("mine",))).notes == ("mine",)
    joblib.dump(fit, tmp_path / "fit")
    for mode in (None, "r"):
        back = joblib.load(tmp_path / "fit", mmap_mode=mode)
        assert_allclose(sf.influence(back).change, sf.influence(fit).change)


def test_an_estimator_keeps_what_scikit_learn_attaches():
    table = cases.table(80)
    with config_context(enable_metadata_routing=True):
        model = sf.sklearn.RobustClassifier(sf.M()).set_fit_request(sample_weight=True)
        back = pickle.loads(pickle.dumps(clone(model).fit(table["X"], table["binomial"])))
        assert back.get_metadata_routing().fit.requests == {"sample_weight": True}
    assert back.method == sf.M()
    assert back.predict(table["X"]).shape == (80,)


def test_a_user_s_subclass_keeps_its_type():
    for back in (pickle.loads(pickle.dumps(Settings("hampel"))), copy.copy(Settings("hampel"))):
        assert back == Settings("hampel")


def test_a_new_process_opens_a_pickle_without_importing_anything():
    fit = SMALL["poisson bi"]()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    assert subprocess.check_output(
        [sys.executable, "-c", code], input=pickle.dumps(fit)
    ).decode().strip() == repr(fit)


def test_fits_go_to_workers_and_back():
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        fit, lazy = SMALL["formula"](), ON_DASK["bi"]()
        assert_same(fit, client.submit(copy.copy, fit).result(timeout=60))
        scattered = client.scatter(lazy, hash=False)
        assert client.submit(repr, scattered).result(timeout=60) == repr(lazy)
        for future in (scattered, client.submit(copy.copy, lazy)):
            assert_array_equal(future.result(timeout=60).weights, lazy.weights)


def test_the_entry_point_is_where_pickles_look_for_it():
    assert pickling.restore.__module__ == "steadfit.pickling"
    assert pickling.restore("m", 1, {"loss": "hampel", "tuning": None, "scale": "mad"}) == sf.M("hampel")
