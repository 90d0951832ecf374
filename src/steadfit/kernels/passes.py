"""Whole passes over a block of rows, read in place.

A row is laid out as [intercept, x, y, intercept, z]; `centre` is subtracted from it and has that layout.
A vector of length zero stands for a vector of ones.
"""

import math

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel, part
from steadfit.kernels.tiles import (
    TILE,
    Floats,
    add_products,
    clear,
    combine,
    load,
    load_intercept,
    new_tile,
    project,
)
from steadfit.kernels.weights import weigh


@kernel("in2 in2 int in1 in2 out1")
def squared_lengths(
    x: Floats, y: Floats, intercept: int, centre: Floats, matrix: Floats, out: Floats
) -> None:
    """The squared length of `matrix` times each row: residuals, hat values or Mahalanobis distances."""
    first_y = intercept + x.shape[1]
    tile, scratch = new_tile(first_y + y.shape[1]), new_tile(1)
    load_intercept(intercept, tile, 0)
    for start in range(0, len(x), TILE):
        stop = min(start + TILE, len(x))
        load(x[start:stop], centre, tile, intercept)
        load(y[start:stop], centre, tile, first_y)
        project(tile, stop - start, matrix, scratch, out[start:stop])


@part
def _to_residual(coef: Floats, parts: int) -> Floats:
    """The matrix that turns the parts of [x, y] into those of y - x coef."""
    matrix = np.zeros((parts, len(coef) + parts))
    for j in range(0, len(coef), parts):
        for k in range(parts):
            matrix[k, j + k] = -coef[j]
        if parts == 2:
            matrix[0, j + 1], matrix[1, j] = coef[j + 1], -coef[j + 1]
    for k in range(parts):
        matrix[k, len(coef) + k] = 1.0
    return matrix


@part
def _hand_over(lower: Floats, parts: int, gram: Floats) -> None:
    """From the lower triangle of the parts' cross-products, which is cleared, to the Hermitian matrix."""
    for j in range(len(gram)):
        for k in range(j + 1):
            if parts == 1:
                gram[j, k] = gram[k, j] = lower[j, k]
            else:
                imaginary = lower[2 * j, 2 * k + 1] - lower[2 * j + 1, 2 * k] if k < j else 0.0
                gram[j, 2 * k] = gram[k, 2 * j] = lower[2 * j, 2 * k] + lower[2 * j + 1, 2 * k + 1]
                gram[k, 2 * j + 1], gram[j, 2 * k + 1] = -imaginary, imaginary
    clear(lower)


@kernel("in2 in2 in2 int in1 in1 in1 in1 in1 int in1 float ints out3 out1")
def cross_products(
    x: Floats,
    y: Floats,
    z: Floats,
    intercept: int,
    centre: Floats,
    coef: Floats,
    prior: Floats,
    leverage_weights: Floats,
    residual_factors: Floats,
    kind: int,
    tuning: Floats,
    scale: float,
    edges: NDArray[np.int64],
    grams: Floats,
    totals: Floats,
) -> None:
    """One IRLS step's sums, fused: residuals, their weights, and the weighted cross-products.

    The residual, y - x coef, takes the place of y. A row's weight is
    `prior * leverage_weights * weigh(prior * residual_factors * |residual / scale|^2)`.
    The rows between neighbouring `edges` are summed into one of `grams`, and their weights, without the
    prior, into one of `totals`.
    """
    parts = y.shape[1]
    first_y = intercept + x.shape[1]
    first_z = first_y + parts + (intercept if z.shape[1] else 0)
    tile = new_tile(first_z + z.shape[1])
    residuals, weights = np.zeros((parts, TILE)), np.zeros(TILE)
    to_residual, per_scale = _to_residual(coef, parts), 1.0 / scale
    lower = np.zeros((len(tile), len(tile)))
    for segment in range(len(edges) - 1):
        for start in range(edges[segment], edges[segment + 1], TILE):
            stop = min(start + TILE, edges[segment + 1])
            count = stop - start
            load_intercept(intercept, tile, 0)
            load(x[start:stop], centre, tile, intercept)
            load(y[start:stop], centre, tile, first_y)
            load_intercept(first_z - first_y - parts, tile, first_y + parts)
            load(z[start:stop], centre, tile, first_z)

            for k in range(parts):
                combine(tile, count, to_residual[k], residuals[k])
            for t in range(count):
                weights[t] = 0.0
            for k in range(parts):
                residual, column = residuals[k], tile[first_y + k]
                for t in range(count):
                    column[t] = residual[t]
                    weights[t] += (residual[t] * per_scale) ** 2

            priors, leverages, factors = (
                prior[start:stop],
                leverage_weights[start:stop],
                residual_factors[start:stop],
            )
            for t in range(len(priors)):
                weights[t] *= priors[t]
            for t in range(len(factors)):
                weights[t] *= factors[t]
            weigh(kind, tuning, weights, count)
            for t in range(len(leverages)):
                weights[t] *= leverages[t]
            total = 0.0
            for t in range(count):
                total += weights[t]
            totals[segment] += total
            for t in range(len(priors)):
                weights[t] *= priors[t]

            for t in range(count):
                weights[t] = math.sqrt(weights[t])
            for j in range(first_z + z.shape[1]):
                column = tile[j]
                for t in range(count):
                    column[t] *= weights[t]
            add_products(tile, count, lower)
        _hand_over(lower, parts, grams[segment])
