"""Frequency weights against the repeated rows, and sampling weights against the design-based sandwich."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import steadfit as sf
from steadfit.diagnostics import family_goodness
from steadfit.regression.fitting import METHODS

FAMILIES = ("binomial", "poisson", "gamma")
FITS = [(method, None) for method in METHODS] + [(m, f) for f in FAMILIES for m in ("bi", "huber", "ols")]
N = 120


def table(family=None, n=N, seed=0):
    """Predictors, a response whose first three rows are gross errors, and tallies."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, 2))
    linear = 0.5 + X @ [0.6, -0.4]
    y = {
        None: linear + random.normal(size=n),
        "binomial": 1.0 * (random.logistic(size=n) < linear),
        "poisson": 1.0 * random.poisson(np.exp(linear)),
        "gamma": random.gamma(4, np.exp(linear) / 4),
    }[family]
    y[:3] += 40 * (family != "binomial")
    return X, y, random.integers(1, 5, n).astype(float)


def survey_weights(n=N):
    return 300 * np.random.default_rng(1).lognormal(0, 0.7, n)


def design_based(X, scores, slopes, groups):
    design = np.column_stack([np.ones(len(X)), X])
    totals = pd.DataFrame(design * scores[:, None]).groupby(groups).sum().to_numpy()
    bread = np.linalg.inv(design.T * slopes @ design)
    return len(totals) / (len(totals) - 1) * bread @ totals.T @ totals @ bread


@pytest.mark.parametrize(("method", "family"), FITS)
def test_frequency_weights_equal_the_repeated_rows(method, family):
    X, y, tallies = table(family, 60)
    tallies[5], X[6, 0] = 0, np.nan
    rows = np.repeat(np.arange(len(y)), tallies.astype(int))
    fit = sf.fit(X, y, method, weights=tallies, family=family, weight_type="frequency")
    long = sf.fit(X[rows], y[rows], method, family=family)
    for name in ("coef", "cov", "scale", "dof", "n", "r_squared", "residual_quantiles"):
        assert_allclose(getattr(fit, name), getattr(long, name), rtol=1e-9, err_msg=name)
    assert fit.anova() == long.anova()
    assert fit.summary().split("\n")[1] == long.summary().split("\n")[1]
    assert np.flatnonzero(fit.dropped).tolist() == [5, 6]
    assert_allclose(fit.residuals[rows], long.residuals)
    assert_allclose(fit.predict_interval(X[:4]), long.predict_interval(X[:4]))
    assert "Dropped 1 row with a prior weight of zero." in fit.notes


def test_frequency_weights_in_a_formula_with_groups_and_diagnostics():
    X, y, tallies = table()
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y, "n": tallies, "g": np.arange(N) % 25})
    rows = np.repeat(np.arange(N), tallies.astype(int))
    formulas = "y ~ scale(b)", "y ~ bs(a, df=5) + scale(b)"
    fits = [sf.fit_formula(one, frame, weights="n", groups="g", weight_type="frequency") for one in formulas]
    longs = [sf.fit_formula(one, frame.iloc[rows], groups="g") for one in formulas]
    assert_allclose(fits[1].coef, longs[1].coef)
    assert_allclose(sf.compare(*fits).pvalue, sf.compare(*longs).pvalue)
    assert_allclose(sf.influence(fits[0]).change[rows], sf.influence(longs[0]).change, atol=1e-9)
    assert_allclose(sf.diagnose(fits[0]).residual_qq.observed, sf.diagnose(longs[0]).residual_qq.observed)


