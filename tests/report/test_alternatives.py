"""The other fits that the data support, in the JSON, a notebook, a saved model, the plot and the report."""

import html
import pickle
from dataclasses import replace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from samples import linear, with_ones
from scipy import special

import steadfit as sf
from steadfit.cli.fit_json import fit_as_json


def shifted(columns, n=1000, share=0.4, is_complex=False):
    X, y = linear(0, n, columns, is_complex)
    X[: int(share * n), 0] += 10
    return X, y


def raised(columns, is_complex=False):
    X, y = linear(0, 1000, columns, is_complex)
    y[:300] += 6
    return X, y


def yes_or_no(columns):
    random = np.random.default_rng(0)
    X = random.standard_normal((1000, columns))
    y = random.random(1000) < special.expit(X[:, 0] + 0.3 * X[:, 1:].sum(axis=1))
    X[:100, 0] += 10
    return X, y.astype(float)


def drawn(ax, label):
    return next(line.get_xydata() for line in ax.lines if line.get_label() == label)


def page_of(fit, folder):
    sf.write_report(fit, folder / "fit.html")
    return (folder / "fit.html").read_text("utf-8")


pytestmark = pytest.mark.filterwarnings("ignore:Over a quarter")


def test_json_gives_the_fit_that_keeps_the_group(command):
    X, y = shifted(1)
    frame = pd.DataFrame({"x": X[:, 0], "y": y})
    frame.to_csv("t.csv", index=False)
    found = command("fit", "t.csv", "y ~ x", "--json")
    (other,) = found["alternatives"]
    assert found["coef"] == pytest.approx([1, 1], abs=0.15)
    assert other["coef"] == pytest.approx(np.polyfit(frame.x, frame.y, 1)[::-1], abs=0.05)
    assert other["rejected"] == len(other["outliers"]) < 10
    assert other["description"].startswith("This fit keeps a group")
    frame[400:].to_csv("t.csv", index=False)
    assert command("fit", "t.csv", "y ~ x", "--json")["alternatives"] == []


def test_a_dask_fit_gives_the_same_json_and_refuses_the_plot():
    X, y = raised(2)
    lazy = sf.fit(da.from_array(X, (250, 2)), da.from_array(y, 250))
    (found,), (other,) = fit_as_json(lazy, "")["alternatives"], sf.fit(X, y).alternatives
    assert found["coef"] == pytest.approx(other.coef, abs=1e-4)
    assert found["outliers"].tolist() == (np.flatnonzero(other.outliers) + 1).tolist()
    assert found["description"].startswith("This fit rejects a group")  # though it is not the first note
    assert f"<td>{other.outliers.sum()}</td>" in lazy._repr_html_()
    with pytest.raises(sf.InputError, match="rows in memory"):
        sf.plots.alternatives(lazy)


def test_a_saved_model_keeps_the_table_and_a_pickle_the_fits(tmp_path):
    X, y = shifted(2)
    fit = sf.fit(X, y)
    (other,) = fit.alternatives
    fit.save(tmp_path / "model.json")
    lines = [line.split() for line in sf.load(tmp_path / "model.json").summary().splitlines()]
    assert ["x1", f"{fit.coef[1]:.6g}", f"{other.coef[1]:.6g}"] in lines
    assert ["rows", "rejected", str(fit.outliers.sum()), str(other.outliers.sum())] in lines
    other.save(tmp_path / "other.json")
    assert sf.load(tmp_path / "other.json").predict(X) == pytest.approx(other.fitted)
    assert pickle.loads(pickle.dumps(fit))._repr_html_() == fit._repr_html_()


def test_one_predictor_gives_the_data_and_both_lines():
    X, y = shifted(1)
    y[500] = np.nan
    fit = sf.fit(X, y)
    (other,), ax = fit.alternatives, sf.plots.alternatives(fit)
    only = fit.outliers & ~other.outliers
    assert drawn(ax, "Rejected by this fit only") == pytest.approx(np.column_stack([X, y])[only])
    for label, one in (("This fit", fit), ("Alternative 1", other)):
        x, line = drawn(ax, label).T
        assert line == pytest.approx(one.coef[0] + one.coef[1] * x)


