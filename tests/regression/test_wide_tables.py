"""Tables so wide that the search does without random starts."""

import numpy as np
import pytest

import steadfit as sf

ROWS, COLUMNS, BAD = 4200, 160, 840


@pytest.mark.parametrize("fault", ["shifted", "tight", "response"])
def test_a_fifth_of_bad_rows_is_found(fault):
    random = np.random.default_rng(0)
    X = random.standard_normal((ROWS, COLUMNS))
    y = 1 + X.sum(axis=1) + random.standard_normal(ROWS)
    if fault == "shifted":
        X[:BAD, 0] += 10
    elif fault == "tight":
        X[:BAD], y[:BAD] = 8 + 0.3 * X[:BAD], -5 + 0.1 * y[:BAD]
    else:
        y[:BAD] += 10 + 1e5 * random.random(BAD)
    fit = sf.fit(X, y)
    assert np.abs(fit.coef - 1).max() < 0.08
    assert np.array_equal(fit.outliers, np.arange(ROWS) < BAD)


def test_rows_shifted_a_little_in_every_column_of_a_wide_table_are_rejected():
    random = np.random.default_rng(0)
    X = random.standard_normal((10_000, 120))
    y = 1 + X.sum(axis=1) + random.standard_normal(10_000)
    X[:2000] += 1
    assert np.abs(sf.fit(X, y).coef - 1).max() < 0.1