@pytest.mark.parametrize("factor", [1, 10**8])
@pytest.mark.parametrize("family", [None, *FAMILIES])
def test_frequency_weights_agree_with_statsmodels(family, factor):
    sm = pytest.importorskip("statsmodels.api")
    X, y, tallies = (one[3:] for one in table(family))
    theirs = {
        None: sm.families.Gaussian(),
        "binomial": sm.families.Binomial(),
        "poisson": sm.families.Poisson(),
        "gamma": sm.families.Gamma(sm.families.links.Log()),
    }[family]
    expected = sm.GLM(y, sm.add_constant(X), theirs, freq_weights=tallies * factor).fit(tol=0, maxiter=30)
    fit = sf.fit(X, y, "ols", weights=tallies * factor, family=family, weight_type="frequency")
    assert fit.n == tallies.sum() * factor
    assert_allclose(fit.coef, expected.params, rtol=1e-5)
    assert_allclose(fit.stderr, expected.bse, rtol=1e-5)


def test_billions_of_observations_take_little_memory():
    X, y, tallies = table()
    small = sf.fit(X, y, weights=tallies * 100, weight_type="frequency")
    tracemalloc.start()
    fit = sf.fit(X, y, weights=tallies * 10**8, weight_type="frequency")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8
    assert_allclose(fit.coef, small.coef, atol=1e-3)
    assert_allclose([fit.scale, *fit.stderr * 1e3], [small.scale, *small.stderr], rtol=0.01)
    assert_allclose(fit.leverage * 1e6, small.leverage, atol=1e-6)
    assert f"{fit.n:,} rows, {int(tallies @ fit.outliers) * 10**8:,} rejected" in fit.summary()
    with pytest.warns(sf.SteadfitWarning, match="deleting all of its observations"):
        assert sf.influence(fit, "never").change.shape == (N, 3)
    with pytest.raises(sf.InputError, match=f"add up to {fit.n:,} rows"):
        sf.fit(X, y, weights=tallies * 10**8, weight_type="frequency", errors="classical")


def test_dask_arrays_take_frequency_weights_and_refuse_the_rest():
    da = pytest.importorskip("dask.array")
    X, y, tallies = table()
    tallies[7], lazy = 0, da.from_array(X, chunks=(50, 2))
    fit, expected = (sf.fit(x, y, weights=tallies, weight_type="frequency") for x in (lazy, X))
    assert_allclose(fit.cov, expected.cov)
    assert_allclose(fit.residuals.compute(), expected.residuals)
    assert fit.summary() == expected.summary()
    with pytest.raises(sf.InputError, match="too many to repeat"):
        sf.fit(lazy, y, weights=tallies * 10**8, weight_type="frequency")
    with pytest.raises(sf.InputError, match="sampling weights need all rows in memory"):
        sf.fit(lazy, y, weights=tallies, weight_type="sampling")


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(
    ("method", "family"), [("huber", None), *(("ols", one) for one in (None, *FAMILIES))]
)
def test_sampling_weights_have_design_based_errors(method, family, grouped):
    X, y, _ = table(family)
    weights, units = survey_weights(), np.arange(N) % (24 if grouped else N)
    groups = units if grouped else None
    fit = sf.fit(X, y, method, weights=weights, groups=groups, family=family, weight_type="sampling")
    mean, scores = fit.fitted, fit.residuals
    slopes = {"binomial": mean * (1 - mean), "poisson": mean}.get(family, np.ones(N))
    if family == "gamma":
        scores = scores / mean
    if method == "huber":
        scores = scores.clip(-1.345 * fit.scale, 1.345 * fit.scale)
        slopes = scores == fit.residuals
    assert_allclose(weights * scores @ np.column_stack([np.ones(N), X]) / weights.sum(), 0, atol=1e-6)
    assert_allclose(fit.cov, design_based(X, weights * scores, weights * slopes, units), rtol=1e-4)
    assert (fit.n, fit.dof) == (N, units.max() + 1 - 3)


