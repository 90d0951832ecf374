import numpy as np
import pytest
from samples import with_ones
from sklearn.linear_model import LogisticRegression

import steadfit as sf
from steadfit.diagnostics.smoother import Curve

TRUE = np.array([1, 2, 3])


def angle(coef):
    return np.degrees(np.arccos(abs(coef @ TRUE) / np.linalg.norm(coef) / np.linalg.norm(TRUE)))


def example(seed, power, n=200):
    """The paper's: a cube of lognormal predictors, or a square of Gaussian ones."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, 3))
    X = np.exp(X) if power == 3 else X
    return X, (X @ TRUE) ** power + random.standard_normal(n)


def test_the_best_view_of_the_cubic_example_is_true_where_least_squares_is_not():
    results = [sf.trimmed_views(*example(seed, 3)) for seed in range(15)]
    assert np.median([angle(result.best.coef) for result in results]) < 3
    assert np.median([angle(result.views[0].coef) for result in results]) > 10
    assert not any(result.half_sample for result in results)


def test_each_view_is_least_squares_on_the_nearest_rows():
    X, y = example(0, 3)
    order = np.argsort(sf.robust_cov(X).distances)
    for tenths, view in zip(range(10), sf.trimmed_views(X, y).views, strict=True):
        rows = order[: 200 - 20 * tenths]
        assert view.trim == tenths / 10
        assert view.coef == pytest.approx(np.linalg.lstsq(with_ones(X[rows]), y[rows])[0][1:])


def test_a_symmetric_link_is_found_from_half_the_sample():
    halved, plain = (
        [sf.trimmed_views(*example(s, 2), half_sample=h) for s in range(7)] for h in (None, False)
    )
    assert (
        np.median([angle(r.best.coef) for r in halved]) < 2 < np.median([angle(r.best.coef) for r in plain])
    )


def test_a_view_predicts_new_rows():
    best = sf.trimmed_views(*example(1, 2, n=2000)).best
    new = np.random.default_rng(9).uniform(-1, 1, (50, 3))
    assert best.predict(new) == pytest.approx((new @ TRUE) ** 2, abs=1)


def test_any_fitter_serves_and_a_failed_view_is_reported():
    X, _ = example(2, 3, n=1500)
    event = np.random.default_rng(0).random(1500) < 1 / (1 + np.exp(20 - X @ TRUE))
    with pytest.warns(sf.SteadfitWarning, match="trims .*% failed: .*class"):
        result = sf.trimmed_views(X, event, fitter=lambda X, y: LogisticRegression(C=1e4).fit(X, y))
    assert angle(result.best.coef) < 8
    assert angle(sf.trimmed_views(*example(0, 3), fitter=sf.fit).best.coef) < 5
    with pytest.raises(sf.InputError, match="must return 3 finite coefficients"):
        sf.trimmed_views(X, event, fitter=lambda X, y: "text")


def test_the_smoother_follows_a_parabola_and_averages_ties():
    x = np.random.default_rng(0).standard_normal(300)
    curve = Curve.through(x, x**2)
    assert curve(x) == pytest.approx(x**2, abs=0.02)
    levels = np.repeat([0.0, 1, 2], 100)
    assert Curve.through(levels, x)(np.arange(3)) == pytest.approx(x.reshape(3, 100).mean(axis=1))


def test_the_thread_count_changes_no_bit():
    one, two = (sf.trimmed_views(*example(3, 3, n=3000), threads=threads) for threads in (1, 2))
    assert np.array_equal([view.coef for view in one.views], [view.coef for view in two.views])
