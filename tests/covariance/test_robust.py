import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import numbers
from scipy.spatial.distance import mahalanobis

import steadfit as sf
from steadfit.covariance.mve import one_step_support

each_method = pytest.mark.parametrize("method", ["mcd", "mve"])


def cloud(seed, n, p, far=0.0):
    X = np.random.default_rng(seed).standard_normal((n, p))
    X[: int(far * n)] += 10
    return X


def log_determinant(rows):
    return np.linalg.slogdet(np.atleast_2d(np.cov(rows, rowvar=False)))[1]


def test_the_mcd_is_at_least_as_good_as_robustbase(shared):
    tables = json.loads((shared / "tables" / "expected.json").read_text())
    tried = {name: one["covariance"] for name, one in tables.items() if "covariance" in one}
    assert len(tried) >= 5
    for (name, expected), seed in itertools.product(tried.items(), range(3)):
        X = pd.read_csv(shared / "tables" / f"{name}.csv")[expected["x"]].to_numpy(float)
        X = np.log(X) if expected["log"] else X
        support, best = sf.robust_cov(X, seed=seed).raw_support, expected["mcd"]
        slack = 1e-3 * abs(best["logdet"]) if name == "NOxEmissions" else 1e-9
        assert support.sum() == best["h"]
        assert log_determinant(X[support]) <= best["logdet"] + slack, name


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_mcd_is_the_best_of_all_subsets(p):
    X = cloud(p, 13, p, far=0.2)
    found = sf.robust_cov(X)
    best = min(log_determinant(X[list(rows)]) for rows in itertools.combinations(range(13), found.h))
    assert log_determinant(X[found.raw_support]) == pytest.approx(best)


def test_the_mve_is_the_smallest_that_three_rows_shape():
    X = cloud(0, 15, 2, far=0.2)

    def volume(centre, covariance):
        distances = sorted(mahalanobis(row, centre, np.linalg.inv(covariance)) for row in X)
        return distances[8] ** 2 * np.sqrt(np.linalg.det(covariance))

    found = sf.robust_cov(X, "mve")
    best = min(
        volume(np.mean(rows, axis=0), np.cov(rows, rowvar=False)) for rows in itertools.combinations(X, 3)
    )
    assert volume(found.raw_location, found.raw_covariance) == pytest.approx(best)


@pytest.mark.parametrize(
    ("name", "left_out"), [("stackloss", {1, 2, 3, 4, 21}), ("cbi_example", {10, 11, 12})]
)
def test_the_one_step_mve_of_the_cbi_examples(shared, name, left_out):
    X = pd.read_csv(shared / "tables" / f"{name}.csv").to_numpy(float)
    assert numbers(~one_step_support(X, seed=0)) == left_out


@pytest.mark.parametrize(("n", "p"), [(400, 5), (1000, 20)])
def test_the_mcd_holds_with_two_fifths_of_the_rows_far_off(n, p):
    for seed in range(20 if p == 5 else 4):
        found = sf.robust_cov(cloud(seed, n, p, far=0.4))
        assert found.outliers[: int(0.4 * n)].all()
        assert np.abs(found.location).max() < 0.3


@each_method
def test_is_consistent_on_a_large_gaussian_sample(method):
    found = sf.robust_cov(cloud(1, 100_000, 3) * [1, 2, 3], method)
    assert found.covariance.diagonal() == pytest.approx([1, 4, 9], rel=0.02)
    assert np.mean(found.raw_covariance.diagonal() / [1, 4, 9]) == pytest.approx(1, abs=0.02)
    assert found.outliers.mean() == pytest.approx(0.025, abs=0.002)
    assert found.raw_support.sum() == found.h == 50_002


def test_the_mcd_is_as_large_as_the_plain_covariance_in_small_samples():
    samples = [cloud(seed, 35, 3) for seed in range(80)]
    fits = [sf.robust_cov(X) for X in samples]
    plain = np.mean([np.exp(log_determinant(X) / 3) for X in samples])
    for name in ("raw_covariance", "covariance"):
        assert np.mean([np.linalg.det(getattr(f, name)) ** (1 / 3) for f in fits]) == pytest.approx(
            plain, rel=0.08
        )


