import numpy as np
import pytest
from samples import gaussian, linear, with_ones

import steadfit as sf
from steadfit.core.covariances.jackknife import at_fixed_weights


def solved(X, y, Z, weights):
    """Two-stage least squares, with the first stage's coefficients already applied to Z."""
    left = Z.conj().T * weights
    return np.linalg.solve(left @ X, left @ y)


def brute_force(X, y, Z, weights, groups):
    """Delete each group in turn, and apply (24) and (28) of Chave and Thomson (1989)."""
    coef, left = solved(X, y, Z, weights), Z.conj().T * weights
    hat = np.einsum("ij,ji->i", X, np.linalg.solve(left @ X, left))
    kept = [g for g in np.unique(groups) if weights[groups == g].sum() >= 0.1]
    shares = np.array([abs(hat[groups == g].sum()) / min((groups == g).sum(), len(coef)) for g in kept])
    changes = np.array([coef - solved(X, y, Z, weights * (groups != g)) for g in kept])
    count = len(kept)
    pseudovalues = coef + count * (1 - shares)[:, None] * changes
    pseudovalues -= pseudovalues.mean(axis=0)
    lost = len(coef) if len(np.unique(groups)) == len(y) else shares.sum()
    return pseudovalues.T @ pseudovalues.conj() / count / (count - lost)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("instrumented", [False, True])
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("method", ["bi", "thomson"])
def test_equals_deletion_at_fixed_weights(is_complex, instrumented, grouped, method):
    X, y = linear(0, 70, 2, is_complex)
    y[:5] += 40
    random = np.random.default_rng(1)
    Z = X + 0.5 * gaussian(random, X.shape, is_complex) if instrumented else None
    groups = random.integers(14, size=70) if grouped else None
    fit = sf.fit(X, y, method, instruments=Z, groups=groups, errors="jackknife")
    outcome = fit._source.estimate.outcome
    matrix, _ = outcome.problem.uncentring()
    cov = matrix @ at_fixed_weights(outcome.problem, outcome.state)[0].cov @ matrix.conj().T
    expected = brute_force(
        with_ones(X), y, with_ones(X if Z is None else Z), fit.weights, groups if grouped else np.arange(70)
    )
    assert cov == pytest.approx(expected, rel=1e-5, abs=1e-9)
    widening = fit.cov / expected
    assert widening == pytest.approx(np.full((3, 3), widening[0, 0].real), rel=1e-4)
    assert 1 <= widening[0, 0].real < 1.8


def test_groups_keep_the_errors_honest_where_rows_are_correlated():
    random, groups = np.random.default_rng(2), np.repeat(np.arange(40), 8)
    by_row, by_group = [], []
    for _ in range(400):
        x, noise = (random.standard_normal(40)[groups] + 0.3 * random.standard_normal(320) for _ in range(2))
        for covered, labels in ((by_row, None), (by_group, groups)):
            low, high = sf.fit(x, x + noise, "thomson", groups=labels).conf_int()[1]
            covered.append(low < 1 < high)
    assert np.mean(by_row) < 0.7 < 0.9 < np.mean(by_group)


def test_a_level_that_is_one_group_has_no_known_error():
    X, y = linear(3, 100, 1)
    groups = np.arange(100) // 10
    with pytest.warns(sf.SteadfitWarning, match="standard error of x2 is unknown"):
        fit = sf.fit(np.column_stack([X, groups == 0]), y, "ols", groups=groups)
    assert np.isinf(fit.stderr).tolist() == [False, False, True]


def test_a_level_with_one_row_has_the_error_of_one_row():
    X, y = linear(4, 300, 1)
    assert sf.fit(np.column_stack([X, np.arange(300) == 7]), y).stderr[2] == pytest.approx(1, abs=0.15)
