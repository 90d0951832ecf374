import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from samples import gaussian, linear, with_ones
from scipy.signal import lfilter
from statsmodels.sandbox.regression.gmm import IV2SLS

import steadfit as sf
from steadfit.regression.results.notes.errors import first_stage_f

GROUPS = np.random.default_rng(0).integers(25, size=200)


def spreading(seed, n=300):
    random = np.random.default_rng(seed)
    x = random.lognormal(0, 0.6, n)
    return x, x + x * random.standard_normal(n)


def covers(fit, slope=1):
    low, high = fit.conf_int()[1].real
    return low < slope < high


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("ours", "kind", "theirs"),
    [
        ({"errors": "classical"}, "nonrobust", None),
        ({"errors": "sandwich"}, "HC3", None),
        ({"errors": "sandwich", "groups": GROUPS}, "cluster", {"groups": GROUPS}),
        ({"errors": "hac", "lags": 0}, "HC1", None),
        ({"errors": "hac", "lags": 6}, "HAC", {"maxlags": 6, "use_correction": True}),
        ({"errors": "hac"}, "HAC", {"maxlags": 18, "use_correction": True}),
    ],
)
def test_least_squares_matches_statsmodels(weighted, ours, kind, theirs):
    X, y = linear(0, 200, 2)
    X = np.column_stack([X, np.arange(200) % 20 == 0])
    weights = np.random.default_rng(1).uniform(0.2, 5, 200) if weighted else None
    peer = sm.WLS(y, with_ones(X), 1.0 if weights is None else weights).fit(cov_type=kind, cov_kwds=theirs)
    assert sf.fit(X, y, "ols", weights=weights, **ours).cov == pytest.approx(peer.cov_params())


def test_classical_errors_with_instruments_match_statsmodels():
    X, y = linear(0, 200, 2)
    Z = np.column_stack([X, X[:, 0]]) + gaussian(np.random.default_rng(1), (200, 3))
    fit = sf.fit(X, y, "ols", instruments=Z, errors="classical")
    assert fit.cov == pytest.approx(IV2SLS(y, with_ones(X), with_ones(Z)).fit().cov_params())


def test_the_sandwich_with_complex_instruments_sums_the_changes_on_deletion():
    X, y = linear(0, 40, 2, is_complex=True)
    Z = X + 0.3 * gaussian(np.random.default_rng(1), X.shape, is_complex=True)
    fit = sf.fit(X, y, "ols", instruments=Z, errors="sandwich")
    X, left = with_ones(X), with_ones(Z).conj().T
    changes = np.array([np.linalg.solve(left * k @ X, left * k @ y) for k in 1 - np.eye(40)]) - fit.coef
    assert fit.cov == pytest.approx(changes.T @ changes.conj())


