"""A family is fitted for its mean: long tails and zeros stay, and the totals are checked."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

import steadfit as sf

LINKS = {"probit": sm.families.links.Probit(), "cloglog": sm.families.links.CLogLog()}


def predictor(seed=0, n=1000):
    random = np.random.default_rng(seed)
    return random, random.standard_normal(n)


@pytest.mark.parametrize("seed", range(5))
def test_excess_zeros_and_a_long_tail_are_no_outliers(seed):
    random, x = predictor(seed)
    responses = {
        "poisson": random.poisson(5 * np.exp(0.3 * x)) * (random.random(1000) > 0.8),
        "gamma": np.exp(0.3 * x + 1.2 * random.standard_normal(1000)),
    }
    for family, y in responses.items():
        fit = sf.fit(x, y, family=family)
        assert fit.outliers.sum() <= 1
        assert fit.fitted.sum() == pytest.approx(y.sum(), rel=0.08)
        assert abs(fit.coef[1] - 0.3) < 3 * fit.stderr[1]


@pytest.mark.parametrize("degree", [3, 4])
def test_counts_on_a_polynomial_do_not_overflow(degree):
    for seed in range(10):
        random = np.random.default_rng(seed)
        a = random.uniform(1, 9, 300)
        table = {"a": a, "c": random.poisson(np.exp(0.1 * a + 0.3 * random.normal(size=300)))}
        fit, plain = (
            sf.fit_formula(f"c ~ poly(a, {degree})", table, m, family="poisson") for m in ("bi", "ols")
        )
        assert np.all(np.abs(fit.coef - plain.coef) < 0.5 * plain.stderr)


@pytest.mark.parametrize("family", ["binomial", "poisson", "quasipoisson", "gamma"])
def test_a_common_factor_in_the_weights_changes_nothing(family):
    random, x = predictor()
    y = (
        random.random(1000) < special.expit(x)
        if family == "binomial"
        else random.poisson(np.exp(3 + x / 2)) + 1
    )
    x[:100] += 10
    one, small = (sf.fit(x, y, family=family, weights=np.full(1000, w)) for w in (1, 1e-3))
    assert one.outliers[:100].all()
    np.testing.assert_allclose([small.coef, small.stderr], [one.coef, one.stderr], rtol=1e-3, atol=1e-5)


def test_the_errors_of_a_rare_level_do_not_depend_on_the_sample(shared):
    frame = pd.read_csv(shared / "tables" / "models" / "nassCDS.csv")
    formula = "dead ~ dvcat + airbag + seatbelt + frontal + sex + ageOFocc"
    plain = sf.fit_formula(formula, frame, "ols", family="binomial")
    for rows, seed in ((frame, 4), (frame.sort_values("dvcat", kind="stable"), 0)):
        assert sf.fit_formula(formula, rows, family="binomial", seed=seed).stderr == pytest.approx(
            plain.stderr, rel=0.1
        )


@pytest.mark.parametrize("n", [500, 20_000])
def test_gross_errors_are_rejected_with_the_totals_and_the_likelihoods_fit(n):
    random, x = predictor(n=n)
    y = random.poisson(np.exp(2 + x / 2))
    clean = sf.fit(x[3:], y[3:], "ols", family="poisson")
    y[:3] = n
    with pytest.warns(sf.SteadfitWarning, match="fitted total is .* Maximum likelihood's is 100%"):
        fit = sf.fit(x, y, family="poisson")
    assert np.flatnonzero(fit.outliers).tolist() == [0, 1, 2]
    assert np.all(np.abs(fit.coef - clean.coef) < 0.05 * clean.stderr)
    assert (fit.details.observed_total, fit.details.fitted_total) == pytest.approx(
        (y.sum(), fit.fitted.sum())
    )
    assert "Total of the response" in fit.summary()
    peer = sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit()
    assert fit.alternatives[-1].coef == pytest.approx(peer.params, abs=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_links_are_statsmodels_and_survive_storing(link, tmp_path):
    random, x = predictor()
    y = (random.random(1000) < LINKS[link].inverse(x - 0.5)).astype(float)
    fit = sf.fit(x, y, "ols", family="binomial", link=link)
    peer = sm.GLM(y, sm.add_constant(x), sm.families.Binomial(LINKS[link])).fit(tol=1e-13)
    np.testing.assert_allclose([fit.coef, fit.stderr], [peer.params, peer.bse], atol=1e-5)
    fit.save(tmp_path / "model.json")
    for model in (sf.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert (model.family, model.link) == ("binomial", link)
        assert "Odds" not in model.summary()
        np.testing.assert_allclose(model.predict(x), peer.fittedvalues, atol=1e-5)
    x[:100], y[:100] = x[:100] + 10, 0
    assert sf.fit(x, y, family="binomial", link=link).coef == pytest.approx([-0.5, 1], abs=0.2)
    assert sf.fit(x[100:], y[100:], "huber", family="binomial", link=link).coef == pytest.approx(
        [-0.5, 1], abs=0.2
    )


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_quasi_poisson_takes_amounts_in_any_unit(unit):
    random, x = predictor()
    y = random.gamma(2, np.exp(x / 2)) * (random.random(1000) > 0.3)
    peer = sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit(scale="X2", tol=1e-13)
    fit = sf.fit(x, unit * y, "ols", family="quasipoisson")
    np.testing.assert_allclose([fit.coef - [np.log(unit), 0], fit.stderr], [peer.params, peer.bse], atol=1e-5)
    y[:5] = 1000
    default = sf.fit(x, unit * y, family="quasipoisson")
    assert np.flatnonzero(default.outliers).tolist() == list(range(5))
    assert default.coef[1] == pytest.approx(peer.params[1], abs=0.02)


@pytest.mark.parametrize("method", ["ols", "bi", "huber"])
def test_a_saturated_table_has_woolfs_interval(method):
    table = {"arm": ["a", "b"], "ill": [30, 55], "n": [200, 210]}
    fit = sf.fit_formula("cbind(ill, n - ill) ~ arm", table, method, family="binomial")
    tolerance = 0.05 if method == "huber" else 1e-5
    assert fit.coef[1] == pytest.approx(np.log(55 / 155 * 170 / 30), rel=tolerance)
    assert fit.stderr[1] == pytest.approx(np.sqrt(1 / 30 + 1 / 170 + 1 / 55 + 1 / 155), rel=tolerance)
    assert not fit.notes
    rates = sf.fit_formula("ill ~ arm + offset(log(n))", table, method, family="poisson")
    assert rates.stderr[1] == pytest.approx(np.sqrt(1 / 30 + 1 / 55), rel=tolerance)
    with pytest.raises(sf.InputError, match="saturated"):
        sf.fit_formula("ill ~ arm", table, method, family="poisson", errors="sandwich")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": "probit"}, "setting of a family"),
        ({"family": "poisson", "link": "probit"}, "link of the poisson family must be one of 'log'"),
        ({"family": "quasipoisson", "method": "huber"}, "needs a distribution"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(np.arange(5.0), [0, 1, 0, 1, 1], **options)


@pytest.mark.parametrize(
    "options", [("binomial", "--link", "probit"), ("binomial", "--link", "cloglog"), ("quasipoisson",)]
)
def test_the_command_fits_reports_and_predicts(command, options):
    random, x = predictor(n=200)
    y = (random.random(200) < special.expit(x)) * (1 if options[1:] else random.gamma(2, 1, 200))
    pd.DataFrame({"x": x, "y": y}).to_csv("t.csv", index=False)
    found = command(
        "fit", "t.csv", "y ~ x", "--family", *options, "--json", "--report", "r.html", "--save", "m.json"
    )
    assert found["link"] == (options[2] if options[1:] else "log")
    assert found["observed_total"] == pytest.approx(y.sum())
    assert found["coef"] == pytest.approx(sf.load("m.json").coef)
    assert len(command("predict", "m.json", "t.csv").splitlines()) > 200


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_a_separated_level_leaves_the_clustered_errors_of_the_others(link):
    random, i = np.random.default_rng(0), np.arange(200)
    table = {"x": random.normal(size=200), "y": (random.random(200) < 0.4) * (i % 4 < 3) * 1, "f": i % 4}
    with pytest.warns(sf.SteadfitWarning, match="Separation"):
        fit = sf.fit_formula("y ~ x + C(f)", table, "ols", family="binomial", link=link, groups=i // 10)
    rest = {name: column[i % 4 < 3] for name, column in table.items()}
    without = sf.fit_formula(
        "y ~ x + C(f)", rest, "ols", family="binomial", link=link, groups=i[i % 4 < 3] // 10
    )
    np.testing.assert_allclose(fit.stderr[:4], without.stderr, rtol=0.05)


@pytest.mark.filterwarnings("ignore:The fitted total")
def test_gross_errors_are_found_among_few_long_tailed_amounts():
    found = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        X = random.normal(size=(40, 2))
        y = random.gamma(np.exp(X @ [0.4, -0.4]) / 3, 3)
        y[:2] = 200
        found += sf.fit(X, y, family="quasipoisson").outliers[:2].all()
    assert found >= 36


def test_errors_that_allow_for_overdispersion_are_not_called_too_small():
    random = np.random.default_rng(0)
    X = random.normal(size=(5000, 2))
    y = random.negative_binomial(2, 2 / (2 + np.exp(1 + X @ [0.4, -0.4])))
    fit = sf.fit(X, y, family="poisson", errors="classical")
    mean, square = np.exp(1.16), np.exp(2.64)  # of the rows' means
    true = np.sqrt((mean + 1.16 * square / 2) / 5000) / mean
    np.testing.assert_allclose(fit.stderr[1:], true, rtol=0.05)
    assert "too small" not in fit.summary()


def test_maximum_likelihood_is_listed_once_among_the_alternatives():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, 500)
    y = random.poisson(np.exp(1 + x))
    x[:100] = random.uniform(3.9, 4, 100)
    with pytest.warns(sf.SteadfitWarning, match="fitted total"):
        fit = sf.fit(x, y, family="poisson")
    (other,) = fit.alternatives
    np.testing.assert_allclose(other.coef, sf.fit(x, y, "ols", family="poisson").coef, rtol=1e-3)


def test_shifted_rows_are_rejected_where_large_counts_make_a_small_slope_precise():
    random, x = predictor()
    y = random.poisson(np.exp(8 + 0.05 * x))
    x[:100] += 10
    fit = sf.fit(x, y, family="poisson")
    assert fit.coef[1] == pytest.approx(0.05, rel=0.05)
    assert fit.outliers[:100].all()
