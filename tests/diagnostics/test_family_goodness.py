"""Deviance against statsmodels, and the AUC and calibration against scikit-learn."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special
from sklearn.calibration import calibration_curve
from sklearn.metrics import roc_auc_score
from statsmodels.stats.proportion import proportion_confint

import steadfit as sf
from steadfit.diagnostics.family_goodness import auc, calibration, deviance, unit_deviance

PEERS = {
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
}


def table(family, n=400, trials=1):
    random = np.random.default_rng(0)
    X = random.standard_normal((n, 2))
    linear = 0.5 + X @ [0.8, -0.5]
    if family == "binomial":
        return X, random.binomial(trials, special.expit(linear)).astype(float)
    y = random.poisson(np.exp(linear)) if family == "poisson" else random.gamma(3, np.exp(linear) / 3)
    return X, y.astype(float)


def page_of(fit, folder):
    sf.write_report(fit, folder / "fit.html")
    return (folder / "fit.html").read_text("utf-8")


@pytest.mark.parametrize("has_offset", [False, True])
@pytest.mark.parametrize("family", PEERS)
def test_deviance_is_statsmodels(family, has_offset):
    trials = 1 + np.arange(400) % 7 if family == "binomial" else None
    X, y = table(family, trials=trials)
    weights, offset = np.linspace(0, 3, 400), np.linspace(-1, 2, 400) * has_offset
    X[1, 0] = np.nan
    options = {"trials": trials, "offset": offset if has_offset else None, "groups": np.arange(400) % 40}
    with pytest.warns(sf.SteadfitWarning, match="collinear"):
        fit = sf.fit(np.column_stack([X, X[:, 1]]), y, "ols", family=family, weights=weights, **options)
    counts = 1 if trials is None else trials
    given = {"family": PEERS[family], "offset": offset[2:], "var_weights": (weights * counts)[2:]}
    full, null = (
        sm.GLM((y / counts)[2:], columns, **given).fit(tol=1e-12)
        for columns in (sm.add_constant(X[2:]), np.ones(398))
    )
    found = deviance(fit)
    assert (found.residual, found.null) == pytest.approx((full.deviance, null.deviance), rel=1e-7)
    assert (found.residual_dof, found.null_dof) == (full.df_resid, null.df_resid)


def test_a_robust_fits_deviance_is_of_the_kept_rows(tmp_path):
    X, y = table("poisson")
    y[:8] += 500
    fit = sf.fit(X, y, family="poisson")
    kept = ~fit.outliers
    assert not kept[:8].any()
    residual, null = (PEERS["poisson"].deviance(y[kept], mean) for mean in (fit.fitted[kept], y[kept].mean()))
    page = page_of(fit, tmp_path)
    assert f"Residual deviance {residual:,.1f} on {kept.sum() - 3} degrees of freedom" in page
    assert f"null deviance {null:,.1f} on {kept.sum() - 1}, over the {kept.sum()} kept rows" in page
    assert "(AUC)" not in page


def test_the_poisson_deviance_takes_fractions():
    y, mean = np.array([0, 0.25, 3.5]), np.array([0.4, 1, 2])
    assert unit_deviance("poisson", y, mean).sum() == pytest.approx(PEERS["poisson"].deviance(y, mean))


def test_auc_is_scikit_learns_with_ties_trials_and_weights():
    trials, weights = 1 + np.arange(400) % 4, np.linspace(0.5, 2, 400)
    X, y = table("binomial", trials=trials)
    fit = sf.fit(X.round(), y, "ols", family="binomial", trials=trials, weights=weights)
    counts = np.concatenate([y, trials - y]) * np.tile(weights, 2)
    expected = roc_auc_score(np.repeat([1, 0], 400), np.tile(fit.fitted, 2), sample_weight=counts)
    assert auc(fit, ~fit.dropped) == pytest.approx(expected)
    assert np.isnan(auc(fit, y == 0))


def test_calibration_is_scikit_learns_with_wilsons_limits():
    X, y = table("binomial")
    fit = sf.fit(X, y, "ols", family="binomial")
    observed, fitted = calibration_curve(y, fit.fitted, n_bins=10, strategy="quantile")
    assert sf.plots.calibration(fit).lines[0].get_xydata() == pytest.approx(
        np.column_stack([fitted, observed])
    )
    found = calibration(fit, ~fit.dropped)
    limits = proportion_confint(np.round(40 * observed), 40, method="wilson")
    np.testing.assert_allclose([found.low, found.high], limits, atol=1e-6)
    with pytest.raises(sf.InputError, match="binomial"):
        sf.plots.calibration(sf.fit(X, y, "ols"))


def test_the_binomials_report_has_calibration_in_place_of_partial_residuals(tmp_path):
    X, y = table("binomial", 1000)
    X[:50, 0], y[:50] = X[:50, 0] + 15, 0
    fit = sf.fit(X, y, family="binomial")
    kept, page = ~fit.outliers, page_of(fit, tmp_path)
    of_kept, of_all = roc_auc_score(y[kept], fit.fitted[kept]), roc_auc_score(y, fit.fitted)
    assert f"(AUC) {of_kept:.3f} over the {kept.sum()} kept rows, and {of_all:.3f} over all 1,000" in page
    assert "bins of their fitted probability" in page
    assert "with quantile residuals about it" not in page
