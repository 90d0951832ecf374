"""Whole passes over a block of rows, read in place.

A row is laid out as [intercept, x, y, intercept, z]; `centre` is subtracted from it and has that layout.
A vector of length zero stands for a vector of ones.
"""

import math

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel, part
from steadfit.kernels.tiles import (
    PANEL,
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

_LONG_ROW = 48  # columns, along which a sum vectorises well enough to need no tile
_FEW_ROWS = 8  # of a wide table, which stay in the cache


@part
def _along_rows(x: Floats, y: Floats, intercept: int, centre: Floats, factors: Floats, out: Floats) -> None:
    """A linear combination of each row, read in place. `factors` may stop short at x."""
    first_y = intercept + x.shape[1]
    of_x, middles, of_y = factors[intercept:], centre[intercept:], factors[first_y:]
    for t in range(len(x)):
        total = factors[0] if intercept else 0.0
        for j in range(x.shape[1]):
            total += of_x[j] * (x[t, j] - middles[j])
        for j in range(len(of_y)):
            total += of_y[j] * (y[t, j] - centre[first_y + j])
        out[t] = total


@kernel("in2 in2 int in1 out2 out1")
def squared_lengths(
    x: Floats, y: Floats, intercept: int, centre: Floats, matrix: Floats, out: Floats
) -> None:
    """The squared length of `matrix` times each row: residuals, hat values or Mahalanobis distances."""
    first_y = intercept + x.shape[1]
    if len(matrix) == 1 and x.shape[1] >= _LONG_ROW and matrix.shape[1] >= first_y:
        _along_rows(x, y, intercept, centre, matrix[0], out)
        for t in range(len(out)):
            out[t] *= out[t]
        return
    tile, scratch = new_tile(first_y + y.shape[1]), np.zeros((PANEL, TILE))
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


@part
def _weigh_rows(
    residuals: Floats,
    scale: float,
    kind: int,
    tuning: Floats,
    prior: Floats,
    leverage_weights: Floats,
    residual_factors: Floats,
    weights: Floats,
) -> float:
    """`prior * leverage_weights * weigh(prior * residual_factors * |residual / scale|^2)`.

    It returns the sum of the weights without the prior.
    """
    per_scale, total = 1.0 / scale, 0.0
    for t in range(len(weights)):
        weights[t] = 0.0
    for k in range(len(residuals)):
        residual = residuals[k]
        for t in range(len(weights)):
            weights[t] += (residual[t] * per_scale) ** 2
    for t in range(len(prior)):
        weights[t] *= prior[t]
    for t in range(len(residual_factors)):
        weights[t] *= residual_factors[t]
    weigh(kind, tuning, weights, len(weights))
    for t in range(len(leverage_weights)):
        weights[t] *= leverage_weights[t]
    for t in range(len(weights)):
        total += weights[t]
    for t in range(len(prior)):
        weights[t] *= prior[t]
    return total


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

    The residual, y - x coef, takes the place of y. The rows between neighbouring `edges` are summed into one
    of `grams`, whose columns have their parts side by side, and their weights into one of `totals`.
    """
    parts = y.shape[1]
    first_y = intercept + x.shape[1]
    first_z = first_y + parts + (intercept if z.shape[1] else 0)
    tile = new_tile(first_z + z.shape[1])
    residuals, weights = np.zeros((parts, TILE)), np.zeros(TILE)
    to_residual, lower = _to_residual(coef, parts), np.zeros((len(tile), len(tile)))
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
            totals[segment] += _weigh_rows(
                residuals, scale, kind, tuning, prior[start:stop],
                leverage_weights[start:stop], residual_factors[start:stop], weights[:count],
            )  # fmt: skip
            for k in range(parts):
                residual, column = residuals[k], tile[first_y + k]
                for t in range(count):
                    column[t] = residual[t]

            for t in range(count):
                weights[t] = math.sqrt(weights[t])
            for j in range(first_z + z.shape[1]):
                column = tile[j]
                for t in range(count):
                    column[t] *= weights[t]
            add_products(tile, count, lower)
        _hand_over(lower, parts, grams[segment])


@kernel("in2 in2 in2 int in1 in1 in1 in1 in1 int in1 float in1 out2")
def moments(
    x: Floats,
    y: Floats,
    _: Floats,
    intercept: int,
    centre: Floats,
    coef: Floats,
    prior: Floats,
    leverage_weights: Floats,
    residual_factors: Floats,
    kind: int,
    tuning: Floats,
    scale: float,
    moved: Floats,
    out: Floats,
) -> float:
    """The products of x with the residuals of `moved`, under the weights of `coef`, whose sum it returns.

    `out` has a row for each part of the residual, and a column for each part of x.
    """
    parts, middles = y.shape[1], centre[intercept:]
    residuals, weights = np.zeros((parts, _FEW_ROWS)), np.zeros(_FEW_ROWS)
    to_residual, to_moved, total = _to_residual(coef, parts), _to_residual(moved, parts), 0.0
    for start in range(0, len(x), _FEW_ROWS):
        stop = min(start + _FEW_ROWS, len(x))
        rows, responses = x[start:stop], y[start:stop]
        for k in range(parts):
            _along_rows(rows, responses, intercept, centre, to_residual[k], residuals[k])
        total += _weigh_rows(
            residuals, scale, kind, tuning, prior[start:stop],
            leverage_weights[start:stop], residual_factors[start:stop], weights[: len(rows)],
        )  # fmt: skip
        for k in range(parts):
            _along_rows(rows, responses, intercept, centre, to_moved[k], residuals[k])
            of_x = out[k, intercept:]
            for t in range(len(rows)):
                score = weights[t] * residuals[k, t]
                out[k, 0] += score if intercept else 0.0
                for j in range(x.shape[1]):
                    of_x[j] += score * (rows[t, j] - middles[j])
    return total
