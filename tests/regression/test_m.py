import numpy as np
import pytest
import statsmodels.api as sm
from samples import REGRESSION_TABLES, gaussian, linear, table, with_ones
from scipy import optimize

import steadfit as sf


@pytest.mark.parametrize("name", REGRESSION_TABLES)
@pytest.mark.parametrize("loss", ["huber", "bisquare", "andrews", "hampel"])
def test_matches_statsmodels_on_the_classic_tables(shared, name, loss):
    X, y, expected = table(shared, name)
    fit = sf.fit(X, y, loss)
    assert fit.converged
    assert fit.coef == pytest.approx(expected[loss]["coef"], rel=1e-6)
    assert fit.stderr == pytest.approx(expected[loss]["se"], rel=1e-6)
    assert fit.scale == pytest.approx(expected[loss]["scale"], rel=1e-6)


def test_a_table_of_several_blocks_matches_statsmodels():
    X, y = linear(0, 70_000, 2, outliers=0.1)
    fit, peer = sf.fit(X, y, "huber"), sm.RLM(y, with_ones(X)).fit(conv="coefs", tol=1e-10)
    assert fit.coef == pytest.approx(peer.params, abs=1e-6)
    assert fit.stderr == pytest.approx(peer.bse, rel=1e-5)


def test_weighted_least_squares_matches_statsmodels():
    X, y = linear(1, 60, 3)
    weights = np.random.default_rng(1).uniform(0.2, 5, 60)
    fit, peer = sf.fit(X, y, "ols", weights=weights), sm.WLS(y, with_ones(X), weights).fit()
    assert fit.coef == pytest.approx(peer.params)
    assert fit.cov == pytest.approx(peer.cov_params())
    assert fit.pvalues == pytest.approx(peer.pvalues)
    assert fit.conf_int(0.9) == pytest.approx(peer.conf_int(0.1))
    assert fit.residuals == pytest.approx(peer.resid)
    assert fit.leverage == pytest.approx((peer.model.wexog * peer.model.pinv_wexog.T).sum(axis=1))


def test_complex_huber_minimises_its_loss():
    X, y = linear(2, 200, 2, is_complex=True, outliers=0.15)
    fit = sf.fit(X, y, "huber")

    def loss(parts):
        u = np.abs(y - with_ones(X) @ parts.view(complex)) / fit.scale
        return np.where(u < 1.5, u**2 / 2, 1.5 * u - 1.5**2 / 2).sum()

    assert fit.coef == pytest.approx(optimize.minimize(loss, np.zeros(6)).x.view(complex), abs=1e-5)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("scale", ["mad", "iqr"])
def test_each_scale_estimates_the_deviation_of_one_part(scale, is_complex):
    X, y = linear(3, 40_000, 1, is_complex)
    assert sf.fit(X, 3 * y, sf.M("huber", scale=scale)).scale == pytest.approx(3, rel=0.025)


@pytest.mark.parametrize("is_complex", [False, True])
def test_thomson_rejects_what_huber_only_dampens(is_complex):
    X, y = linear(4, 2000, 2, is_complex, outliers=0.1)
    huber, thomson = sf.fit(X, y, "huber"), sf.fit(X, y, "thomson")
    assert thomson.outliers[:200].all()
    assert abs(thomson.coef[0] - 1) < 0.08 < abs(huber.coef[0] - 1)


@pytest.mark.parametrize("instruments", [2, 4])
def test_least_squares_with_instruments_is_two_stage(instruments):
    random = np.random.default_rng(5)
    Z = gaussian(random, (80, instruments), True)
    X = Z @ gaussian(random, (instruments, 2), True) + gaussian(random, (80, 2), True)
    y = X.sum(axis=1) + gaussian(random, 80, True)
    first_stage = with_ones(Z) @ np.linalg.lstsq(with_ones(Z), with_ones(X))[0]
    assert sf.fit(X, y, "ols", instruments=Z).coef == pytest.approx(np.linalg.lstsq(first_stage, y)[0])