def test_the_axis_is_the_predictor_in_which_the_fits_differ():
    X, y = shifted(5)
    fit = sf.fit(X[:, ::-1], y)
    ax = sf.plots.alternatives(fit)
    assert ax.get_xlabel() == "x5"
    assert np.polyfit(*drawn(ax, "This fit").T, 1)[0] == pytest.approx(fit.coef[5])
    line = np.polyfit(*drawn(ax, "Alternative 1").T, 1)
    assert line[0] == pytest.approx(fit.alternatives[0].coef[5])
    x, partial = drawn(ax, "Rejected by this fit only").T
    residuals = fit.alternatives[0].residuals[fit.outliers]
    assert np.std(partial - np.polyval(line, x) - residuals) < 0.2
    assert np.mean(partial - np.polyval(line, x)) == pytest.approx(residuals.mean(), abs=0.02)


@pytest.mark.parametrize("is_complex", [False, True])
def test_otherwise_a_rows_height_above_each_line_is_its_residual(is_complex):
    X, y = raised(5 - 3 * is_complex, is_complex)
    fit = sf.fit(X, y)
    (other,), ax = fit.alternatives, sf.plots.alternatives(fit)
    only = other.outliers & ~fit.outliers
    x, up = drawn(ax, "Rejected by the alternative only").T
    for label, one in (("This fit", fit), ("Alternative 1", other)):
        residuals = (y - with_ones(X) @ one.coef)[only]
        expected = np.concatenate([residuals.real, residuals.imag]) if is_complex else residuals
        assert up - np.polyval(np.polyfit(*drawn(ax, label).T, 1), x) == pytest.approx(expected)


def test_a_familys_lines_are_means_in_bins_that_span_no_gap():
    X, y = yes_or_no(3)
    default, likelihood = (sf.fit(X, y, method, family="binomial") for method in ("bi", "ols"))
    fit = replace(default, alternatives=(likelihood,))
    ax = sf.plots.alternatives(fit)
    x, observed = drawn(ax, "Observed mean").T
    own, other = (drawn(ax, label)[:, 1] for label in ("This fit", "Alternative 1"))
    assert not np.any((x > 4) & (x < 7))
    last = np.argsort(X[:, 0])[1000 * 11 // 12 :]
    expected = [values[last].mean() for values in (y, fit.predict(X), fit.alternatives[0].predict(X))]
    assert [observed[-1], own[-1], other[-1]] == pytest.approx(expected)


def test_a_large_table_is_thinned():
    ax = sf.plots.alternatives(sf.fit(*shifted(2, 60_000, 0.3)))
    assert 1000 < sum(len(line.get_xdata()) for line in ax.lines) < 20_000


def test_the_plot_says_when_there_is_no_such_alternative():
    with pytest.raises(sf.InputError, match="has none"):
        sf.plots.alternatives(sf.fit(*linear(0, 50, 1)))
    with pytest.raises(sf.InputError, match="has 1 alternative"):
        sf.plots.alternatives(sf.fit(*shifted(1)), 1)


def test_the_report_opens_with_the_choice_and_names_stay_text(tmp_path):
    X, y = shifted(1)
    fit = sf.fit(pd.DataFrame({"<b>$x_$</b>": X[:, 0]}), y)
    (other,), page = fit.alternatives, page_of(fit, tmp_path)
    first, second = html.unescape(page).split("<li>")[1:3]
    assert f"gives {other.coef[1]:.4g} for <b>$x_$</b> where this fit gives {fit.coef[1]:.4g}" in first
    assert f"the {np.sum(fit.outliers & ~other.outliers)} rows that only this fit rejects: 1, 2, 3" in second
    assert page.count("The data support more than one fit") == 1
    assert "Every row, with both fits." in page
    for text in (page, fit._repr_html_()):
        assert f"<td>{other.coef[1]:.6g}</td>" in text
        assert "Alternative 1 keeps a group" in text
        assert "<b>" not in text


@pytest.mark.parametrize("columns", [0, 5])
def test_the_report_advises_on_an_alternative_that_rejects_more(columns, tmp_path):
    page = page_of(sf.fit(*raised(columns)), tmp_path)
    assert "rows that only alternative 1 rejects" in page
    assert "another population, use alternative 1." in page
