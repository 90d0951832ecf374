"""Leverage weights: Chave and Thomson (2003), (7) and (8), on the continuous columns alone.

Indicators are regressed out first, so that neither a rare factor level nor one whose predictors have a
range of their own counts as leverage. What remains follows the beta law of `distributions.hat_law`.
"""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block
from steadfit.core.losses import Thomson
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve_plainly
from steadfit.support.types import Array, Floats, Mask

_TYPICAL_EXPONENT = 5.0  # a row of mean leverage loses at most exp(-5) of its weight
_ROUNDING = 1e-7  # of one less a hat value
_FARTHEST = 1e100


@dataclass(frozen=True)
class Hat:
    """The weighted hat matrix of the predictors, or of the instruments, as estimated from the sample."""

    of_instruments: bool
    metric: Array  # a row's squared length under it, times its weight, is its hat value
    given_metric: Array  # the same for the indicators alone
    full_prior: float  # a row is not held to have leverage for being more precise than this
    rows: float  # the paper's M, less the indicators that were regressed out
    columns: int  # the paper's m: the continuous columns and the intercept
    intercept: bool

    def cutoff(self, probability: float, parts: int) -> float:
        """The paper's chi: a quantile of the hat diagonal in units of m/M."""
        return distributions.leverage_cutoff(probability, self.rows, self.columns, parts, self.intercept)

    def actual(self, block: Block, weights: Floats) -> Floats:
        """The hat diagonal at these weights, in units of m/M: the paper's t."""
        whole, given = (1 - weights * d for d in self._lengths(block))
        return self._in_units(whole, given, weights)

    def potential(self, block: Block, weights: Floats | float) -> Floats:
        """The same, if the row had full weight. `weights` are what it had when the matrix was estimated."""
        whole, given = ((1 - weights * d) / (1 + (1 - weights) * d) for d in self._lengths(block))
        return self._in_units(whole, given, 1.0)

    def distance(self, block: Block, weights: Floats | float) -> Floats:
        """The `odds` of the potential hat values."""
        return self.odds(self.potential(block, weights))

    def odds(self, t: Floats) -> Floats:
        """h/(1 - h) in the units of t: the row's distance from the others, which has no ceiling."""
        return np.asarray(t / np.maximum(1 - t * self.columns / self.rows, _ROUNDING**2))

    def _lengths(self, block: Block) -> tuple[Floats, Floats]:
        side = _side(block, self.of_instruments, self.full_prior)
        whole = np.fmin(side.squared_lengths(self.metric), _FARTHEST)
        if not self.given_metric.size:
            return whole, np.zeros(1)
        return whole, np.fmin(side.squared_lengths(self.given_metric), _FARTHEST)

    def _in_units(self, rest: Floats, given_rest: Floats, weights: Floats | float) -> Floats:
        unexplained = np.minimum(np.maximum(rest, _ROUNDING) / np.maximum(given_rest, _ROUNDING), 1)
        hat = 1 - (1 - weights * self.intercept / self.rows) * unexplained
        return np.asarray(hat * self.rows / self.columns)


def hat_matrices(problem: Problem, weights: Floats) -> list[Hat]:
    """One for the predictors and one for the instruments, if each has a continuous column."""
    sample = problem.sample
    sides = {False: slice(sample.p), True: slice(sample.p + 1, None)}
    found = (
        _estimate(sample, weights, of_instruments, problem.continuous[side], problem.indicators[side])
        for of_instruments, side in sides.items()
        if problem.continuous[side].any()
    )
    return [hat for hat in found if hat.columns > hat.intercept and hat.rows > hat.columns + 1]


def weight_function(cutoff: float) -> Thomson:
    """(7). With many columns chi nears 1, and the paper's steepness, chi, would cost every row weight."""
    return Thomson(cutoff, max(cutoff, _TYPICAL_EXPONENT / max(cutoff - 1, _ROUNDING)))


def _estimate(sample: Block, weights: Floats, of_instruments: bool, continuous: Mask, given: Mask) -> Hat:
    full_prior = 1.0 if sample.prior is None else float(np.median(sample.prior))
    side = replace(_side(sample, of_instruments, full_prior), leverage_weights=weights)
    if side.prior is not None:  # so that a row with the full prior has the leverage it would have without any
        side = replace(side, prior=side.prior / side.prior.mean())
    metric, given_metric = _metric(side, continuous | given), _metric(side, given)
    levels = given_metric.shape[1]
    intercept = levels > 0
    rows, columns = float(weights.sum()) - levels + intercept, metric.shape[1] - levels + intercept
    return Hat(of_instruments, metric, given_metric, full_prior, rows, columns, intercept)


def _side(block: Block, of_instruments: bool, full_prior: float) -> Block:
    side = block.instruments_as_predictors() if of_instruments else block.without_instruments()
    return side if side.prior is None else replace(side, prior=np.minimum(side.prior / full_prior, 1))


def _metric(block: Block, columns: Mask) -> Array:
    if not columns.any():
        return np.zeros((len(columns), 0), block.y.dtype)
    chosen = block if columns.all() else block.with_columns(columns)
    whiten = solve_plainly(chosen).whiten
    metric = np.zeros((len(columns), whiten.shape[1]), whiten.dtype)
    metric[columns] = whiten
    return metric
