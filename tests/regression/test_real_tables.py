"""The default on what real tables are like: skewed, a little misspecified, with codes and ties."""

import json

import numpy as np
import pandas as pd
import pytest
from samples import linear

import steadfit as sf


def real(shared, name):
    folder = shared / "tables" / "real"
    formula = json.loads((folder / "formulas.json").read_text("utf-8"))[name]["formula"]
    return formula, pd.read_csv(folder / f"{name}.csv")


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("name", ["diamonds_raw", "cps1988", "ames", "college", "grunfeld"])
def test_the_seed_and_the_order_of_the_rows_only_find_the_answer(shared, name):
    formula, frame = real(shared, name)
    first = sf.fit_formula(formula, frame)
    other = sf.fit_formula(formula, frame.sample(frac=1, random_state=1), seed=3)
    assert np.all(np.abs(other.coef - first.coef) < 0.1 * first.stderr)


@pytest.mark.parametrize(
    ("name", "column"), [("diamonds_raw", "depth"), ("bwght", "cigs"), ("cps1988", "education")]
)
def test_codes_are_named_and_fit_as_missing_values_do(shared, name, column):
    formula, frame = real(shared, name)
    rows = np.random.default_rng(0).random(len(frame)) < 0.05
    coded = sf.fit_formula(formula, frame.assign(**{column: frame[column].mask(rows, -999)}))
    missing = sf.fit_formula(formula, frame[~rows])
    assert np.all(np.abs(coded.coef - missing.coef) < 0.3 * missing.stderr)
    assert coded.outliers[rows].all()
    assert says(coded, f"{column} is -999 in {rows.sum():,} rows")


def test_long_delays_that_agree_with_the_fit_are_kept(shared):
    formula, frame = real(shared, "flights")
    long = (frame.dep_delay >= 120).to_numpy()
    assert sf.fit_formula(formula, frame).outliers[long].mean() < 0.1
    assert sf.fit_formula(formula, frame, sf.BoundedInfluence(far_rows="reject")).outliers[long].all()


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_answer_solves_its_equations(is_complex):
    X, y = linear(0, 12_000, 2, is_complex)
    X[:50] *= 30
    y[:50], y[50:600] = 1 + X[:50].sum(axis=1) + np.linspace(-2, 2, 50), 40
    fit = sf.fit(X, y)
    u = np.abs(fit.residuals) / fit.scale / (5.123 if is_complex else 4.685)
    assert fit.residual_weights == pytest.approx(np.maximum(1 - u**2, 0) ** 2, abs=1e-9)
    design = np.column_stack([np.ones(len(y)), X]) * np.sqrt(fit.weights)[:, None]
    step = np.linalg.lstsq(design, fit.residuals * np.sqrt(fit.weights))[0]
    assert np.all(np.abs(step) < 1e-3 * fit.stderr)
    assert fit.leverage.max() < 1.05 * fit.details.leverage_cutoff * 3 / fit.weights.sum()
    assert not fit.outliers[:50].any()


def test_a_minority_on_a_floor_is_no_exact_fit():
    random = np.random.default_rng(0)
    x = random.standard_normal(600)
    y = np.maximum(0.1 + x + random.standard_normal(600), 0)
    assert 0.4 < np.mean(y == 0) < 0.5
    with pytest.warns(sf.SteadfitWarning, match="tied"):
        fit = sf.fit(x, y)
    assert fit.scale > 0


def test_the_scale_does_not_close_in_on_tied_responses(shared):
    formula, frame = real(shared, "medexp")
    rows = np.random.default_rng(0).integers(len(frame), size=(200, 500))[92]
    assert sf.fit_formula(formula, frame.iloc[rows]).scale > 0.3 * frame.med.median()


def test_a_sliver_of_the_predictors_does_not_overrule_the_table():
    random = np.random.default_rng(0)
    a = random.lognormal(0, 0.3, 3000)
    b = np.where(
        random.random(3000) < 0.45, a + 0.01 * random.standard_normal(3000), random.lognormal(0, 0.3, 3000)
    )
    X, y = np.column_stack([a, b]), a + b + 0.5 * a * b + 0.2 * random.standard_normal(3000)
    fit = sf.fit(X, y)
    assert fit.outliers.mean() < 0.02
    assert fit.coef == pytest.approx(sf.fit(X, y, "ols").coef, abs=0.1)


def test_far_rows_must_be_one_of_two_words():
    with pytest.raises(sf.InputError, match="weigh"):
        sf.BoundedInfluence(far_rows="keep")
