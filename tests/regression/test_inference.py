import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from samples import linear

import steadfit as sf


@pytest.fixture
def frame():
    X, y = linear(0, 60, 2)
    return pd.DataFrame({"y": y, "a": X[:, 0], "b": X[:, 1], "site": list("pqr") * 20})


def test_intervals_and_tests_match_statsmodels(frame):
    fit, peer = sf.fit_formula("y ~ a + b + site", frame, "ols"), smf.ols("y ~ a + b + site", frame).fit()
    predicted = peer.get_prediction(frame[:5])
    assert fit.predict_interval(frame[:5], 0.9) == pytest.approx(predicted.conf_int(obs=True, alpha=0.1))
    assert fit.predict_interval(frame[:5], kind="confidence") == pytest.approx(predicted.conf_int())
    for ours, theirs in (
        (fit.wald("site"), "site[T.q] = 0, site[T.r] = 0"),
        (fit.wald(["a", "b"], [1, 1.2]), "a = 1, b = 1.2"),
        (fit.wald([0, 1, -1, 0, 0]), "a = b"),
    ):
        test = peer.f_test(theirs)
        assert (ours.statistic, ours.pvalue) == pytest.approx((test.fvalue, test.pvalue))


def test_an_offset_in_a_predictor_costs_the_interval_no_digits(frame):
    plain, moved = (
        sf.fit(frame.a + offset, frame.y).predict_interval([offset], kind="confidence")
        for offset in (0, 1.7e9)
    )
    assert moved == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("is_complex", [False, True])
def test_robust_prediction_intervals_hold_sound_new_rows(is_complex):
    fit, (X, y) = sf.fit(*linear(1, 3000, 2, is_complex, outliers=0.2)), linear(2, 5000, 2, is_complex)
    low, high = fit.predict_interval(X).real.T
    assert np.mean((low < y.real) & (y.real < high)) == pytest.approx(0.95, abs=0.015)
    assert fit.wald("x1").pvalue == pytest.approx(fit.pvalues[1])


def test_bad_requests_name_their_cause(frame):
    fit = sf.fit_formula("y ~ a + b", frame, weights=np.ones(60))
    with pytest.raises(sf.InputError, match="needs the new rows' weights"):
        fit.predict_interval(frame)
    with pytest.raises(sf.InputError, match="no coefficient or term 'c'"):
        fit.wald("c")
    with pytest.raises(sf.InputError, match="not independent"):
        fit.wald([[0, 1, 0], [0, 2, 0]])
