"""Generalised linear fits against statsmodels, their own equations by brute force, and a known truth."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import steadfit as sf
from benchmarks import families

LAWS = {"binomial": "binomial", "poisson": "Poisson", "gamma": "gamma, shape 2"}
PEERS = {
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
}


def table(family, n=300):
    return families.table(LAWS[family], n, 0)[:2]


@pytest.mark.parametrize("family", LAWS)
def test_ols_is_maximum_likelihood(family):
    X, y = table(family)
    offset, weights = np.linspace(-0.3, 0.3, len(y)), np.linspace(0.5, 1.5, len(y))
    fit = sf.fit(X, y, "ols", family=family, offset=offset, weights=weights)
    peer = sm.GLM(y, sm.add_constant(X), PEERS[family], offset=offset, var_weights=weights).fit(tol=1e-13)
    np.testing.assert_allclose([fit.coef, fit.stderr], [peer.params, peer.bse], atol=1e-6)
    np.testing.assert_allclose(fit.fitted, peer.fittedvalues, rtol=1e-5)
    np.testing.assert_allclose(fit.leverage, peer.get_hat_matrix_diag(observed=False), atol=1e-5)


def test_trials_equal_the_rows_that_they_count():
    X, y = table("binomial", 400)
    x = np.round(X[:, 0])
    cells = pd.DataFrame({"x": x, "y": y}).groupby("x").y.agg(["sum", "size"])
    grouped = sf.fit(cells.index.to_numpy(), cells["sum"], "ols", family="binomial", trials=cells["size"])
    rows = sf.fit(x, y, "ols", family="binomial")
    np.testing.assert_allclose([grouped.coef, grouped.stderr], [rows.coef, rows.stderr], atol=1e-6)


def test_grouped_errors_are_statsmodels():
    X, y = table("poisson")
    groups = np.arange(len(y)) % 30
    fit = sf.fit(X, y, "ols", family="poisson", groups=groups, errors="sandwich")
    peer = sm.GLM(y, sm.add_constant(X), PEERS["poisson"]).fit(
        cov_type="cluster", cov_kwds={"groups": groups}
    )
    np.testing.assert_allclose(fit.stderr, peer.bse, rtol=1e-4)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_huber_solves_cantoni_and_ronchettis_equations(family):
    X, y = table(family)
    y[:5] = 1 - y[:5] if family == "binomial" else 40
    mean = sf.fit(X, y, "huber", family=family).fitted[:, None]
    law = stats.binom(1, mean) if family == "binomial" else stats.poisson(mean)
    values = np.arange(400)

    def psi(response):
        return np.clip((response - mean) / law.std(), -1.345, 1.345)

    centred = psi(y[:, None]) - np.sum(psi(values) * law.pmf(values), axis=1, keepdims=True)
    assert np.abs(sm.add_constant(X).T @ (centred * law.std())).max() < 1e-3


@pytest.mark.parametrize("law", ["binomial", "Poisson", "negative binomial, size 2"])
def test_the_default_resists_a_group_of_leverage_points_and_names_it(law):
    X, y, truth = families.shifted(law, 2)
    fit, huber = (sf.fit(X, y, method, family=families.LAWS[law][0]) for method in ("bi", "huber"))
    assert fit.coef[1] == pytest.approx(truth[1], rel=0.2)
    assert fit.outliers[:100].all()
    assert fit.outliers[100:].sum() <= 3
    assert law == "Poisson" or huber.coef[1] < truth[1] / 2


def test_a_far_group_that_agrees_is_kept():
    random = np.random.default_rng(0)
    x = random.standard_normal(600) + 10 * (np.arange(600) < 60)
    fit = sf.fit(x, random.poisson(np.exp(1 + 0.2 * x)), family="poisson")
    assert not fit.outliers.any()
    assert fit.coef[1] == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_wild_responses_and_codes_are_rejected(family):
    X, y = table(family, 500)
    clean = sf.fit(X[60:], y[60:], "ols", family=family)
    y[:50], X[50:60, 1] = 9999, -999
    fit = sf.fit(X, y, family=family)
    agree = (np.arange(500) >= 50) & (y == 0)  # the code predicts a mean of zero
    assert (fit.outliers | agree)[:60].all()
    assert set(fit.reasons[:50]) == {"residual"}
    assert np.all(np.abs(fit.coef - clean.coef) < clean.stderr)


def test_overdispersed_counts_keep_their_mean_and_get_wider_errors():
    X, y, truth = families.table("negative binomial, size 2", 12_000, 0)
    fit = sf.fit(X, y, family="poisson")
    with pytest.warns(sf.SteadfitWarning, match="too small"):
        likelihood = sf.fit(X, y, "ols", family="poisson")
    assert np.all(np.abs(fit.coef - truth) < 3 * fit.stderr)
    assert np.all(fit.stderr > 1.4 * likelihood.stderr)
    assert any("overdispersed" in note for note in fit.notes)


@pytest.mark.parametrize("method", ["bi", "huber", "ols"])
@pytest.mark.parametrize("family", LAWS)
def test_a_fit_does_not_depend_on_the_predictors_units_or_the_rows_order(family, method):
    X, y = table(family)
    fit = sf.fit(X, y, method, family=family)
    other = sf.fit(1e6 + X[::-1] * [1e-3, 1, 1e4], y[::-1], method, family=family)
    assert np.all(np.abs(other.coef[1:] * [1e-3, 1, 1e4] - fit.coef[1:]) < 0.01 * fit.stderr[1:])


@pytest.mark.parametrize("n", [400, 9000])
def test_dask_gives_the_same_fit(n):
    X, y = table("poisson", n)
    offset = np.linspace(0, 0.2, n)
    y[:20] = 500
    fit = pickle.loads(pickle.dumps(sf.fit(X, y, family="poisson", offset=offset)))
    lazy = sf.fit(da.from_array(X, chunks=(n // 3, 3)), y, family="poisson", offset=offset)
    np.testing.assert_allclose([lazy.coef, lazy.stderr], [fit.coef, fit.stderr], rtol=1e-6)
    np.testing.assert_array_equal(lazy.outliers.compute(), fit.outliers)


@pytest.mark.parametrize("values", [("no", "yes"), ("no", "Yes"), (1, 2), (False, True), (-1.0, 1.0)])
def test_a_yes_or_no_is_any_two_values(values):
    X, y = table("binomial")
    written = [values[int(one)] for one in y]
    written[0] = None
    np.testing.assert_allclose(
        sf.fit(X, written, family="binomial").coef, sf.fit(X[1:], y[1:], family="binomial").coef
    )


@pytest.mark.parametrize("method", ["bi", "huber", "ols"])
def test_separation_is_named(method):
    X, y = table("binomial")
    with pytest.raises(sf.InputError, match="complete separation"):
        sf.fit(X, X[:, 0] > 0.2, method, family="binomial")
    level = np.arange(len(y)) < 25
    for family, response in (("binomial", y), ("poisson", table("poisson")[1])):
        with pytest.warns(sf.SteadfitWarning, match="Separation: x4 cannot"):
            fit = sf.fit(np.column_stack([X, level]), response * ~level, method, family=family)
        rest = sf.fit(X[~level], response[~level], method, family=family)
        assert np.isinf(fit.stderr).tolist() == [False] * 4 + [True]
        assert np.all(np.abs(fit.coef[:4] - rest.coef) < 0.2 * rest.stderr)


def test_a_rare_class_is_named():
    X, _ = table("binomial", 500)
    with pytest.warns(sf.SteadfitWarning, match="One class is rare: it comes 5 times in 500"):
        sf.fit(X, np.arange(500) < 5, family="binomial")


def test_rare_events_in_a_large_table_are_not_taken_for_outliers():
    random = np.random.default_rng(0)
    X = random.standard_normal((100_000, 2))
    y = random.random(len(X)) < special.expit(X[:, 0] - 8)
    fit, likelihood = (sf.fit(X, y, method, family="binomial") for method in ("bi", "ols"))
    assert not fit.outliers.any()
    assert np.all(np.abs(fit.coef - likelihood.coef) < likelihood.stderr)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, -999, 3, 4], {"family": "poisson"}, "row 3 has y = -999: a count cannot be negative"),
        ([1, 2, 0.5, 3, 4], {"family": "poisson"}, "a count is a whole number"),
        ([1, 2, 0, 3, 4], {"family": "gamma"}, "needs a positive response"),
        ([0, 0, 0, 0, 0], {"family": "poisson"}, "one value, 0"),
        (["a"] * 5, {"family": "binomial"}, "one value, a"),
        ([0, 1, 2, 1, 0], {"family": "binomial"}, "has two values, but this has 3"),
        ([0, 1, 4, 1, 0], {"family": "binomial", "trials": 3}, "more successes than trials"),
        ([0, 1, 2, 1, 0], {"family": "poisson", "trials": 3}, "trials is a setting"),
        ([0, 1, 2, 1, 0], {"family": "poisson", "method": "lts"}, "has no form for the poisson family"),
        ([0, 1, 2, 1, 0], {"family": "probit"}, "binomial"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(np.arange(5.0), y, **options)


@pytest.mark.parametrize("method", ["bi", "ols"])
@pytest.mark.parametrize("law", ["Poisson", "negative binomial, size 2", "gamma, shape 2"])
def test_prediction_intervals_hold_new_responses(law, method):
    (X, y, _), (new, fresh, _) = (families.table(law, 1500, seed) for seed in (0, 1))
    low, high = sf.fit(X, y, method, family=families.LAWS[law][0], errors="sandwich").predict_interval(new).T
    assert (
        np.mean((low <= fresh) & (fresh <= high)) > 0.935 > np.mean((low + 1 <= fresh) & (fresh <= high - 1))
    )


@pytest.mark.parametrize("family", LAWS)
def test_predictions_are_statsmodels_and_survive_saving(family, tmp_path):
    X, y = table(family)
    offset = np.linspace(0, 0.3, len(y))
    fit = sf.fit(X, y, "ols", family=family, offset=offset)
    peer = sm.GLM(y, sm.add_constant(X), PEERS[family], offset=offset).fit(tol=1e-13, use_t=family == "gamma")
    fit.save(tmp_path / "model.json")
    for model in (fit, sf.load(tmp_path / "model.json")):
        assert (model.family, model.summary().count("atios")) == (family, 1)
        np.testing.assert_allclose(model.predict(X, offset=offset), peer.fittedvalues, rtol=1e-5)
        np.testing.assert_allclose(
            model.predict(X, offset=offset, scale="link"), peer.predict(which="linear"), atol=1e-5
        )
        limits = model.predict_interval(X, offset=offset, kind="confidence")
        np.testing.assert_allclose(
            limits, peer.get_prediction(sm.add_constant(X), offset=offset).conf_int(), rtol=5e-3
        )
        np.testing.assert_array_equal(
            model.predict_interval(X, offset=offset), fit.predict_interval(X, offset=offset)
        )


def test_terms_and_nested_models_have_statsmodels_wald_test():
    X, y = table("binomial")
    smaller, larger = (sf.fit(X[:, :k], y, "ols", family="binomial") for k in (1, 3))
    peer = sm.GLM(y, sm.add_constant(X), PEERS["binomial"]).fit(tol=1e-13)
    assert sf.compare(smaller, larger).pvalue == pytest.approx(
        peer.wald_test(np.eye(4)[2:], scalar=True).pvalue, rel=1e-3
    )
    assert larger.anova()["x3"].pvalue == pytest.approx(peer.pvalues[3], rel=1e-3)


@pytest.mark.parametrize("family", LAWS)
def test_a_linear_fit_suggests_the_family(family):
    notes = " ".join(sf.fit(*table(family)).notes)
    assert [name for name in LAWS if f'family "{name}"' in notes] == [family] * (family != "gamma")


def test_a_common_factor_in_the_weights_is_no_overdispersion():
    X, y = table("poisson")
    plain, weighted = (sf.fit(X, y, family="poisson", weights=np.full(len(y), k)) for k in (1, 3))
    assert weighted.scale == pytest.approx(plain.scale, rel=1e-3)


def test_an_exposure_without_its_log_or_with_a_code_is_named():
    random = np.random.default_rng(0)
    x, exposure = random.standard_normal(300), random.integers(1, 30, 300)
    y = random.poisson(exposure * np.exp(x / 2))
    with pytest.warns(sf.SteadfitWarning, match="log of an exposure"):
        sf.fit(x, y, family="poisson", offset=exposure)
    with pytest.raises(sf.InputError, match="too wide"):
        sf.fit(x, y, family="poisson", offset=np.r_[9999, np.log(exposure[1:])])


def test_an_interactions_zeros_do_not_make_codes_of_its_other_values(shared):
    affairs = pd.read_csv(shared / "tables/real/affairs.csv")
    fit = sf.fit_formula("age ~ C(rating) * yearsmarried", affairs)
    assert not [note for note in fit.notes if "far from the rest" in note]
