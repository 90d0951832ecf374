"""Tests and intervals with few clusters, and with HAC errors, against exact tests and simulation."""

import pickle

import dask.array as da
import numpy as np
import pytest
from scipy import stats

import steadfit as sf

pytestmark = pytest.mark.filterwarnings("ignore::steadfit.SteadfitWarning")
each_rule = pytest.mark.parametrize("errors", ["jackknife", "sandwich"])


def panel(firms, years, seed=0, is_complex=False):
    random = np.random.default_rng(seed)
    y = random.normal(size=(firms, 1)) + random.normal(size=(firms, years))
    y = y + 1j * random.normal(size=y.shape) if is_complex else y
    firm, year = np.indices(y.shape).reshape(2, -1)
    return {"firm": firm, "year": year, "y": y.ravel(), "x": random.normal(size=y.size)}


@each_rule
@pytest.mark.parametrize("is_complex", [False, True])
def test_year_effects_in_a_balanced_panel_have_hotellings_test(errors, is_complex):
    table, parts = panel(12, 8, is_complex=is_complex), 1 + is_complex
    changes = np.diff(table["y"].reshape(12, 8))
    mean = changes.mean(axis=0)
    f = 12 * np.vdot(mean, np.linalg.solve(np.cov(changes.T), mean)).real * (12 - 7) / (7 * 11)
    fit = sf.fit_formula("y ~ C(year)", table, "ols", groups="firm", errors=errors)
    smaller = sf.fit_formula("y ~ 1", table, "ols")
    for test in (fit.anova()["C(year)"], fit.wald("C(year)"), sf.compare(smaller, fit)):
        assert (test.statistic, *test.dof) == pytest.approx((f, parts * 7, parts * 5))
        assert test.pvalue == pytest.approx(stats.f.sf(f, parts * 7, parts * 5))


@each_rule
def test_two_equal_arms_have_the_t_test_of_the_clusters_means(errors):
    table = panel(8, 5)
    means = table["y"].reshape(8, 5).mean(axis=1)
    exact = stats.ttest_ind(means[4:], means[:4])
    fit = sf.fit(table["firm"] >= 4, table["y"], "ols", groups=table["firm"], errors=errors)
    assert fit.pvalues[1] == pytest.approx(exact.pvalue)
    assert fit.conf_int(0.9)[1] == pytest.approx(tuple(exact.confidence_interval(0.9)))
    assert fit.summary().split("\nx1")[1].split("\n")[0].endswith(" 6.0")


@pytest.mark.parametrize(("q", "lags"), [(1, 40), (4, 20), (8, 14)])
def test_hac_tests_match_the_simulated_fixed_b_distribution(q, lags):
    n, random = 120, np.random.default_rng(0)
    X = random.normal(size=(n, q))
    design = np.column_stack([np.ones(n), X])
    solver, noise = np.linalg.pinv(design), random.normal(size=(2000, n))
    scores = (noise - noise @ solver.T @ design.T)[..., None] * solver[1:].T
    window = np.maximum(1 - np.abs(np.subtract.outer(range(n), range(n))) / (lags + 1), 0)
    covs, slopes = scores.swapaxes(1, 2) @ window @ scores * n / (n - q - 1), noise @ solver[1:].T
    statistics = np.sum(slopes * np.linalg.solve(covs, slopes[..., None])[..., 0], axis=1)
    test = sf.fit(X, noise[0], "ols", errors="hac", lags=lags).wald(np.eye(q + 1)[1:])
    assert 0.03 < np.mean(stats.f.sf(statistics * test.statistic / statistics[0], *test.dof) < 0.05) < 0.07


