import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import gaussian, linear

import steadfit as sf
from steadfit.regression.fitting import METHODS

ALL = [*METHODS, sf.BoundedInfluence(start="ols")]
SEEDS = st.integers(0, 2**32 - 1)
each_method = pytest.mark.parametrize("method", ALL, ids=str)
quick = settings(max_examples=6)


def case(seed, is_complex):
    X, y = linear(seed, 90, 3, is_complex, outliers=0.1)
    X[-3:] *= 6
    return X, y, np.random.default_rng([seed, 1])


def assert_same(fit, coef, other):
    assert np.abs(fit.coef - coef).max() < 1e-4 * fit.stderr.max()
    assert fit.weights == pytest.approx(other.weights, abs=1e-4)


@each_method
@quick
@given(seed=SEEDS, is_complex=st.booleans())
def test_regression_equivariance(method, seed, is_complex):
    is_complex &= method != "cbi"
    X, y, random = case(seed, is_complex)
    shift, fit = 10 * gaussian(random, 4, is_complex), sf.fit(X, y, method)
    assert_same(sf.fit(X, y + shift[0] + X @ shift[1:], method), fit.coef + shift, fit)


@each_method
@quick
@given(seed=SEEDS, is_complex=st.booleans(), factor=st.sampled_from([-1e-6, 0.3, -7.0, 1e8]))
def test_scale_equivariance(method, seed, is_complex, factor):
    X, y, _ = case(seed, is_complex and method != "cbi")
    fit, scaled = sf.fit(X, y, method), sf.fit(X, factor * y, method)
    assert_same(scaled, factor * fit.coef, fit)
    assert scaled.stderr / abs(factor) == pytest.approx(fit.stderr, rel=1e-4)
    assert scaled.scale / abs(factor) == pytest.approx(fit.scale, rel=1e-4)


@each_method
@quick
@given(seed=SEEDS, is_complex=st.booleans())
def test_affine_equivariance(method, seed, is_complex):
    is_complex &= method != "cbi"
    X, y, random = case(seed, is_complex)
    mix, shift = gaussian(random, (3, 3), is_complex), 20 * gaussian(random, 3, is_complex)
    fit = sf.fit(X, y, method)
    slopes = np.linalg.solve(mix, fit.coef[1:])
    assert_same(sf.fit(X @ mix + shift, y, method), [fit.coef[0] - shift @ slopes, *slopes], fit)


@pytest.mark.parametrize("method", [method for method in ALL if method != "cbi"], ids=str)
@quick
@given(seed=SEEDS, instrumented=st.booleans())
def test_turning_the_phase_of_each_row_changes_nothing(method, seed, instrumented):
    X, y, random = case(seed, True)
    Z, turns = X + 0.3 * gaussian(random, X.shape, True), np.exp(2j * np.pi * random.random(len(y)))

    def fitted(turns):
        instruments = Z * turns[:, None] if instrumented else None
        return sf.fit(X * turns[:, None], (y - 1) * turns, method, intercept=False, instruments=instruments)

    fit = fitted(np.ones(len(y)))
    assert_same(fitted(turns), fit.coef, fit)


@each_method
@pytest.mark.parametrize(("n", "is_complex"), [(900, True), (70_000, False)])
def test_the_thread_count_changes_no_bit(method, n, is_complex):
    X, y = linear(0, n, 3, is_complex and method != "cbi", outliers=0.2)
    one, two = sf.fit(X, y, method, threads=1), sf.fit(X, y, method, threads=2)
    for name in ("coef", "cov", "weights", "leverage"):
        assert np.array_equal(getattr(one, name), getattr(two, name))
