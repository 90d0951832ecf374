"""`time`: the order of the rows for HAC errors, and the notes on dated rows."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import steadfit as sf

DAYS = pd.date_range("2022-01-01", periods=200)
ORDER = np.random.default_rng(1).permutation(200)


def daily(correlation=0.8):
    x, y = lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(2, 200)))
    return pd.DataFrame({"date": DAYS, "x": x, "y": y})


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize(
    "time",
    [
        np.arange(200) ** 2 / 7 - 50,
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        DAYS.date,
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        DAYS.strftime("%d/%m/%Y"),
        pd.Categorical(DAYS.strftime("%d %b %Y")),
    ],
)
def test_time_puts_shuffled_rows_in_order(time):
    table = daily()
    x, y = table.x.to_numpy(), table.y.to_numpy()
    ordered, fit = sf.fit(x, y, errors="hac"), sf.fit(x[ORDER], y[ORDER], errors="hac", time=time[ORDER])
    assert fit.cov == pytest.approx(ordered.cov)
    assert fit.pvalues == pytest.approx(ordered.pvalues)
    assert fit.residuals == pytest.approx(ordered.residuals[ORDER])
    assert fit.weights == pytest.approx(ordered.weights[ORDER])


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
def test_a_formula_takes_a_column_and_the_dot_leaves_it_out(kind):
    fit = sf.fit_formula("y ~ .", kind(daily().iloc[ORDER]), errors="hac", time="date")
    ordered = sf.fit_formula("y ~ x", daily(), errors="hac")
    assert pickle.loads(pickle.dumps(fit)).pvalues == pytest.approx(ordered.pvalues)
    changes = [sf.influence(one, iterate="never").change for one in (fit, ordered)]
    assert changes[0] == pytest.approx(changes[1][ORDER])


@pytest.mark.parametrize(("firms", "years", "lags"), [(8, 25, 3), (8, 25, 24), (3001, 23, 0), (3001, 23, 4)])
def test_panels_match_statsmodels(firms, years, lags):
    firm, year = np.indices((firms, years)).reshape(2, -1)
    random = np.random.default_rng(0)
    (x, y), k = random.normal(size=(2, len(firm))), random.permutation(len(firm))
    for kind, theirs, groups in (
        ("hac-panel", {"groups": firm}, firm[k]),
        ("hac-groupsum", {"time": year}, None),
    ):
        settings = {"maxlags": lags, "use_correction": "hac", **theirs}
        if lags or groups is None:  # statsmodels has no panel form without lags
            peer = sm.OLS(y, sm.add_constant(x)).fit(cov_type=kind, cov_kwds=settings)
            fit = sf.fit(x[k], y[k], "ols", errors="hac", lags=lags, time=year[k], groups=groups)
            assert fit.cov == pytest.approx(peer.cov_params(), rel=1e-6, abs=0)
    assert fit.dof == pytest.approx(1.5 * years / (lags + 1))


def test_a_row_without_a_time_is_dropped_and_one_without_a_response_keeps_its_place():
    table = daily()
    table.loc[50:60, "y"] = np.nan
    table.loc[100, "date"] = pd.NaT
    fit = sf.fit_formula("y ~ x", table.iloc[ORDER], "ols", errors="hac", lags=9, time="date")
    assert fit.cov == pytest.approx(sf.fit_formula("y ~ x", table.drop(100), "ols", errors="hac", lags=9).cov)
    assert says(fit, "Dropped 12 rows with missing values")


def test_unsorted_dates_in_a_formula_draw_a_warning():
    with pytest.warns(sf.SteadfitWarning, match='not in the order of date.*time="date"'):
        sf.fit_formula("y ~ days(date)", daily().iloc[ORDER], errors="hac")
    for rows, time in ((daily(), None), (daily()[::-1], None), (daily().iloc[ORDER], "date")):
        assert not says(sf.fit_formula("y ~ days(date)", rows, errors="hac", time=time), "order")


@pytest.mark.parametrize(
    ("formula", "options", "correlation", "noted"),
    [
        ("y ~ days(date)", {}, 0.8, True),
        ("y ~ x", {"time": "date"}, 0.8, True),
        ("I(exp(y / 3)) ~ x", {"time": "date", "family": "gamma"}, 0.8, True),
        ("y ~ x", {"time": "date"}, 0, False),
        ("y ~ x", {"time": "date", "errors": "hac"}, 0.8, False),
        ("y ~ x", {}, 0.8, False),
    ],
)
def test_a_note_tells_of_autocorrelation_that_the_errors_ignore(formula, options, correlation, noted):
    assert says(sf.fit_formula(formula, daily(correlation).iloc[ORDER], **options), "autocorrelated") == noted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": DAYS[:9]}, "time has 9"),
        ({"time": "date"}, "one number or date for each row"),
        ({"time": ["soon"] * 200}, "'soon' is not a date"),
        ({"time": np.append(np.arange(199), np.inf)}, "infinite in row 200"),
        ({"time": ORDER * 1j}, "real numbers or dates"),
        ({"time": np.ones(200)}, "only one value"),
        ({"time": np.full(200, np.nan), "groups": ORDER // 10}, "too few rows"),
        ({"time": DAYS, "groups": ORDER // 10, "lags": 10}, "fewer than the 10 times of the longest group"),
        ({"time": DAYS, "weights": da.ones(200)}, "time cannot be used with Dask"),
    ],
)
def test_bad_times_are_refused(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(daily().x, daily().y, errors="hac", **options)
