"""Inputs that break other packages, for every method."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from samples import linear, numbers

import steadfit as sf
from steadfit.core.solver import irls
from steadfit.regression.fitting import METHODS

pytestmark = pytest.mark.filterwarnings("error")

ALL = [*METHODS, sf.BoundedInfluence(start="ols"), sf.GM(loss="huber", leverage="hat")]
ROBUST = [method for method in ALL if method != "ols"]
LEVERAGE_PROOF = ["bi", "mallows", "schweppe", "lts", "s", "mm", "cbi", sf.BoundedInfluence(start="ols")]
each_method = pytest.mark.parametrize("method", ALL, ids=str)
each_robust = pytest.mark.parametrize("method", ROBUST, ids=str)

X, Y = linear(0, 100, 2, outliers=0.05)


def many_rejected(method):
    """The S-estimator rejects a fifth of any table, and does not warn of it."""
    return nullcontext() if method == "s" else pytest.warns(sf.SteadfitWarning, match="Over a quarter")


X.flags.writeable = Y.flags.writeable = False


def changed(values, where, value):
    copy = np.array(values, float)
    copy[where] = value
    return copy


def assert_alike(fit, other, factors=1):
    assert np.all(np.abs(fit.coef * factors - other.coef) < 1e-4 * other.stderr)
    assert fit.stderr * factors == pytest.approx(other.stderr, rel=1e-4)


def assert_all_numbers(fit):
    for name in ("coef", "stderr", "pvalues", "weights", "leverage", "residuals", "fitted"):
        assert np.isfinite(getattr(fit, name)).all(), name
    assert "nan" not in fit.summary()


@each_method
def test_incomplete_rows_are_dropped_and_the_rest_keep_their_places(method):
    frame = pd.DataFrame(changed(X, (10, 1), np.nan), [f"r{i}" for i in range(100)])
    fit = sf.fit(frame, changed(Y, 20, np.nan), method)
    rest = sf.fit(np.delete(X, [10, 20], axis=0), np.delete(Y, [10, 20]), method)
    assert (fit.n, numbers(fit.dropped), fit.labels[99]) == (98, {11, 21}, "r99")
    assert "Dropped 2 rows with missing values." in fit.notes
    assert fit.weights[~fit.dropped] == pytest.approx(rest.weights)


@each_method
def test_infinity_names_its_cell(method):
    with pytest.raises(sf.InputError, match="row 8 of b is infinite"):
        sf.fit(pd.DataFrame(changed(X, (7, 1), -np.inf), columns=["a", "b"]), Y, method)


@each_robust
@pytest.mark.parametrize("n", [40, 12_000])
@pytest.mark.parametrize("off", [0, 0.3])
def test_an_exact_fit_of_most_rows(method, n, off):
    x, noisy = linear(1, n, 2)
    bad = np.arange(n) < off * n
    with many_rejected(method) if off else nullcontext():
        fit = sf.fit(x, np.where(bad, noisy + 10, 0.1 + x @ [2, -3]), method)
    assert fit.coef == pytest.approx([0.1, 2, -3], abs=1e-12)
    assert (fit.scale, fit.converged) == (0, True)
    assert np.array_equal(fit.outliers, bad)
    assert any(note.startswith("Exact fit") for note in fit.notes)
    assert_all_numbers(fit)


@each_method
@pytest.mark.parametrize("value", [0, 3.3])
def test_a_constant_response(method, value):
    fit = sf.fit(X, np.full(100, value), method)
    assert (*fit.coef, fit.scale) == pytest.approx((value, 0, 0, 0), abs=1e-14)
    assert any(note.startswith("Exact fit") for note in fit.notes)
    assert_all_numbers(fit)


@each_robust
def test_a_response_that_is_mostly_one_value(method):
    with many_rejected(method):
        fit = sf.fit(X, np.where(np.arange(100) % 5 < 3, 2, Y.round() + 20), method)
    assert (*fit.coef, fit.scale) == pytest.approx((2, 0, 0, 0), abs=1e-12)
    assert_all_numbers(fit)


@each_method
def test_heavy_ties(method):
    random = np.random.default_rng(2)
    x = random.integers(3, size=(300, 2))
    fit = sf.fit(x, x @ [2, 4] + random.choice([-1, 0, 1], 300, p=[0.3, 0.4, 0.3]), method)
    assert fit.coef == pytest.approx([0, 2, 4], abs=0.7)
    assert_all_numbers(fit)


@each_method
def test_collinear_columns_are_named_and_the_rest_are_fitted(method):
    frame = pd.DataFrame({"a": X[:, 0], "one": 1, "b": X[:, 1], "sum": 0.1 * X[:, 0] + X[:, 1]})
    with pytest.warns(sf.SteadfitWarning, match="collinear with earlier columns: one, sum"):
        fit = sf.fit(frame, Y, method)
    plain = sf.fit(X, Y, method)
    assert fit.aliased == ("one", "sum")
    assert fit.coef[[0, 1, 3]] == pytest.approx(plain.coef)
    assert fit.predict(frame) == pytest.approx(plain.fitted)


@each_method
def test_a_level_in_a_twentieth_of_the_rows_keeps_its_coefficient(method):
    x, y = linear(3, 200, 2)
    rare = np.arange(200) % 20 == 0
    fit = sf.fit(np.column_stack([x, rare]), y + 20 * rare, method)
    assert fit.coef[3] == pytest.approx(20, abs=1.2)
    assert fit.outliers[rare].sum() <= 3


@pytest.mark.parametrize("method", ["bisquare", "bi", "mm", "lts", "cbi"])
@pytest.mark.parametrize("usual", [0, 1])
def test_a_level_too_rare_for_a_large_tables_sample(method, usual):
    x, y = linear(5, 100_000, 1)
    column = np.where(np.arange(100_000) % 20_000 == 77, 1 - usual, usual)
    assert sf.fit(np.column_stack([x, column]), y + 20 * column, method).coef[2] == pytest.approx(20, abs=2)


@pytest.mark.parametrize("method", ["huber", "bi", "mm"])
def test_338_levels(shared, method):
    frame = pd.read_csv(shared / "tables" / "NOxEmissions.csv")
    fit = sf.fit_formula("LNOx ~ LNOxEm + sqrtWS + C(julday)", frame, method)
    within = frame[["LNOx", "LNOxEm", "sqrtWS"]] - frame.groupby("julday").transform("mean")
    assert (len(fit.coef), fit.converged) == (340, True)
    assert fit.coef[1:3] == pytest.approx(
        np.linalg.lstsq(within[["LNOxEm", "sqrtWS"]], within.LNOx)[0], abs=0.04
    )
    assert np.isfinite(fit.stderr).all()


@each_method
def test_units_change_nothing(method):
    assert_alike(sf.fit(X * [1e-7, 1e7], Y * 1e-9, method), sf.fit(X, Y, method), np.array([1e9, 1e2, 1e16]))


@each_method
def test_unix_times_as_a_predictor(method):
    seconds = (3600 * X[:, 0]).round()
    fit, plain = (sf.fit(np.column_stack([seconds + start, X[:, 1]]), Y, method) for start in (1.7e9, 0))
    assert fit.coef[1:] == pytest.approx(plain.coef[1:], rel=1e-9)
    assert fit.residuals == pytest.approx(plain.residuals, abs=1e-8)


@each_robust
def test_a_response_of_1e30_is_just_an_outlier(method):
    fit = sf.fit(X, changed(Y, 0, 1e30), method)
    assert np.all(np.abs(fit.coef - sf.fit(X, changed(Y, 0, 1e5), method).coef) < 0.05 * fit.stderr)
    assert fit.outliers[0]
    assert fit.fitted[0] == pytest.approx(fit.predict(X[:1])[0])


@pytest.mark.parametrize("method", LEVERAGE_PROOF, ids=str)
def test_a_predictor_of_1e30_is_just_an_outlier(method):
    fit = sf.fit(changed(X, (0, 1), 1e30), Y, method)
    assert fit.coef == pytest.approx(np.ones(3), abs=0.5)
    assert fit.outliers[0]
    assert fit.stderr.min() > 0.05


def test_a_rejected_wild_row_does_not_shrink_the_errors_of_an_m_estimator():
    x, y = linear(4, 50_000, 2)
    fit = sf.fit(changed(x, (0, 0), 1e30), y, "bisquare")
    assert fit.outliers[0]
    assert fit.stderr == pytest.approx(sf.fit(x, y, "bisquare").stderr, rel=1e-3)


def test_longley_to_ten_digits():
    """NIST's certified values."""
    data = sm.datasets.longley.load_pandas()
    fit = sf.fit(data.exog, data.endog, "ols")
    coef = [-3482258.63459582, 15.0618722713733, -0.358191792925910e-1, -2.02022980381683, -1.03322686717359]
    stderr = [890420.383607373, 84.9149257747669, 0.334910077722432e-1, 0.488399681651699, 0.214274163161675]
    assert fit.coef == pytest.approx([*coef, -0.511041056535807e-1, 1829.15146461355], rel=1e-11)
    assert fit.stderr == pytest.approx([*stderr, 0.226073200069370, 455.478499142212], rel=1e-10)