@pytest.mark.parametrize(("method", "family"), FITS)
def test_sampling_weights_have_no_unit(method, family):
    X, y, _ = table(family, 60)
    fit, other = (
        sf.fit(X, y, method, weights=survey_weights(60) * factor, family=family, weight_type="sampling")
        for factor in (1, 3e-7)
    )
    for name in ("coef", "cov", "scale", "weights"):
        assert_allclose(getattr(fit, name), getattr(other, name), rtol=1e-6, atol=1e-9, err_msg=name)
    assert fit.converged
    assert fit.weights.max() <= 1
    assert method == "ols" or family or fit.outliers[:3].all()


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_a_family_with_sampling_weights_resists_gross_errors(family):
    X, y, _ = table(family)
    y[:3] *= 10
    fit, clean = (
        sf.fit(X[k:], y[k:], weights=survey_weights()[k:], family=family, weight_type="sampling")
        for k in (0, 3)
    )
    assert_allclose(fit.coef, clean.coef, atol=0.02)


def test_equal_sampling_weights_give_the_unweighted_fit():
    X, y, _ = table()
    fit, plain = sf.fit(X, y, weights=np.full(N, 0.3), weight_type="sampling"), sf.fit(X, y)
    assert_allclose([*fit.coef, fit.scale], [*plain.coef, plain.scale], rtol=1e-6)


def test_the_start_and_the_scale_describe_the_population():
    """Most of the sample comes from a small stratum, which lies on another line."""
    random, n = np.random.default_rng(2), 1000
    x, is_small = random.normal(size=n), np.arange(n) < 700
    y = np.where(is_small, 30 - x + 0.2 * random.normal(size=n), 1 + x + random.normal(size=n))
    weights = np.where(is_small, 1, 100) * random.lognormal(0, 0.3, n)
    fit = sf.fit(x, y, weights=weights, weight_type="sampling")
    assert_allclose([*fit.coef, fit.scale], 1, atol=0.15)
    assert_array_equal(fit.outliers, is_small)
    assert_allclose(fit.predict_interval([[0.0]]), [[-1, 3]], atol=0.4)


def test_the_influence_of_a_row_with_a_sampling_weight():
    X, y, _ = table()
    weights = survey_weights()
    fit, without = (sf.fit(X[k:], y[k:], "ols", weights=weights[k:], weight_type="sampling") for k in (0, 1))
    assert_allclose(sf.influence(fit).change[0], fit.coef - without.coef)
    with pytest.raises(sf.InputError, match="prior weights differ"):
        sf.compare(sf.fit(X[:, 0], y, "ols"), fit)


@pytest.mark.parametrize("family", [None, "poisson"])
@pytest.mark.parametrize("weight_type", ["frequency", "sampling"])
def test_a_stored_fit_keeps_its_type_of_weights(weight_type, family, tmp_path):
    X, y, tallies = table(family)
    fit = sf.fit(X, y, weights=tallies, family=family, weight_type=weight_type)
    fit.save(tmp_path / "model.json")
    again = pickle.loads(pickle.dumps(fit))
    for model in (again, sf.load(tmp_path / "model.json")):
        assert model.weight_type == weight_type
        assert_allclose(model.predict_interval(X), fit.predict_interval(X))
    assert again.summary() == fit.summary()
    assert_array_equal(sf.influence(again, "never").change, sf.influence(fit, "never").change)
    assert_array_equal(sf.diagnose(again).leverage, sf.diagnose(fit).leverage)


def test_the_command(command):
    X, y, tallies = table()
    tallies[4] = 0
    pd.DataFrame({"x": X[:, 0], "y": y, "n": tallies}).to_csv("table.csv", index=False)
    words = "fit", "table.csv", "y ~ x", "--weights", "n", "--weight-type"
    printed = command(*words, "frequency", "--json", "--save", "model.json")
    assert (printed["n"], printed["weight_type"], printed["dropped"]) == (tallies.sum(), "frequency", [5])
    assert len(command("predict", "model.json", "table.csv").splitlines()) == N + 1
    assert "Weights: sampling weights" in command(*words, "sampling", "--report", "a.html", "--rows", "a.csv")
    assert len(pd.read_csv("a.csv")) == N
    assert "Weights: precisions" in command(*words[:-1])
    assert "--weight-type must be one of" in command(*words, "counts", code=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight_type": "sampling", "weights": None}, "no weights were given"),
        ({"weight_type": "frequency", "weights": np.full(N, 2.5)}, "row 1 has the weight 2.5, but frequency"),
        ({"weight_type": "frequency", "weights": np.full(N, 1e100)}, "add up to more than"),
        ({"weight_type": "frequency", "weights": np.zeros(N)}, "too few rows"),
        ({"weight_type": "sampling", "weights": np.zeros(N)}, "too few rows"),
        ({"weight_type": "frequency", "errors": "hac"}, "in order of time"),
        ({"weight_type": "sampling", "errors": "classical"}, "design-based"),
        ({"weight_type": "sampling", "groups": np.zeros(N)}, "at least two groups"),
    ],
)
def test_refusals(options, message):
    X, y, tallies = table()
    with pytest.raises(sf.InputError, match=message):
        sf.fit(X, y, **{"weights": tallies} | options)


