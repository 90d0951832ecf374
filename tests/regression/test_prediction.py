"""Prediction intervals, and the notes on a response that the fit describes only in part."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from samples import gaussian, linear

import steadfit as sf

# A response, from a fitted value, a column with no effect on that, and Gaussian noise.
LAWS = {
    "spread grows": lambda mean, _, noise: mean + np.exp(0.5 * mean) * noise,
    "skewed": lambda mean, _, noise: mean + np.exp(0.8 * noise),
    "two groups": lambda mean, other, noise: mean + np.where(other > 0, 10, 1) * noise,
    "spread in both ends": lambda mean, _, noise: mean + (1 + mean**2) * noise,
    "rounded": lambda mean, _, noise: np.round(0.1 * mean + 0.8 * noise),
}


def draw(law, seed, n):
    mean, other, noise = gaussian(np.random.default_rng(seed), (3, n))
    X = np.column_stack([mean, other > 0.5])
    return X, LAWS[law](*X.T, noise)


def covered(fit, X, y, level=0.95, part=np.real, **options):
    low, high = part(fit.predict_interval(X, level, **options)).T
    return (low <= part(y)) & (part(y) <= high)


@pytest.mark.parametrize("method", ["bi", "ols"])
@pytest.mark.parametrize("law", LAWS)
def test_intervals_cover_in_each_part_of_the_range(law, method):
    fit, (X, y) = sf.fit(*draw(law, 0, 3000), method), draw(law, 1, 20_000)
    hits = covered(fit, X, y)
    parts = [*np.array_split(hits[np.argsort(X[:, 0])], 4), hits[X[:, 1] == 0], hits[X[:, 1] == 1]]
    assert hits.mean() == pytest.approx(0.95, abs=0.015)
    assert [part.mean() for part in parts] == pytest.approx([0.95] * 6, abs=0.035)
    assert covered(fit, X, y, 0.9999).mean() > 0.998


def test_complex_intervals_follow_the_spread():
    X, noise = gaussian(np.random.default_rng(0), (2, 12_000), is_complex=True)
    y = (1 + 2j) * X + np.abs(X) * noise
    fit = sf.fit(X[:2000], y[:2000])
    for part in (np.real, np.imag):
        hits = covered(fit, X, y, part=part)
        assert [hits[np.abs(X) < 1].mean(), hits[np.abs(X) > 1].mean()] == pytest.approx([0.95] * 2, abs=0.02)


def test_prior_weights_scale_a_skewed_error():
    x, noise, logs = gaussian(np.random.default_rng(0), (3, 12_000))
    weights = np.exp(2 * logs)
    y = x + np.exp(0.7 * noise) / np.sqrt(weights) - 1 / np.sqrt(weights)
    hits = covered(sf.fit(x[:2000], y[:2000], weights=weights[:2000]), x, y, weights=weights)
    assert [hits[logs < 0].mean(), hits[logs > 0].mean()] == pytest.approx([0.95] * 2, abs=0.02)


@pytest.mark.parametrize(("shift", "moved"), [(8, 0), (1e6, 0), (-30, 10)])
def test_a_cluster_of_gross_errors_does_not_widen_the_intervals(shift, moved):
    X, y = linear(0, 1000, 2)
    X[:150, 0] += moved
    y[:150] += shift
    fit = sf.fit(X, y)
    assert np.diff(fit.predict_interval(X[150:])) == pytest.approx(2 * 1.96, rel=0.12)
    assert not any("skewed" in note for note in fit.notes)


def test_the_interval_is_plain_data_and_outlives_the_arrays():
    X, y = draw("spread grows", 0, 500)
    rows, asked, unasked = X[:5].copy(), sf.fit(X, y), sf.fit(X, y)
    before = asked.predict_interval(rows), asked.summary()
    X[:], y[:] = 0, 0
    assert np.array_equal(unasked.predict_interval(rows), before[0])
    assert unasked.summary() == before[1]
    assert len(json.dumps(dataclasses.asdict(unasked._source.error_distribution))) < 10_000


def test_an_exact_fit_predicts_exactly():
    x = np.arange(100.0)
    fit = sf.fit(x, np.where(x % 10, 2 * x, -5))
    assert fit.predict_interval([3.0]) == pytest.approx(np.array([[6, 6]]))
    assert fit.r_squared == 1
    assert fit.anova().untested == {"x1": "exact fit"}


@pytest.mark.parametrize(("sign", "words"), [(1, "mostly above the fit"), (-1, "mostly below the fit")])
def test_a_skewed_response_is_noted(sign, words):
    x, noise = gaussian(np.random.default_rng(0), (2, 1000))
    assert any(words in note for note in sf.fit(x, sign * np.exp(0.2 * x + 1.4 * noise)).notes)


def test_ties_are_noted():
    X, y = linear(0, 600, 1)
    assert any("30% equal 0" in note for note in sf.fit(X, np.maximum(y - np.sort(y)[179], 0), "mm").notes)


def test_gaussian_and_symmetric_errors_get_no_note():
    for seed in range(5):
        X, y = linear(seed, 500, 3)
        assert sf.fit(X, y, "mm").notes == ()
        assert sf.fit(X, y + np.random.default_rng(seed).standard_t(2, 500), "mm").notes == ()


@pytest.mark.parametrize("name", ["diamonds_raw", "medexp"])
def test_real_skewed_tables_are_covered_and_noted(shared, name):
    folder = shared / "tables" / "real"
    formula = json.loads((folder / "formulas.json").read_text())[name]["formula"]
    frame = pd.read_csv(folder / f"{name}.csv").sample(5000, random_state=0)
    fit = sf.fit_formula(formula, frame[:500])
    assert 0.91 < covered(fit, frame[500:], frame[formula.split()[0]][500:].to_numpy()).mean() < 0.98
    assert name != "medexp" or any("skewed" in note for note in fit.notes)
