"""A fit's results for each of the user's rows, and the rejected ones in brief."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import Rows
from steadfit.core.losses import REJECTED
from steadfit.core.solver.irls import State
from steadfit.regression.inputs.checks import Inputs
from steadfit.support.types import Array, Floats, Indices, Mask

REASONS = np.array(["", "residual", "leverage", "both"])

_WILD = 1e-3  # a fitted value, as a share of y
_MILD = 10.0  # in scales


@dataclass(frozen=True)
class RowResults:
    """The fields of a `Fit` that have an entry for each input row."""

    fitted: Array
    residuals: Array
    weights: Floats
    residual_weights: Floats
    leverage_weights: Floats
    leverage: Floats
    outliers: Mask
    dropped: Mask

    @classmethod
    def of(cls, inputs: Inputs, rows: Rows, state: State, coef: Array, first: int = 0) -> Self:
        """`rows` are those of `inputs` as the estimator saw them, from `first` on. `coef` are the user's."""
        n, kind = len(inputs.y), inputs.y.dtype
        numbers = np.empty(n, kind), np.empty(n, kind), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
        found = cls(*numbers, np.zeros(n, bool), np.ones(n, bool))

        def fill(block: Block) -> None:
            span = slice(block.first - first, block.first - first + len(block))
            at = span if inputs.used is None else inputs.used[span]
            residuals, own, leverage_weights, found.leverage[at] = _row_results(state, block)
            weights, fitted = own * leverage_weights, block.y - residuals
            rejected = (own * block.rejecting_weights if block.is_bounded else weights) < REJECTED
            # A rejected y may be so large that the difference from its residual has no digits.
            wild = np.flatnonzero(
                (rejected | (not block.is_linear)) & (np.abs(fitted) < _WILD * np.abs(block.y))
            )
            places = span.start + wild if inputs.used is None else inputs.used[span][wild]
            fitted[wild] = inputs.fitted(places, coef)
            found.fitted[at], found.residuals[at], found.weights[at] = fitted, residuals, weights
            found.residual_weights[at], found.leverage_weights[at] = own, leverage_weights
            found.outliers[at], found.dropped[at] = rejected, False

        rows.map(fill)
        if inputs.description.weight_type == "frequency" and inputs.block.multiplicity is not None:
            found.leverage[:] /= np.maximum(inputs.observations, 1)  # that of one observation
        dropped = np.flatnonzero(found.dropped)
        found.fitted[dropped] = np.where(inputs.missing[dropped], np.nan, inputs.fitted(dropped, coef))
        found.residuals[dropped] = inputs.y[dropped] - found.fitted[dropped]
        if inputs.taken_off is not None:
            found.fitted[:] += inputs.taken_off
        return found


def reasons(outliers: Mask, residual_weights: Floats, leverage_weights: Floats) -> Array:
    return np.asarray(REASONS[_causes(residual_weights, leverage_weights) * outliers])


@dataclass(frozen=True)
class Rejections:
    """Counts over all rows, and an entry for each of the rejected rows that have the largest residuals."""

    missing: int
    by_reason: Indices  # in the order of REASONS; a row counts as often as its frequency weight says
    mild: int  # rejected for a residual that is not gross
    rows: Indices  # ascending
    causes: Indices
    observed: Array
    fitted: Array
    residuals: Array
    scaled: Array  # the residuals, on the common scale that the prior weights give them
    weights: Floats

    @property
    def total(self) -> int:
        return int(self.by_reason.sum())

    @classmethod
    def of(cls, inputs: Inputs, found: RowResults, scale: float, most: int | None, first: int = 0) -> Self:
        rows, prior = np.flatnonzero(found.outliers), inputs.block.prior
        causes = _causes(found.residual_weights[rows], found.leverage_weights[rows])
        scaled = found.residuals[rows] * (
            1 if prior is None else np.sqrt(inputs.per_input_row(prior, 0)[rows])
        )
        if family := inputs.description.family:  # Pearson's residuals
            trials = 1 if inputs.block.trials is None else inputs.per_input_row(inputs.block.trials, 0)[rows]
            scaled *= np.sqrt(trials / family.variance(found.fitted[rows]))
        each = (
            inputs.observations[rows] if inputs.description.weight_type == "frequency" else np.ones(len(rows))
        )
        mild = int(each @ ((causes % 2 == 1) & (np.abs(scaled) < _MILD * scale)))
        counts = int(inputs.missing.sum()), np.bincount(causes, each, len(REASONS)).astype(np.int64), mild
        worst = _largest(scaled, most)
        rows = rows[worst]
        observed = inputs.y[rows] + (0 if inputs.taken_off is None else inputs.taken_off[rows])
        values = observed, found.fitted[rows], found.residuals[rows], scaled[worst], found.weights[rows]
        return cls(*counts, rows + first, causes[worst], *values)

    @classmethod
    def join(cls, parts: Sequence["Rejections"], most: int | None) -> Self:
        counts: dict[str, Any] = {
            name: sum(getattr(part, name) for part in parts) for name in ("missing", "by_reason", "mild")
        }
        names = [one.name for one in fields(cls) if one.name not in counts]
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in names
        }
        worst = _largest(columns["scaled"], most)
        return cls(**counts, **{name: column[worst] for name, column in columns.items()})


def _row_results(state: State, block: Block) -> tuple[Array, Floats, Floats, Floats]:
    """The residuals, their weights, the leverage weights and the hat diagonal."""
    guess = state.guess
    weights = block.residual_weights(guess)
    leverage_weights = block.own_leverage_weights
    leverage = block.hat_values(guess, state.solution.whiten)
    if block.residual_factors is not None:  # what a row loses by these alone is due to leverage
        own = np.maximum(
            weights, guess.loss.weight(replace(block, residual_factors=None).standardised(guess))
        )
        leverage_weights = leverage_weights * np.divide(weights, own, out=np.ones(len(block)), where=own > 0)
        weights = own
    return block.residuals(guess.coef), weights, leverage_weights, np.minimum(leverage, 1)


def _causes(residual_weights: Floats, leverage_weights: Floats) -> Indices:
    low = np.sqrt(REJECTED)  # of a product under REJECTED, at least one factor is under this
    return np.asarray((residual_weights < low) + 2 * (leverage_weights < low))


def _largest(values: Array, most: int | None) -> Indices:
    if most is None or most >= len(values):
        return np.arange(len(values))
    return np.sort(np.argpartition(-np.abs(values), most)[:most])
