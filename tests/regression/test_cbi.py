import numpy as np
import pandas as pd
import pytest
from samples import linear, numbers, table, with_ones

import steadfit as sf
from steadfit.regression.methods.cbi import activation, method


def counted_from_one(details):
    return (details.main_cluster + 1).tolist(), [(rows + 1).tolist() for rows in details.minor_clusters]


def test_the_chapters_simple_example(shared):
    frame = pd.read_csv(shared / "tables" / "cbi_example.csv")
    fit = sf.fit(frame.x, frame.y, sf.CBI(tuning="published"))
    details = fit.details
    assert numbers(details.initial_support) == set(range(1, 10))
    assert counted_from_one(details) == ([*range(2, 10), 12], [[1], [10], [11]])
    assert details.verdicts == ("activated", "no weight", "no weight")
    assert details.dffits == pytest.approx([0.1329, 0, 0], abs=5e-5)
    assert sorted(details.anchors[:, 0]) == pytest.approx(
        [-1.5174, 11.654, 14.7728, 17.8916, 31.063], abs=1e-4
    )
    stages = [196.5825, -3.7664, 195.8304, -3.7094, 195.7777, -3.7099]
    assert details.stage_coefs.ravel() == pytest.approx(stages, rel=2e-5)  # the printed data are rounded
    assert fit.coef == pytest.approx([198.098, -3.8170], abs=5e-4)
    assert fit.stderr == pytest.approx([4.607, 0.289], abs=5e-4)
    anova = details.anova
    assert (fit.scale, anova.v2_weighted, anova.effective_n) == pytest.approx(
        (8.226, 27.793, 9.639), abs=5e-4
    )
    assert (anova.f, anova.r_squared) == pytest.approx((174.460, 0.962), rel=5e-4)
    table_5_8 = [0.942, 0.997, 1, 0.937, 0.919, 0.960, 0.967, 0.963, 0.957, 0, 0, 0.998]
    assert fit.weights == pytest.approx(table_5_8, abs=5e-4)


def test_the_chapters_stackloss(shared):
    X, y, _ = table(shared, "stackloss")
    fit = sf.fit(X, y, sf.CBI(tuning="published", initial_support=np.arange(21) > 0))
    details = fit.details
    assert counted_from_one(details) == (
        [2, *range(5, 13), 14, *range(16, 21)],
        [[1, 3], [4], [13], [15], [21]],
    )
    assert [*details.dffits, details.joint_dffits] == pytest.approx(
        [0.0026, 0, 0.5604, 0.3685, 0, 0.2111], abs=5e-5
    )
    assert fit.coef == pytest.approx([-37.2844, 0.8121, 0.5368, -0.0709], abs=5e-5)
    assert fit.stderr == pytest.approx([4.794, 0.069, 0.170, 0.063], abs=5e-4)
    anova = details.anova
    assert (fit.scale, anova.v2_weighted, anova.effective_n) == pytest.approx(
        (1.3327, 1.547, 15.887), abs=5e-4
    )
    assert fit.pvalues[3] == pytest.approx(2 * 0.140, abs=1e-3)
    table_5_15 = [
        0,
        0.9359,
        0,
        0,
        0.9719,
        0.9140,
        0.9930,
        0.9760,
        0.9445,
        0.9978,
        0.9605,
        0.9948,
        0.6355,
        0.8881,
    ]
    assert fit.weights == pytest.approx(
        [*table_5_15, 0.9012, 0.9992, 0.9903, 0.9996, 0.9782, 0.8062, 0], abs=1e-4
    )
    assert "2, 5-12, 14, 16-20" in fit.summary()
    assert sf.fit(X, y, sf.CBI(tuning="published")).coef == pytest.approx(
        [-37.244, 0.8105, 0.5355, -0.07], abs=5e-4
    )


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("stackloss", [1, 3, 4, 21]),
        ("starsCYG", [11, 20, 30, 34]),
        ("hbk", range(1, 11)),
        ("wood", [4, 6, 8, 19]),
        ("telef", range(15, 21)),
    ],
)
def test_plain_outliers_get_no_weight(shared, name, plain):
    fit = sf.fit(*table(shared, name)[:2], "cbi")
    assert set(plain) <= numbers(fit.weights == 0)
    assert fit.outliers.sum() <= len(plain) + 4


@pytest.mark.parametrize("n", [100, 400])
@pytest.mark.simulation
def test_is_efficient_and_its_intervals_hold(n):
    samples = [linear(seed, n, 3) for seed in range(80)]
    fits = [sf.fit(X, y, "cbi", threads=1) for X, y in samples]
    plain = [np.linalg.lstsq(with_ones(X), y)[0] - 1 for X, y in samples]
    low, high = np.concatenate([fit.conf_int() for fit in fits]).T
    assert np.linalg.norm(plain) ** 2 / np.linalg.norm([fit.coef - 1 for fit in fits]) ** 2 >= 0.85
    assert 0.91 <= np.mean((low < 1) & (high > 1)) <= 0.98