@pytest.mark.parametrize("family", [None, "poisson"])
@pytest.mark.parametrize("options", [{"groups": "firm"}, {"errors": "hac"}])
def test_one_constraint_has_its_coefficients_p_value_and_interval(family, options, tmp_path):
    table = panel(10, 9)
    table["y"] = np.random.default_rng(0).poisson(np.exp(2 + table["y"] / 4))
    fit = sf.fit_formula("y ~ x + year", table, family=family, **options)
    assert [fit.wald(name).pvalue for name in fit.names] == pytest.approx(fit.pvalues)
    assert fit.anova()["x"].pvalue == pytest.approx(fit.pvalues[1])
    assert fit.wald("x", fit.conf_int()[1, 0]).pvalue == pytest.approx(0.05)
    fit.save(tmp_path / "model.json")
    for stored in (sf.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert stored.conf_int(0.8) == pytest.approx(fit.conf_int(0.8))


@pytest.mark.parametrize("method", ["bi", "huber", "mm", "s", "lts", "schweppe", "cbi"])
def test_robust_fits_of_clean_rows_have_nearly_hotellings_degrees_of_freedom(method):
    fit = sf.fit_formula("y ~ C(year)", panel(40, 5), method, groups="firm")
    assert fit.wald("C(year)").dof == pytest.approx((4, 36), rel=0.25)


def test_sampling_weights_have_hotellings_test_in_a_balanced_panel():
    table = panel(12, 8) | {"w": np.full(96, 3.0)}
    plain = sf.fit_formula("y ~ C(year)", table, "ols", groups="firm").wald("C(year)")
    fit = sf.fit_formula("y ~ C(year)", table, "ols", groups="firm", weights="w", weight_type="sampling")
    assert fit.wald("C(year)").statistic == pytest.approx(plain.statistic)


def test_too_many_constraints_are_refused():
    table = panel(10, 10)
    fit = sf.fit_formula("y ~ C(year)", table, "ols", groups="firm")
    assert fit.anova().untested == {"C(year)": "too few groups"}
    with pytest.raises(sf.InputError, match="too few groups inform these 9 constraints"):
        fit.wald("C(year)")
    with pytest.raises(sf.InputError, match="too few groups"):
        sf.compare(sf.fit_formula("y ~ 1", table, "ols"), fit)
    with pytest.raises(sf.InputError, match="not independent"):
        fit.wald(np.eye(10)[[1, 1]])


def test_too_many_constraints_for_the_periods_are_refused():
    table = panel(30, 4)
    table["k"] = table["firm"] % 7
    fit = sf.fit_formula("y ~ C(k)", table, "ols", errors="hac", time="year")
    assert fit.anova().untested == {"C(k)": "too few periods"}


def test_tests_do_not_depend_on_the_order_of_rows_or_levels():
    table = {name: column[:-7] for name, column in panel(15, 10).items()}
    order = np.random.default_rng(0).permutation(143)
    other = {name: column[order] for name, column in (table | {"year": -table["year"]}).items()}
    first, second = (sf.fit_formula("y ~ x + C(year)", t, "ols", groups="firm") for t in (table, other))
    assert first.anova()["C(year)"].pvalue == pytest.approx(second.anova()["C(year)"].pvalue)


def test_exact_instruments_change_no_test():
    table = panel(12, 6)
    X = np.column_stack([table["x"], table["year"]])
    plain, other = (sf.fit(X, table["y"], "ols", instruments=Z, groups=table["firm"]) for Z in (None, 2 * X))
    assert other.wald(["x1", "x2"]).pvalue == pytest.approx(plain.wald(["x1", "x2"]).pvalue)


def test_a_row_fitted_exactly_has_the_interval_of_one_row():
    y = np.random.default_rng(0).normal(size=300)
    fit = sf.fit(np.arange(300) == 7, y, "ols", errors="hac")
    assert np.ptp(fit.conf_int()[1]) == pytest.approx(2 * 1.96 * y.std(), rel=0.05)


@pytest.mark.parametrize("n", [300, 12_000])
def test_dask_arrays_have_the_same_tests(n):
    X, y = np.split(np.random.default_rng(0).normal(size=(n, 4)), [3], axis=1)
    fits = [sf.fit(x, y[:, 0], "ols", errors="hac") for x in (X, da.from_array(X, (n // 3, 3)))]
    assert fits[1].wald(["x1", "x2"]).pvalue == pytest.approx(fits[0].wald(["x1", "x2"]).pvalue)


@pytest.mark.parametrize("options", [{"groups": "firm"}, {"time": "year", "errors": "hac"}])
def test_compare_takes_fits_that_order_their_rows_differently(options):
    order = np.random.default_rng(0).permutation(200)
    table = {name: column[order] for name, column in panel(20, 10).items()}
    table["y"][5] = np.nan
    smaller, larger = (
        [sf.fit_formula(formula, table, "ols", **given) for given in ({}, options)]
        for formula in ("y ~ year", "y ~ year + x")
    )
    assert sf.compare(smaller[0], larger[1]).pvalue == pytest.approx(larger[1].pvalues[2])
    assert sf.compare(smaller[1], larger[0]).pvalue == pytest.approx(larger[0].pvalues[2])


@pytest.mark.simulation
@pytest.mark.parametrize("family", [None, "poisson", "binomial"])
def test_year_effects_hold_their_size(family):
    rejected = []
    for seed in range(300):
        table = panel(25, 13, seed)
        counts = np.random.default_rng([seed, 1]).poisson(np.exp(1.5 + table["y"] / 4))
        table["y"] = {None: table["y"], "poisson": counts, "binomial": table["y"] > 0}[family]
        fit = sf.fit_formula("y ~ C(year)", table, groups="firm", family=family)
        # Two years can have the same yes/no responses in every firm, which leaves no test.
        rejected += [test.pvalue < 0.05 for test in fit.anova().tests.values()]
    assert len(rejected) > 290
    assert (0.01 if family == "binomial" else 0.02) <= np.mean(rejected) <= 0.09
