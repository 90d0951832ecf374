"""Predictions that the fitted rows do not determine, and splines beyond their knots."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import steadfit as sf
from steadfit.regression.results.model_file import checksum

pytestmark = pytest.mark.filterwarnings("ignore:Left out as collinear")

MEANS = {
    ("clay", "rye"): 12,
    ("clay", "wheat"): 20,
    ("loam", "oat"): 10,
    ("loam", "rye"): 11,
    ("loam", "wheat"): 9,
}
CELLS = {"soil": ["clay", "clay", "loam"], "crop": ["wheat", "oat", "oat"]}


def field(order=("oat", "rye", "wheat")):
    random = np.random.default_rng(0)
    rows = [(*cell, mean + random.normal(0, 0.5)) for cell, mean in MEANS.items() for _ in range(30)]
    table = pd.DataFrame(rows, columns=["soil", "crop", "y"])
    return table.assign(crop=pd.Categorical(table.crop, order))


def quietly(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return function(*arguments)


def stored(fit, folder):
    fit.save(folder / "model.json")
    model = sf.load(folder / "model.json")
    return fit, model, pickle.loads(pickle.dumps(fit)), pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("family", [None, "gamma"])
@pytest.mark.parametrize("order", [("oat", "rye", "wheat"), ("wheat", "rye", "oat")])
def test_an_empty_cell_has_no_prediction(order, family, tmp_path):
    for model in stored(sf.fit_formula("y ~ soil * crop", field(order), family=family), tmp_path):
        with pytest.warns(sf.SteadfitWarning, match=r"1 row \(the first is number 2\): not estimable"):
            assert model.predict(CELLS) == pytest.approx([20, np.nan, 10], abs=0.3, nan_ok=True)
        for kind in ("prediction", "confidence"):
            with pytest.warns(sf.SteadfitWarning, match="not estimable"):
                limits = model.predict_interval(CELLS, kind=kind)
            assert np.isnan(limits).tolist() == [[False] * 2, [True] * 2, [False] * 2]


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e6, 1), (0, 1e-12), (0, 1e12), (0, 1j + 1)])
def test_only_rows_that_break_the_collinearity_are_refused(shift, unit, intercept):
    random = np.random.default_rng(1)
    a, b, c = random.normal(size=(3, 260))
    a[0], b[250:] = 1e7, 1e3 * b[250:]
    X = np.column_stack([a + shift, b * unit, (a + shift) / 3 + b / 7, c])
    y = b + c + random.normal(size=260)
    fit, smaller = (sf.fit(x[:200], y[:200], "ols", intercept) for x in (X, X[:, [0, 1, 3]]))
    assert len(fit.aliased) == 1
    np.testing.assert_allclose(
        quietly(fit.predict, X), smaller.predict(X[:, [0, 1, 3]]), rtol=1e-5, atol=1e-6
    )
    X[5, 2] += 0.01 if intercept or not shift else 10
    X[6, 0] = np.nan
    with pytest.warns(sf.SteadfitWarning, match="for 1 row .* x3 was collinear"):
        assert np.flatnonzero(np.isnan(fit.predict(X))).tolist() == [5, 6]


def test_a_constant_column_and_dask_arrays():
    da = pytest.importorskip("dask.array")
    X = np.column_stack([np.arange(60.0), np.full(60, 0.1)])
    fit = sf.fit(da.from_array(X, chunks=(25, 2)), X[:, 0] + np.sin(X[:, 0]), "ols")
    with pytest.warns(sf.SteadfitWarning, match="not estimable"):
        assert np.isnan(fit.predict([[1, 0.3 / 3], [1, 0.2]])).tolist() == [False, True]


def test_a_model_without_the_relations_predicts_every_row(tmp_path):
    path = tmp_path / "model.json"
    sf.fit_formula("y ~ soil * crop", field()).save(path)
    content = json.loads(path.read_text())
    del content["prediction"]["collinearity"]
    path.write_text(json.dumps(content | {"checksum": checksum(content)}))
    assert np.isfinite(quietly(sf.load(path).predict, CELLS)).all()


@pytest.mark.parametrize("term", ["bs(x, df=6)", "ns(log(x), df=4) * z"])
def test_a_spline_warns_once_beyond_its_knots(term, tmp_path):
    random = np.random.default_rng(6)
    x, z = random.uniform(1, 10, (2, 200))
    fit = sf.fit_formula(f"y ~ {term}", {"x": x, "z": z, "y": np.sqrt(x) + random.normal(0, 0.1, 200)})
    for model in stored(fit, tmp_path):
        assert quietly(model.predict, {"x": x, "z": z}) == pytest.approx(fit.fitted)
        for method in (model.predict, model.predict_interval):
            with pytest.warns(sf.SteadfitWarning, match="in 2 rows: .* beyond its boundary knots") as caught:
                assert np.isfinite(method({"x": [0.5, 5, 20], "z": [1, 1, 1]})).all()
            assert len(caught) == 1
