import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from samples import gaussian, linear, table, with_ones

import steadfit as sf
from steadfit.regression.fitting import METHODS


def refits(X, y, method, **options):
    def without(row):
        rest = {name: np.delete(values, row, axis=0) for name, values in {"X": X, "y": y, **options}.items()}
        return sf.fit(method=method, **rest).coef

    return sf.fit(X, y, method, **options).coef - np.array([without(row) for row in range(len(y))])


def test_stackloss_as_in_the_paper(shared):
    fit = sf.fit(*table(shared, "stackloss")[:2], "huber")
    one_step, auto = sf.influence(fit, "never"), sf.influence(fit)
    assert np.argmax(one_step.bound) == 0
    figures = one_step.bound[0], one_step.weighted_distance[0], auto.weighted_distance[0]
    assert figures == pytest.approx((0.88, 0.55, 0.74), abs=0.005)
    assert np.array_equal(auto.computed == "iterated", auto.bound > 1.345 / 2)
    assert auto.summary().splitlines()[2].split()[0] == "1"


def test_clouds_as_in_the_paper(shared):
    formula = "log10(rainfall) ~ time + seeding * (sne + cloudcover + log10(prewetness) + echomotion)"
    fit = sf.fit_formula(formula, pd.read_csv(shared / "tables" / "clouds.csv"), "huber")
    result = sf.influence(fit)
    assert (result.one_step_distance[1], result.weighted_distance[1]) == pytest.approx(
        (3.85, 4.65), abs=0.005
    )


def test_least_squares_gives_cooks_distance():
    X, y = linear(0, 40, 3, outliers=0.1)
    peer, result = sm.OLS(y, with_ones(X)).fit().get_influence(), sf.influence(sf.fit(X, y, "ols"))
    assert result.distance == pytest.approx(peer.cooks_distance[0])
    assert result.weighted_distance == pytest.approx(peer.cooks_distance[0])
    assert result.change == pytest.approx(peer.dfbeta)
    assert set(result.computed) == {"exact"}


def test_the_one_step_is_exact_for_complex_instrumented_weighted_least_squares():
    X, y = linear(1, 25, 2, is_complex=True)
    random = np.random.default_rng(2)
    options = {
        "instruments": X + 0.5 * gaussian(random, X.shape, True),
        "weights": random.uniform(0.5, 2, 25),
    }
    assert sf.influence(sf.fit(X, y, "ols", **options)).change == pytest.approx(
        refits(X, y, "ols", **options)
    )


@pytest.mark.parametrize("loss", ["huber", "bisquare", "andrews", "hampel", "thomson"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_full_iteration_equals_refitting(loss, is_complex):
    X, y = linear(3, 24, 2, is_complex, outliers=0.1)
    assert sf.influence(sf.fit(X, y, loss), "always").change == pytest.approx(refits(X, y, loss), abs=1e-6)


def test_hubers_one_step_is_exact_at_a_fixed_scale_when_no_residual_changes_piece():
    (X, y), method = linear(5, 60, 2, outliers=0.1), sf.M("huber", scale=1.0)
    fit, exact = sf.fit(X, y, method), refits(X, y, method)
    after = fit.residuals + exact @ with_ones(X).T
    same = np.all((np.abs(after) < 1.345) == (np.abs(fit.residuals) < 1.345), axis=1)
    errors = np.abs(sf.influence(fit, "never").change - exact).max(axis=1)
    assert 10 < same.sum() < 60
    assert errors[same].max() < 1e-7 < errors[~same].max()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["real", "complex", "instrumented"])
def test_serves_every_method_and_the_bound_holds(method, kind):
    X, y = linear(5, 120, 2, kind != "real" and method != "cbi", outliers=0.1)
    noise = 0.3 * gaussian(np.random.default_rng(0), X.shape, True)
    fit = sf.fit(X, y, method, instruments=X + noise if kind == "instrumented" and method != "cbi" else None)
    one_step, full = sf.influence(fit, "never"), sf.influence(fit, "always")
    moves = np.abs(one_step.change @ with_ones(X).T) * (1 - np.eye(120)) / fit.scale
    assert one_step.second_order(np.arange(120)) == pytest.approx(moves.max(axis=1), abs=1e-9)
    assert np.all(moves.max(axis=1) <= one_step.bound + 1e-9)
    assert np.linalg.norm(one_step.change - full.change) < 0.5 * np.linalg.norm(full.change)


def test_groups_and_the_weight_path_agree_with_refits():
    X, y = linear(6, 30, 2, outliers=0.1)
    y[4] = np.nan
    fit = sf.fit(X, y, "huber")
    result, rest = sf.influence(fit), np.arange(30) > 7
    assert result.without(~rest & ~fit.dropped).change == pytest.approx(
        fit.coef - sf.fit(X[rest], y[rest], "huber").coef
    )
    path = result.path(9, steps=5)
    for weight, coef in zip(path.weights, path.coef, strict=True):
        assert coef == pytest.approx(
            sf.fit(X, y, "huber", weights=np.where(np.arange(30) == 9, weight, 1)).coef
        )
    with pytest.raises(sf.InputError, match="index 4 was dropped"):
        result.path(4)


@pytest.mark.parametrize("method", ["ols", "huber", "bi"])
def test_a_row_that_is_a_level_of_its_own_is_undefined(method):
    X, y = linear(7, 30, 1)
    result = sf.influence(sf.fit(np.column_stack([X, np.arange(30) == 3]), y, method))
    assert np.flatnonzero(np.isnan(result.distance)).tolist() == [3]
    assert result.computed[3] == "undefined"


def test_changed_arrays_are_noticed():
    X, y = linear(8, 30, 2)
    fit = sf.fit(X, y)
    X[3, 0] += 1
    with pytest.raises(sf.InputError, match="have been changed"):
        sf.influence(fit)
