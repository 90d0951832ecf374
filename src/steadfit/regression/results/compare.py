"""Compare a model with a larger one that contains it."""

from dataclasses import replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.solver.problem import lots
from steadfit.regression.inference.wald import WaldTest, f_test, refusal
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.regression.results.partitioned import Partitioned
from steadfit.support.errors import InputError
from steadfit.support.types import Array
from steadfit.support.words import listed

_DASK_ROWS = 200_000  # about so many are brought into memory
_ROUNDING = 1e-7  # of a column's length


def compare(smaller: Fit, larger: Fit) -> WaldTest:
    """Test whether the larger model adds anything to the smaller: a Wald test, with the larger's errors.

    Both must be fits of the same rows, and the larger's columns must span the smaller's, by whatever names.
    """
    for fit in (smaller, larger):
        if not isinstance(fit, Fit):
            raise InputError(f"compare needs two results of fit or fit_formula, not a {type(fit).__name__}")
    if smaller.family != larger.family:
        raise InputError("the fits are of different families, so neither contains the other")
    if smaller.n != larger.n:
        raise InputError(
            f"the fits are not of the same rows: one has {smaller.n:,} and the other {larger.n:,}. "
            "If a predictor has missing values, drop those rows from both"
        )
    is_lazy = any(isinstance(fit._source.given, Partitioned) for fit in (smaller, larger))
    few, many = (_rows(fit, _DASK_ROWS / fit.n if is_lazy else 1) for fit in (smaller, larger))
    ours, theirs = (np.ones(len(block)) if block.prior is None else block.prior for block in (few, many))
    offsets = [np.zeros(len(block)) if block.offset is None else block.offset for block in (few, many)]
    if not (
        np.array_equal(few.y, many.y)
        and np.array_equal(ours, theirs)
        and np.allclose(few.represented, many.represented, rtol=1e-9, atol=0)
        and np.array_equal(offsets[0], offsets[1])
    ):
        raise InputError(
            "the fits are not of the same rows: their responses, offsets or prior weights differ"
        )
    estimate, rows = larger._source.estimate, _constraints(smaller, few, many)
    if estimate.scale == 0:
        raise InputError("the larger fit is exact, so it has no errors to test by")
    if rows[:, estimate.undetermined[~estimate.aliased]].any():
        raise InputError("the models differ in a coefficient whose error is unknown")
    coef = estimate.outcome.state.guess.coef.copy()
    coef[0] += 0 if many.centre is None else many.centre[many.p]
    if (test := f_test(small := larger._source.small_sample, rows, rows @ coef)) is None:
        raise refusal(small, len(rows))
    return test


def _rows(fit: Fit, share: float) -> Block:
    """In the user's order, whatever order groups or times gave them."""
    rows = fit._source.estimate.outcome.problem.rows
    if isinstance(fit._source.given, Partitioned):
        return Block.join(rows.map(partial(_some, share)))
    used = fitted_source(fit).inputs.used
    return _some(share, rows.whole() if used is None else rows.whole().take(np.argsort(used)))


def _some(share: float, block: Block) -> Block:
    return block.take(lots(0, block.first, len(block)) < share)


def _constraints(smaller: Fit, few: Block, many: Block) -> Array:
    """The combinations of the larger model's centred coefficients that are zero in the smaller."""
    (inner, _), (outer, lengths) = _unit_columns(few), _unit_columns(many)
    mix, _, rank, _ = np.linalg.lstsq(outer, inner, rcond=1e-13)
    if rank < many.p:
        raise InputError("a level is too rare to compare these fits on a sample of rows; use larger.wald()")
    if (outside := np.linalg.norm(inner - outer @ mix, axis=0) > _ROUNDING).any():
        names = np.array(smaller.names)[~smaller._source.estimate.aliased][outside]
        hint = ". Give the smaller fit first" if few.p > many.p else ""
        raise InputError(f"the fits are not nested: the second cannot express {listed(names.tolist())}{hint}")
    if few.p == many.p:
        raise InputError("the two fits are of the same model, so there is nothing to test")
    rows = np.linalg.svd(mix)[0][:, few.p :].conj().T
    return np.asarray(np.where(np.linalg.norm(rows, axis=0) > _ROUNDING, rows, 0) * lengths)


def _unit_columns(block: Block) -> tuple[Array, Array]:
    table = replace(block, prior=None).table()[:, : block.p]
    lengths = np.maximum(np.linalg.norm(table, axis=0), 1e-300)
    return table / lengths, lengths