@pytest.mark.parametrize("method", ["cbi", "bi", "mm"])
@pytest.mark.parametrize("n", [200, 5000])
@pytest.mark.parametrize("tight", [False, True])
def test_holds_with_35_percent_bad_leverage_points(method, n, tight):
    for seed in range(3):
        X, y = linear(seed, n, 5)
        bad = np.arange(n) < 0.35 * n
        if tight:
            X[bad], y[bad] = 8 + 0.3 * X[bad], -5 + 0.1 * y[bad]
        else:
            X[bad, 0] += 15
        assert sf.fit(X, y, method).coef == pytest.approx(np.ones(6), abs=0.4)


def test_a_large_table_is_partitioned_and_one_step_judges_as_refits_do(monkeypatch):
    X, y = linear(0, 6000, 2)
    y[:600] += np.random.default_rng(0).uniform(50, 1e4, 600)
    X[300] = np.nan
    quick = sf.fit(X, y, "cbi")
    details = quick.details
    assert np.array_equal(
        np.sort(np.concatenate([details.main_cluster, *details.minor_clusters])),
        np.flatnonzero(~quick.dropped),
    )
    assert len(details.main_cluster) > 3000
    assert len(details.minor_clusters) > 500
    assert "subsample" in quick.summary()
    assert quick.summary().count("\n") < 90
    assert len(sf.plots.dendrogram(quick).get_xticks()) == 40
    assert sf.plots.weights(quick).get_ylabel() == "Weight"

    monkeypatch.setattr(
        method, "activate", lambda *data, refit_each: activation.activate(*data, refit_each=True)
    )
    assert details.dffits == pytest.approx(sf.fit(X, y, "cbi").details.dffits, rel=0.25, abs=0.01)


def test_factors_ties_and_prior_weights():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "dose": random.integers(4, size=300),
            "site": random.choice(list("abcd"), 300, p=[0.7, 0.2, 0.05, 0.05]),
        }
    )
    frame["precision"] = random.uniform(0.2, 5, 300)
    frame["y"] = (
        2 * frame.dose + 9 * (frame.site == "d") + random.standard_normal(300) / frame.precision**0.5
    ).round()
    frame.loc[:29, "y"] += 25
    fit = sf.fit_formula("y ~ dose + site", frame, "cbi", weights="precision")
    assert fit.coef == pytest.approx([0, 2, 0, 0, 9], abs=0.6)
    assert fit.outliers[:30].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": 1j * linear(0, 30, 2)[1]}, 'complex data use method="bi"'),
        ({"X": linear(0, 30, 14)[0]}, 'at least 32 rows.*Use method="bi"'),
        ({"instruments": linear(1, 30, 2)[0]}, 'Use method="bi"'),
        ({"method": sf.CBI(initial_support=[0, 1, 40])}, "indices from 0 to 29"),
    ],
)
def test_what_it_cannot_do_names_a_remedy(change, message):
    X, y = linear(0, 30, 2)
    with pytest.raises(sf.InputError, match=message):
        sf.fit(**{"X": X, "y": y, "method": "cbi", **change})


@pytest.mark.parametrize("seed", range(5))
def test_a_slightly_bent_model_keeps_its_far_rows_on_every_seed(seed):
    random, n = np.random.default_rng(0), 6_000
    school, years = np.round(13 + 2.3 * random.standard_normal(n)), np.round(62 * random.beta(1.2, 2.9, n))
    y = 0.09 * school + 1.2 * (1 - np.exp(-years / 4)) + 0.5 * random.standard_normal(n)
    X = np.column_stack([school, years, years**2])
    fit = sf.fit(X, y, "cbi", seed=seed)
    assert fit.outliers.mean() < 0.03
    assert fit.coef[2] == pytest.approx(np.linalg.lstsq(with_ones(X), y)[0][2], rel=0.2)


@pytest.mark.parametrize(
    ("slope", "spoil"),
    [(0.3, lambda x: x + 30), (0.2, lambda x: np.where(x > 0, -999, 9999)), (2.0, lambda x: 10 * x)],
    ids=["a cluster", "two codes", "scattered"],
)
def test_far_rows_of_another_population_stay_out(slope, spoil):
    random = np.random.default_rng(0)
    X = random.standard_normal((1000, 3))
    y = slope * X.sum(axis=1) + random.standard_normal(1000)
    X[:300, 0] = spoil(X[:300, 0])
    assert sf.fit(X, y, "cbi").coef[1] == pytest.approx(slope, rel=0.4)
