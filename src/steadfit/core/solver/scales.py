"""Scales of the residuals. For complex data each estimates the standard deviation of one part."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from steadfit.core import distributions
from steadfit.core.data.block import Block
from steadfit.core.data.quantiles import quantiles
from steadfit.core.losses import EXCLUDED, Bisquare, Thomson
from steadfit.support.types import Array

if TYPE_CHECKING:
    from steadfit.core.solver.problem import Problem

# From the problem, the coefficients and the last scale to the next scale.
ScaleRule = Callable[["Problem", Array, float], float]

GAUSSIAN_MAD = 0.6744897501960817
RAYLEIGH_MAD = 0.44845
RAYLEIGH_IQR = 0.90658
S_LOSS = (Bisquare(1.54764), Bisquare(2.66080))  # real and complex: on clean data, rho has the mean 1/2

_S_STEPS, _S_SETTLED = 50, 1e-3  # Newton's next step would be about the square of this


def mad(problem: "Problem", coef: Array, _: float = 0.0) -> float:
    """median |r| for real residuals; for complex ones, the MAD of the moduli about their median."""
    rows, sample = problem.rows, problem.sample
    median = float(quantiles(rows, sample, lambda block: block.sizes(coef), [0.5])[0])
    if sample.parts == 1:
        return median / GAUSSIAN_MAD
    deviation = quantiles(rows, sample, lambda block: np.abs(block.sizes(coef) - median), [0.5])[0]
    return _unless_collapsed(float(deviation) / RAYLEIGH_MAD, median, 2)


def centred_mad(problem: "Problem", coef: Array) -> float:
    """The MAD of real residuals about their median."""
    rows, sample = problem.rows, problem.sample
    median = quantiles(rows, sample, lambda block: _signed(block, coef), [0.5])[0]
    deviation = quantiles(rows, sample, lambda block: np.abs(_signed(block, coef) - median), [0.5])[0]
    return _unless_collapsed(float(deviation) / GAUSSIAN_MAD, abs(median), 1)


def _signed(block: Block, coef: Array) -> Array:
    return block.residuals(coef) if block.prior is None else block.residuals(coef) * np.sqrt(block.prior)


def iqr(problem: "Problem", coef: Array, _: float = 0.0) -> float:
    """The interquartile range of real residuals, or of the moduli of complex ones."""
    rows, sample = problem.rows, problem.sample
    if sample.parts == 2:
        low, median, high = quantiles(rows, sample, lambda block: block.sizes(coef), [0.25, 0.5, 0.75])
        return _unless_collapsed(float(high - low) / RAYLEIGH_IQR, median, 2)
    low, median, high = quantiles(rows, sample, lambda block: _signed(block, coef), [0.25, 0.5, 0.75])
    return _unless_collapsed(float(high - low) / (2 * GAUSSIAN_MAD), abs(median), 1)


def _unless_collapsed(spread: float, median: float, parts: int) -> float:
    """Residuals that are nearly all equal have no spread, yet they are not small: go by their size."""
    return max(spread, float(median) / distributions.size_quantile(0.5, parts) / 3)


def kept_rms(problem: "Problem", coef: Array, scale: float) -> float:
    """A step towards the root mean square of the rows that are not outlying at that very scale.

    Unlike the MAD of all rows it is not inflated by a large share of outliers, and it is far less noisy.
    Rows rejected for leverage do not count, except with instruments, where they may be many and sound.
    """
    parts = problem.sample.parts
    if scale <= problem.rounding_error(coef):
        return scale

    def sums(block: Block) -> tuple[float, float, float]:
        u = np.minimum(block.sizes(coef), 10 * scale) / scale
        weights = window(parts).weight(u)
        inside = float(weights.sum())
        if block.leverage_weights is not None and block.z is None:
            weights *= block.leverage_weights
        return float(weights @ u**2), float(weights.sum()), inside

    power, count, inside = np.sum(problem.rows.map(sums), axis=0)
    if count < len(coef) + 0.5:
        return mad(problem, coef)
    found = float(scale * np.sqrt(power / (count - len(coef)) / _variance_in_window(parts)))
    if found < scale and 2 * inside < problem.rows.n:  # or it would close in on a minority of tied rows
        return scale
    return found


def s_scale(problem: "Problem", coef: Array, scale: float) -> float:
    """A Newton step, on the logarithm, towards the scale at which rho sums to (n - p)/2.

    Rows that were excluded for their predictors do not count.
    """
    loss = S_LOSS[problem.sample.parts - 1]
    if scale <= problem.rounding_error(coef):
        return scale

    def sums(block: Block) -> tuple[int, float, float]:
        sizes = block.sizes(coef)
        if block.leverage_weights is not None:
            sizes = sizes[block.leverage_weights > EXCLUDED]
        inside = np.maximum(1 - np.minimum(sizes / (loss.c * scale), 1) ** 2, 0)
        squares = inside * inside
        cubes = float(squares @ inside)
        return len(sizes), len(sizes) - cubes, 6 * (float(squares.sum()) - cubes)

    count, total, slope = np.sum(problem.rows.map(sums), axis=0)
    excess = total - max(count - len(coef) * problem.replication, 1) / 2
    return float(scale * np.exp(excess / max(slope, abs(excess), 1e-300)))


def solved_s_scale(problem: "Problem", coef: Array, scale: float) -> float:
    for _ in range(_S_STEPS):
        last, scale = scale, s_scale(problem, coef, scale)
        if abs(scale - last) <= _S_SETTLED * last:
            break
    return scale


@functools.cache
def window(parts: int) -> Thomson:
    """The weight of a residual that is not outlying: within three standard deviations, for real data."""
    edge = distributions.size_quantile(0.9973, parts)
    return Thomson(edge, edge)


@functools.cache
def _variance_in_window(parts: int) -> float:
    loss = window(parts)
    return distributions.expectation(lambda u: u * loss.psi(u), parts) / distributions.expectation(
        loss.weight, parts
    )


SCALES: dict[str, ScaleRule] = {"mad": mad, "iqr": iqr}
