"""The shortcuts that many columns allow, against the plain sums."""

from dataclasses import replace

import numpy as np
import pytest

import steadfit as sf
from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.losses import Bisquare
from steadfit.core.solver import problem
from steadfit.core.solver.solve import refined, solve


def wide_block(parts, intercept):
    rng = np.random.default_rng(0)
    table = rng.standard_normal((900, 62 * parts)).view(complex if parts == 2 else float)
    centre = np.append(0, table[0, :61] / 9) if intercept else None
    prior, leverage, factors = rng.uniform(0.5, 1, (3, len(table)))
    block = Block(
        table[:, :60].copy(), table[:, 60].copy(), None, intercept, prior, None, leverage, factors, centre
    )
    return block, Guess(table[: block.p, 61] / 50, Bisquare(), 1.5)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("parts", [1, 2])
def test_the_passes_equal_matrix_products(parts, intercept):
    block, guess = wide_block(parts, intercept)
    table, moved = block.residual_table(guess.coef), guess.coef[::-1]
    np.testing.assert_allclose(block.sizes(guess.coef), np.abs(table[:, -1]), atol=1e-12)
    triangle = np.triu(table[: block.p, : block.p])
    np.testing.assert_allclose(
        block.squared_lengths(triangle), np.sum(np.abs(table[:, :-1] @ triangle) ** 2, 1)
    )
    weighted = table.conj().T * block.weights(guess)
    np.testing.assert_allclose(block.cross_products(guess)[0][0], weighted @ table, atol=1e-9)
    moments, total = block.moments(guess, moved)
    np.testing.assert_allclose(moments, weighted[:-1] @ block.residual_table(moved)[:, -1], atol=1e-9)
    assert total == pytest.approx(block.weights(guess).sum())


@pytest.mark.parametrize("parts", [1, 2])
def test_a_step_is_refined_only_from_like_weights(parts):
    block, guess = wide_block(parts, True)
    rows = MemoryRows([block])
    exact, near, far = (solve(rows, replace(guess, scale=scale)) for scale in (1.5, 1.4, 0.4))
    np.testing.assert_allclose(
        refined(rows, guess, near).step, exact.step, atol=1e-3 * np.abs(exact.step).max()
    )
    assert refined(rows, guess, far) is None


@pytest.mark.parametrize("kind", ["shifted", "levels", "counts"])
def test_refined_steps_lead_to_the_same_fit_and_errors(kind, monkeypatch):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((2400, 110))
    if kind == "levels":
        X[:, 5:] = np.eye(106)[rng.integers(106, size=len(X)), 1:]
    y = (
        rng.poisson(np.exp(1 + X.sum(axis=1) / 20))
        if kind == "counts"
        else X.sum(axis=1) + rng.standard_t(4, 2400)
    )
    X[:240, 0] += 10
    options = {"family": "poisson"} if kind == "counts" else {}
    quick, alone = (sf.fit(X, y, threads=threads, **options) for threads in (2, 1))
    np.testing.assert_array_equal(quick.cov, alone.cov)
    monkeypatch.setattr(problem, "_WIDE", np.inf)
    plain = sf.fit(X, y, **options)
    assert 0 < np.max(np.abs(quick.coef - plain.coef) / plain.stderr) < 0.02
    np.testing.assert_allclose(quick.stderr, plain.stderr, rtol=0.01)
