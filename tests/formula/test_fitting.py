import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

import steadfit as sf


@pytest.mark.parametrize(
    "formula",
    ["y ~ a + np.log(b) + C(k)", "np.sqrt(b) ~ f*a + g", "y ~ 0 + f + a", "y ~ bs(b, df=5) + g", "y ~ 1"],
)
def test_weighted_least_squares_equals_statsmodels(frame, formula):
    frame = frame.assign(w=np.linspace(1, 3, len(frame)))
    frame.loc[4, "w"] = np.nan
    fit = sf.fit_formula(formula, frame, "ols", weights="W")
    frame = frame.dropna()
    peer = smf.wls(formula, frame, weights=frame.w).fit()
    assert_allclose(fit.fitted[~fit.dropped], peer.fittedvalues, atol=1e-10)
    assert_allclose(fit.predict(frame[:5]), peer.predict(frame[:5]), atol=1e-10)
    if "bs" not in formula:  # patsy counts a basis's columns from 0
        assert_allclose(fit.coef, peer.params[list(fit.names)], atol=1e-10)


def test_the_default_fit_equals_that_of_the_matrix(shared):
    table = pd.read_csv(shared / "tables" / "stackloss.csv")
    fit, plain = sf.fit_formula("stack.loss ~ .", table), sf.fit(table.iloc[:, :3], table["stack.loss"])
    assert fit.names == ("Intercept", "Air.Flow", "Water.Temp", "Acid.Conc.")
    assert_allclose(fit.coef, plain.coef)
    assert_array_equal(fit.outliers, plain.outliers)


def test_a_factor_of_338_levels_equals_the_fit_within_days(shared):
    table = pd.read_csv(shared / "tables" / "NOxEmissions.csv")
    fit = sf.fit_formula("LNOx ~ LNOxEm + sqrtWS + C(julday)", table, "ols")
    within = table - table.groupby("julday").transform("mean")
    assert len(fit.coef) == 340
    assert_allclose(fit.coef[1:3], np.linalg.lstsq(within[["LNOxEm", "sqrtWS"]], within.LNOx)[0])


def test_named_instruments_and_groups_equal_arrays_and_stay_out_of_the_dot(frame):
    x = frame.a + 1j * frame.b
    table = pd.DataFrame({"y": 2j * x + frame.y, "x": x, "z": x + np.sin(frame.k), "site": frame.f + frame.g})
    fit = sf.fit_formula("y ~ .", table, "huber", instruments=["z"], groups="site")
    plain = sf.fit(x, table.y, "huber", instruments=table.z, groups=table.site)
    listed = sf.fit_formula("y ~ x", table, "huber", instruments=table[["z"]], groups=list(table.site))
    for other in (plain, listed):
        assert_allclose(fit.coef, other.coef)
        assert_allclose(fit.stderr, other.stderr)


def test_rows_keep_their_places_and_labels(frame):
    frame.index = [f"r{i}" for i in range(len(frame))]
    frame.loc["r2", "f"] = None
    frame.loc["r7", "y"] = 100
    fit = sf.fit_formula("y ~ a + f", frame)
    assert (fit.n, fit.labels[fit.dropped].tolist()) == (59, ["r2"])
    assert fit.labels[np.nanargmax(fit.residuals)] == "r7" and fit.outliers[7]
    with pytest.raises(sf.InputError, match="another order"):
        sf.fit_formula("y ~ a", frame, weights=frame.b[::-1])


def test_a_pickled_fit_predicts(frame):
    fit = sf.fit_formula("y ~ poly(a, 2) + f*log(b)", frame)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(pl.from_pandas(frame)), fit.fitted)


@pytest.mark.parametrize("term", ["poly({}, 3)", "bs({}, 5)", "ns({}, 4)"])
def test_a_basis_does_not_depend_on_units(frame, term):
    frame = frame.assign(unix=1.7e9 + 86400 * frame.b, tiny=1e-7 * frame.b)
    usual, *others = (sf.fit_formula("y ~ " + term.format(x), frame, "ols") for x in ("b", "unix", "tiny"))
    for other in others:
        assert_allclose(other.fitted, usual.fitted, atol=1e-8)


def test_the_example_in_the_docs_finds_its_truth():
    page = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text(encoding="utf-8")
    scope = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], scope)
    assert_allclose(scope["fit"].coef, [1, 2, 0.5], atol=0.1)