def test_weights_without_a_type_draw_a_warning_where_they_mislead():
    random = np.random.default_rng(3)
    x = random.integers(0, 6, 3000)
    rows = pd.DataFrame({"x": x, "y": x + random.binomial(6, 0.5, 3000), "z": random.random(3000) < 0.3})
    for formula, family in (("y ~ x", None), ("z ~ x", "binomial")):
        tally = rows[[formula[0], "x"]].value_counts().rename("n").reset_index()
        with pytest.warns(sf.SteadfitWarning, match="look like tallies"):
            sf.fit_formula(formula, tally, weights="n", family=family)
    for method, family in (("bi", None), ("bi", "gamma"), ("ols", "binomial")):
        X, y, _ = table(family, 600)
        with pytest.warns(sf.SteadfitWarning, match='survey weights, give weight_type="sampling"'):
            sf.fit(X, y, method, weights=survey_weights(600), family=family)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", "The fitted total")  # the table has gross errors
            sf.fit(X, y, method, weights=survey_weights(600), family=family, weight_type="precision")


def test_a_few_dominant_sampling_weights_draw_a_warning():
    X, y, _ = table()
    with pytest.warns(sf.SteadfitWarning, match="A few rows dominate"):
        sf.fit(X, y, weights=np.where(np.arange(N) == 9, 80, 1), weight_type="sampling")


def test_real_precisions_seldom_draw_a_note():
    random, noted = np.random.default_rng(4), 0
    for k in range(100):
        n = (20, 200)[k % 2]
        weights = random.integers(1, 40, n) if k < 50 else random.lognormal(3, 1, n)
        x = random.normal(size=n)
        fit = sf.fit(x, x + random.normal(size=n) / np.sqrt(weights), "huber", weights=weights)
        noted += any("weight_type" in note for note in fit.notes)
    assert noted <= 2


def test_the_deviance_auc_and_calibration_count_the_weights():
    X, y, tallies = table("binomial")
    rows = np.repeat(np.arange(N), tallies.astype(int))
    long = sf.fit(X[rows], y[rows], "ols", family="binomial")
    tallied, sampled = (
        sf.fit(X, y, "ols", weights=tallies, family="binomial", weight_type=one)
        for one in ("frequency", "sampling")
    )
    assert vars(family_goodness.deviance(tallied)) == pytest.approx(vars(family_goodness.deviance(long)))
    for fit in (tallied, sampled):
        assert family_goodness.auc(fit, ~fit.dropped) == pytest.approx(
            family_goodness.auc(long, ~long.dropped)
        )
    ours, theirs = (family_goodness.calibration(fit, ~fit.dropped) for fit in (tallied, long))
    assert np.mean(ours.high - ours.low) == pytest.approx(np.mean(theirs.high - theirs.low), rel=0.1)


def test_rare_events_are_counted_in_the_sample():
    X, y = table()[0], np.arange(N) % 20 == 0
    with pytest.warns(sf.SteadfitWarning, match="6 times in 120"):
        sf.fit(X, y, "ols", weights=survey_weights(), family="binomial", weight_type="sampling")
    assert not sf.fit(X, y, "ols", weights=np.full(N, 1e8), family="binomial", weight_type="frequency").notes