@each_method
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32 - 1), n=st.sampled_from([20, 90]))
def test_affine_equivariance(method, seed, n):
    X, random = cloud(seed, n, 3, far=0.2), np.random.default_rng([seed, 1])
    mix, shift = random.standard_normal((3, 3)) * [1e-7, 1, 1e7], np.array([0, 1.7e9, 5])
    plain, moved = sf.robust_cov(X, method), sf.robust_cov(X @ mix + shift, method)
    assert moved.distances == pytest.approx(plain.distances, rel=1e-3)
    assert moved.covariance == pytest.approx(mix.T @ plain.covariance @ mix, rel=1e-3, abs=0)


@each_method
@pytest.mark.parametrize("n", [700, 70_000])
def test_the_thread_count_changes_no_bit(method, n):
    one, two = (sf.robust_cov(cloud(2, n, 4, far=0.2), method, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.distances, two.distances)


@each_method
@pytest.mark.parametrize("n", [30, 200, 30_000])
def test_a_hyperplane_is_named_and_distances_go_on_within_it(method, n):
    frame, on = pd.DataFrame(cloud(3, n, 3), columns=["a", "b", "c"]), np.arange(n) >= 0.3 * n
    frame.loc[on, "c"] = 1 + 2 * frame.a - frame.b
    frame.loc[n - 1, ["a", "b", "c"]] = 50, 0, 101
    with pytest.warns(sf.SteadfitWarning, match=f"{on.sum():,} of the {n:,} rows lie on the hyperplane"):
        found = sf.robust_cov(frame, method)
    assert found.hyperplane == "c = 1 + 2 a - b"
    assert np.array_equal(np.isfinite(found.distances), on)
    assert found.outliers[-1]
    assert found.covariance @ [2, -1, -1] == pytest.approx(np.zeros(3), abs=1e-9)
    assert found.location @ [2, -1, -1] == pytest.approx(-1)


@each_method
def test_identical_rows_are_a_point(method):
    X = cloud(4, 50, 2)
    X[:30] = 0.1, 7
    with pytest.warns(sf.SteadfitWarning, match="x1 = 0.1 and x2 = 7"):
        found = sf.robust_cov(X, method)
    assert found.outliers.tolist() == [False] * 30 + [True] * 20
    assert "x1" in found.summary()


@each_method
def test_rows_keep_their_places_and_a_wild_value_is_just_an_outlier(method):
    frame = pd.DataFrame(cloud(5, 60, 2), [f"r{i}" for i in range(60)], ["a", "b"])
    frame.iloc[0, 0], frame.iloc[1, 1] = 1e30, np.nan
    found = sf.robust_cov(frame, method)
    assert (found.n, numbers(found.dropped), found.outliers[0]) == (59, {2}, True)
    assert found.distances[5] == pytest.approx(
        mahalanobis(frame.iloc[5], found.location, np.linalg.inv(found.covariance))
    )
    assert found.distances_of(frame[["b", "a"]]) == pytest.approx(found.distances, nan_ok=True)
    assert "r0" in found.summary()


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (cloud(0, 4, 3), {}, "too few complete rows: 4 for 3 columns"),
        (cloud(0, 20, 2) * 1j, {}, "must be real"),
        (cloud(0, 20, 2), {"method": "ogk"}, "one of 'mcd', 'mve'"),
        (cloud(0, 20, 2), {"coverage": 0.2}, "coverage must be"),
    ],
)
def test_bad_input_names_its_cause(X, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.robust_cov(X, **options)


@each_method
@pytest.mark.parametrize(("count", "spread"), [(120, 0.1), (160, 0.3)])
def test_a_tight_cluster_that_wins_the_volume_does_not_win_the_estimate(method, count, spread):
    X = cloud(0, 400, 5)
    X[:count] = 10 + spread * X[:count]
    found = sf.robust_cov(X, method)
    assert np.abs(found.location).max() < 0.25
    assert found.outliers[:count].all()
    assert any("tight cluster" in note for note in found.notes) == found.raw_support[:count].any()
