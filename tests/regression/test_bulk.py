"""The default's test of the bulk against all rows, and the other fits that it offers."""

import numpy as np
import pandas as pd
import pytest
from samples import linear

import steadfit as sf
from steadfit.core.leverage.groups import gaps

RANDOM = np.random.default_rng(0)
NORMAL = RANDOM.standard_normal((2, 1000))


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize(
    ("sizes", "count"),
    [
        (np.abs(NORMAL[0] + 10 * (np.arange(1000) < 300)), 300),
        (np.where(np.arange(1000) < 7, 999, np.abs(NORMAL[0])), 7),
        (np.exp(NORMAL[0]) * np.where(np.arange(1000) < 50, 300, 1), 50),
    ],
    ids=["shifted", "code", "wrong units"],
)
def test_a_gap_separates_the_planted_rows(sizes, count):
    assert any(abs(np.sum(sizes > gap.middle) - count) <= 0.1 * count for gap in gaps(sizes))


@pytest.mark.parametrize(
    "sizes",
    [
        np.abs(NORMAL[0]),
        np.exp(NORMAL[0]),
        np.abs(np.round(NORMAL[0])),
        (NORMAL[0] > 1) * (5 + np.abs(NORMAL[1])),
    ],
    ids=["gaussian", "long tail", "whole numbers", "mostly zero"],
)
def test_one_population_has_no_gap_but_before_its_last_few_rows(sizes):
    assert all(np.sum(sizes > gap.middle) <= 3 for gap in gaps(sizes))


@pytest.mark.parametrize(
    ("name", "formula"), [("faithful", "waiting ~ eruptions"), ("iris", "Sepal.Length ~ Petal.Length")]
)
def test_a_sound_second_cluster_is_kept(shared, name, formula):
    frame = pd.read_csv(shared / "tables" / "models" / f"{name}.csv")
    fit, plain = sf.fit_formula(formula, frame), sf.fit_formula(formula, frame, "ols")
    assert not fit.outliers.any()
    assert not fit.alternatives
    assert np.all(np.abs(fit.coef - plain.coef) < 0.3 * plain.stderr)


@pytest.mark.parametrize("doses", [[1, 10, 100, 1000], [0, 1, 2, 5, 10, 100], [1, 2, 3, 4, 999]])
def test_a_far_dose_that_agrees_is_kept(doses):
    x = np.repeat(doses, 6).astype(float)
    y = 2 + x / 2 + NORMAL[0, : len(x)]
    fit = sf.fit(x, y)
    assert not fit.outliers.any()
    assert fit.stderr == pytest.approx(sf.fit(x, y, "mm").stderr, rel=0.02)


@pytest.mark.parametrize("n", [1000, 20_000])
def test_a_rejected_group_comes_with_the_fit_that_keeps_it(n):
    X, y = linear(0, n, 5)
    X[: 2 * n // 5, 0] += 10
    with pytest.warns(sf.SteadfitWarning, match="Over a quarter") as caught:
        fit = sf.fit(X, y)
    assert len(caught) == 1
    assert fit.coef == pytest.approx(np.ones(6), abs=0.15)
    (other,) = fit.alternatives
    assert other.coef == pytest.approx(sf.fit(X, y, "ols").coef, abs=0.05)
    assert other.outliers.mean() < 0.01
    assert not other.alternatives
    table = fit.summary().partition("The other fits")[2]
    assert table.partition("rows rejected")[2].split()[:2] == [
        f"{one.outliers.sum():,}" for one in (fit, other)
    ]


def test_outliers_too_many_to_reject_are_rejected_by_the_alternative():
    X, y = linear(0, 500, 3)
    y[:200] += 8
    fit = sf.fit(X, y)
    assert says(fit, "more than one fit")
    assert fit.alternatives[0].coef == pytest.approx(np.ones(4), abs=0.2)
    assert set(fit.alternatives[0].reasons[:200]) == {"residual"}


def test_clean_tables_and_scattered_outliers_have_no_alternative():
    assert not any(
        sf.fit(*linear(seed, 200, 3, outliers=share)).alternatives for seed in range(20) for share in (0, 0.2)
    )


@pytest.mark.parametrize("method", ["bi", "mm", "lts", "bisquare"])
def test_a_fit_that_rejects_over_a_quarter_warns(method):
    X, y = linear(0, 400, 2)
    y[:120] += 1000 * (-1) ** np.arange(120)
    with pytest.warns(sf.SteadfitWarning, match="Over a quarter"):
        sf.fit(X, y, method)
    assert not says(sf.fit(X[60:], y[60:], method), "quarter")


def test_the_sample_is_independent_of_a_simulation_with_the_same_seed():
    bad = np.random.default_rng(0).random(60_000) < 0.05
    X, y = linear(1, 60_000, 2)
    assert sf.fit(X, y + 50 * bad).coef == pytest.approx(np.ones(3), abs=0.03)


def test_coefficients_that_rest_on_a_rejected_tail_are_named():
    x = np.exp(0.6 * NORMAL[0])
    fit = sf.fit(np.c_[x, x**2], x**2 * np.exp(1.5 * NORMAL[1]))
    assert says(fit, "most of the information on") and says(fit, "x2")


def test_an_exact_plane_holds_though_a_level_has_no_row_on_it():
    x, level = NORMAL[0], np.arange(1000) < 100
    y = np.where(np.arange(1000) < 350, x + np.abs(5 * NORMAL[1]), x)
    fit = sf.fit(np.c_[x, level], y)
    assert fit.coef[:2] == pytest.approx([0, 1], abs=1e-6)
    assert fit.coef[2] == pytest.approx(np.median((y - x)[level]), abs=0.5)
