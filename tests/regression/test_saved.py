import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from samples import linear

import steadfit as sf
from steadfit.regression.results.model_file import checksum

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")

X, Y = linear(0, 200, 3)
SKEWED = Y + np.exp(X[:, 0]) * np.random.default_rng(1).lognormal(size=200)
Z = X + 1j * X[::-1]
LONE = np.column_stack([X, np.arange(200) == 0])
CASES = {
    "gaussian": lambda: (sf.fit(X, Y, "ols"), X, {}),
    "skewed": lambda: (sf.fit(X, SKEWED), X, {}),
    "no intercept": lambda: (sf.fit(X, Y, "huber", intercept=False), X, {}),
    "complex": lambda: (sf.fit(Z, SKEWED + 1j * SKEWED[::-1]), Z, {}),
    "weights": lambda: (sf.fit(X, Y, weights=1 + X[:, 0] ** 2), X, {"weights": 2.0}),
    "offset": lambda: (sf.fit(X, Y, offset=X[:, 0] ** 2), X, {"offset": X[:, 1]}),
    "aliased": lambda: (sf.fit(X[:, [0, 0, 1]], Y), X, {}),
    "undetermined": lambda: (sf.fit(LONE, Y, "ols", groups=np.arange(200) // 5), LONE, {}),
    "exact": lambda: (sf.fit(X, X @ [1, 2, 3]), X, {}),
    "dask": lambda: (sf.fit(da.from_array(X, (70, 3)), da.from_array(SKEWED, 70)), X, {}),
    "named": lambda: (sf.fit(pd.DataFrame(X, columns=[*"abc"]), Y), pd.DataFrame(X, columns=[*"cab"]), {}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_model_predicts_as_the_fit_does(case, tmp_path):
    fit, new, options = CASES[case]()
    fit.save(tmp_path / "model.json")
    json.loads((tmp_path / "model.json").read_text(), parse_constant=pytest.fail)
    model, offset = sf.load(tmp_path / "model.json"), options.get("offset")
    np.testing.assert_array_equal(model.predict(new, offset=offset), fit.predict(new, offset=offset))
    for kind in ("prediction", "confidence"):
        limits = [one.predict_interval(new, 0.9, kind=kind, **options) for one in (model, fit)]
        np.testing.assert_allclose(*limits, rtol=1e-13)
    for name in ("names", "coef", "stderr", "pvalues", "scale", "dof", "n", "method"):
        np.testing.assert_array_equal(getattr(model, name), getattr(fit, name))
    np.testing.assert_array_equal(model.conf_int(), fit.conf_int())
    assert model.summary() == fit.summary(0)


@pytest.mark.parametrize("method", ["bi", "cbi"])
def test_the_file_has_no_labels_or_cells(method, tmp_path):
    frame = pd.DataFrame({"x": X[:60, 0], "y": Y[:60]}, index=[f"patient{k}" for k in range(60)])
    frame.iloc[:3, 0], frame.iloc[5, 1] = -99999, 777.25
    fit = sf.fit_formula("y ~ x", frame, method)
    fit.save(tmp_path / "model.json")
    for secret in ("patient", "-99999", "777.25"):
        assert secret in fit.summary()
        assert secret not in (tmp_path / "model.json").read_text()
    assert "far from the rest" in sf.load(tmp_path / "model.json").summary()


def _edited(text, **changes):
    content = json.loads(text)
    content["prediction"] |= changes
    return json.dumps(content | {"checksum": checksum(content)})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged: its JSON is cut short"),
        (lambda text: text.replace('"scale": ', '"scale": -'), "damaged: its values are not those"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer steadfit"),
        (lambda text: _edited(text, coef=[1.0]), "damaged: its lists differ"),
        (lambda text: _edited(text, error_law={}), "damaged: it lacks 'spread'"),
        (lambda text: "", "not a saved model"),
        (lambda text: "x,y\n1,2\n", "not a saved model"),
        (lambda text: '{"version": 1, "coef": [1]}', "not a saved model"),
    ],
)
def test_a_bad_file_gets_one_message(change, message, tmp_path):
    path = tmp_path / "model.json"
    sf.fit(X, Y, "ols").save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(sf.InputError, match=f"model.json: .*{message}"):
        sf.load(path)


def test_a_file_that_another_program_laid_out_still_loads(tmp_path):
    path, fit = tmp_path / "model.json", sf.fit(X, SKEWED)
    fit.save(path)
    text = json.dumps(json.loads(path.read_text()), sort_keys=True, indent=4).replace(".0,", ",")
    path.write_text(text, "utf-16", newline="\r\n")
    np.testing.assert_array_equal(sf.load(path).predict_interval(X), fit.predict_interval(X))