@pytest.mark.parametrize(("n", "chunk"), [(300, None), (300, 7), (70_000, None), (9_000, 2_500)])
def test_hac_keeps_dropped_rows_places_across_blocks(n, chunk):
    X, y = linear(0, n, 2, is_complex=True)
    y, lags = lfilter([1], [1, -0.8], y), 12
    y[np.random.default_rng(1).random(n) < 0.2] = y[n // 2 - 10 : n // 2 + 10] = np.nan
    fit = sf.fit(X if chunk is None else da.from_array(X, (chunk, 2)), y, "ols", errors="hac", lags=lags)
    X = with_ones(X) * np.isfinite(y)[:, None]
    scores = X.conj() * np.nan_to_num(y - X @ fit.coef)[:, None]
    one_side = sum((1 - k / (lags + 1)) * scores[k:].T @ scores[:-k].conj() for k in range(1, lags + 1))
    meat, bread = scores.T @ scores.conj() + one_side + one_side.conj().T, np.linalg.inv(X.conj().T @ X)
    assert fit.cov == pytest.approx(fit.n / (fit.n - 3) * bread @ meat @ bread)


def test_the_usual_lags_cover_the_slope_of_a_time_series():
    hits = []
    for seed in range(100):
        x, noise = lfilter([1], [1, -0.8], gaussian(np.random.default_rng(seed), (2, 500)))
        hits.append([covers(sf.fit(x, x + noise, "ols", errors=kind)) for kind in ("sandwich", "hac")])
    independent, serial = np.mean(hits, axis=0)
    assert independent < 0.8 < 0.88 < serial


@pytest.mark.parametrize("method", ["bi", "huber", "mm", "lts", "schweppe"])
@pytest.mark.parametrize("instrumented", [False, True])
def test_all_kinds_agree_on_independent_rows_of_one_variance(method, instrumented):
    X, y = linear(0, 3000, 1, is_complex=instrumented)
    Z = X + gaussian(np.random.default_rng(1), X.shape, is_complex=True) if instrumented else None
    choices = [{"errors": kind} for kind in ("classical", "sandwich", "jackknife", "hac")]
    choices.append({"errors": "sandwich", "groups": np.arange(3000) // 5})
    first, *others = (sf.fit(X, y, method, instruments=Z, **choice).stderr for choice in choices)
    assert np.array(others) == pytest.approx(np.tile(first, (4, 1)), rel=0.2)


@pytest.mark.parametrize("method", ["mallows", "schweppe", "s"])
def test_errors_hold_where_the_spread_grows(method):
    assert np.mean([covers(sf.fit(*spreading(seed, 200), method)) for seed in range(40)]) > 0.82


def test_a_formula_takes_the_same_choice():
    x, y = spreading(0)
    fit = sf.fit_formula("y ~ x", pd.DataFrame({"x": x, "y": y}), errors="hac", lags=3)
    assert fit.cov == pytest.approx(sf.fit(x, y, errors="hac", lags=3).cov)
    assert "Newey-West (HAC) with 3 lags" in fit.summary()


def test_the_sandwich_cannot_tell_the_error_of_a_level_that_is_one_group():
    X, y = linear(3, 100, 1)
    groups = np.arange(100) // 10
    with pytest.warns(sf.SteadfitWarning, match="standard error of x2 is unknown"):
        fit = sf.fit(np.column_stack([X, groups == 0]), y, "ols", groups=groups, errors="sandwich")
    assert says(fit, "only 10 groups")


@pytest.mark.parametrize("kind", ["sandwich", "hac"])
def test_a_level_with_one_row_has_the_error_of_one_row(kind):
    X, y = linear(4, 300, 1)
    fit = sf.fit(np.column_stack([X, np.arange(300) == 7]), y, "ols", errors=kind)
    assert fit.stderr[2] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"errors": "HC3"}, "errors must be one of 'sandwich'"),
        ({"lags": 3}, 'setting of errors="hac"'),
        ({"errors": "hac", "lags": 1.5}, "whole number"),
        ({"errors": "hac", "lags": 200}, "fewer than the 200 rows"),
        ({"errors": "hac", "groups": GROUPS}, "no account of groups"),
        ({"errors": "classical", "groups": GROUPS}, "no account of groups"),
        ({"errors": "sandwich", "groups": np.ones(200)}, "at least two groups"),
    ],
)
def test_a_bad_choice_names_its_cause(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(*linear(0, 200, 2), "ols", **options)


@pytest.mark.parametrize("method", ["ols", "huber", "bisquare"])
def test_a_note_says_when_the_sandwich_disagrees(method):
    for n in (500, 20_000):
        assert says(sf.fit(*spreading(0, n), method), "sandwich disagrees")
    assert not sf.fit(*spreading(0), method, errors="sandwich").notes
    clean = (sf.fit(*linear(seed, 30 + 3 * seed, 3), method) for seed in range(100))
    assert sum(says(fit, "sandwich disagrees") for fit in clean) <= 2


def test_few_rows_a_coefficient_carry_a_note_unless_the_errors_are_exact():
    X, y = linear(0, 30, 25)
    assert all(
        says(sf.fit(X, y, method), "Too few rows a coefficient (30 for 26)") for method in ("bi", "mm")
    )
    assert not sf.fit(X, y, "ols").notes
    assert not says(sf.fit(X[:, :3], y), "Too few rows")


def test_the_first_stage_f_is_that_of_the_excluded_instruments():
    random = np.random.default_rng(0)
    Z = gaussian(random, (300, 3))
    X = np.column_stack([Z[:, 0], Z @ [1, 0.1, 0.1] + gaussian(random, 300)])
    expected = sm.OLS(X[:, 1], with_ones(Z)).fit().f_test(np.eye(4)[2:]).fvalue
    with pytest.warns(sf.SteadfitWarning, match=f"first-stage F is {expected:.2g}"):
        fit = sf.fit(X, gaussian(random, 300), "ols", instruments=Z)
    assert first_stage_f(fit._source.estimate.outcome.state.solution) == pytest.approx(expected)


def test_instruments_that_predict_each_column_can_be_weak_for_their_difference():
    random = np.random.default_rng(0)
    Z, noise, y = gaussian(random, (500, 2)), gaussian(random, (500, 2)), gaussian(random, 500)
    with pytest.warns(sf.SteadfitWarning, match="Weak instruments"):
        assert says(sf.fit(Z[:, :1] + noise, y, instruments=Z), "Weak instruments")
    with warnings.catch_warnings(action="error"):
        assert not any(says(sf.fit(X, y, instruments=Z), "Weak") for X in (Z + noise, Z))