@each_method
def test_every_container_gives_the_same_fit_and_is_left_alone(method):
    x, y = np.column_stack([(8 * X[:, 0]).round(), X[:, 1] > 0]), (8 * Y).round()
    expected = sf.fit(x, y, method).coef
    mixed = {"a": x[:, 0].astype(int), "b": x[:, 1].astype(bool)}
    containers = [
        (x.tolist(), y.astype(int).tolist()),
        (x.astype(np.float32), y.astype(np.int16)[:, None]),
        (np.asfortranarray(x), np.repeat(y, 2)[::2]),
        (x.astype(">f8"), np.ma.array(y)),
        (pd.DataFrame(mixed).convert_dtypes(), pd.Series(y)),
        (pl.DataFrame(mixed), pl.Series("y", y)),
    ]
    for given_x, given_y in containers:
        assert sf.fit(given_x, given_y, method).coef == pytest.approx(expected)
        assert np.array_equal(np.asarray(given_x, float), x)
        assert np.array_equal(np.ravel(given_y), y)
    assert x.flags.writeable and y.flags.writeable


@each_method
@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X[:3], Y[:3], "too few rows: 3 for 3 coefficients"),
        (X[:0], Y[:0], "too few rows: 0"),
        (X, np.full(100, np.nan), "100 more are incomplete"),
        (X.T, Y, "X has 2 rows, but y has 100; X needs one row for each"),
        (X, np.column_stack([Y, Y]), "y must be one column"),
        ([[1, 2], [3]], [1, 2], "rows differ in length"),
        ([[1.5, "n/a"]] * 9, range(9), "row 1, column 2: 'n/a' is not a number"),
        (np.broadcast_to(1.0, (10**7, 10**6)), Y, "would need 80,000.0 GB"),
    ],
)
def test_hopeless_input_names_its_cause(method, x, y, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(x, y, method)


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("ols", "lts")])
def test_failure_to_converge_is_a_warning_and_shows(method, monkeypatch):
    monkeypatch.setitem(irls.irls.__kwdefaults__, "max_steps", 1)
    with pytest.warns(sf.ConvergenceWarning):
        fit = sf.fit(X, Y, method)
    assert not fit.converged
    assert "DID NOT CONVERGE" in fit.summary()


@pytest.mark.parametrize("masked", [False, True])
def test_rows_with_no_group_are_dropped_and_form_no_group_of_their_own(masked):
    random = np.random.default_rng(0)
    x, y, codes, lost = random.normal(size=60), random.normal(size=60), np.arange(60) % 10, np.arange(60) < 6
    words = [np.nan if is_lost else f"site {code}" for code, is_lost in zip(codes, lost, strict=True)]
    fit = sf.fit(x, y, "ols", groups=np.ma.array(codes, mask=lost) if masked else words)
    np.testing.assert_array_equal(fit.dropped, lost)
    np.testing.assert_allclose(fit.stderr, sf.fit(x[6:], y[6:], "ols", groups=codes[6:]).stderr)


def test_a_code_is_named_in_a_column_whose_name_holds_another_columns():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(40, 5, (200, 3)), columns=["y", "age", "wage"])
    table.loc[:4, "age"] = table.loc[10:14, "wage"] = -999
    notes = sf.fit_formula("y ~ age + wage + I(age^2)", table).notes
    assert [note.split()[0] for note in notes if "far from the rest" in note] == ["age", "wage"]
