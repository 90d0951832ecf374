"""Loops over a tile: a few rows of data, transposed so that each column is contiguous, in the L1 cache.

Complex data arrive as real arrays with the two parts side by side, so one compiled loop serves both kinds.
"""

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import part

Floats = NDArray[np.float64]

# A multiple of the unrolled vector length; not a power of two, whose columns would share cache sets.
TILE = 176
PANEL = 3  # 3 x 3 running sums and their 6 operands fill the 16 vector registers of AVX2


@part
def new_tile(columns: int) -> Floats:
    """A tile of zeros, with whole panels of columns."""
    return np.zeros(((columns + PANEL - 1) // PANEL * PANEL, TILE))


@part
def clear(gram: Floats) -> None:
    for j in range(gram.shape[0]):
        for k in range(gram.shape[1]):
            gram[j, k] = 0.0


@part
def load(rows: Floats, centre: Floats, tile: Floats, first: int) -> None:
    """Copy `rows`, less the centre, into the tile from column `first` on."""
    for j in range(rows.shape[1]):
        column, middle = tile[first + j], centre[first + j]
        for t in range(rows.shape[0]):
            column[t] = rows[t, j] - middle


@part
def load_intercept(parts: int, tile: Floats, first: int) -> None:
    """Write the intercept's column: `parts` is 0 for none, 1 for real data and 2 for complex data."""
    for j in range(parts):
        column = tile[first + j]
        for t in range(TILE):
            column[t] = 1.0 - j


@part
def _used(factors: Floats) -> int:
    """Trailing zeros, as in a triangular matrix, are free."""
    used = len(factors)
    while used > 0 and factors[used - 1] == 0.0:
        used -= 1
    return used


@part
def combine(columns: Floats, count: int, factors: Floats, out: Floats) -> None:
    """A linear combination of the leading columns."""
    used = _used(factors)
    for t in range(count):
        out[t] = 0.0
    for j in range(0, used, 4):  # the last four are made up with repeats, whose factor is zero
        k, m, n = min(j + 1, used - 1), min(j + 2, used - 1), min(j + 3, used - 1)
        a, b, c, d = columns[j], columns[k], columns[m], columns[n]
        fa, fb, fc, fd = factors[j], factors[k] * (k > j), factors[m] * (m > k), factors[n] * (n > m)
        for t in range(count):
            out[t] += fa * a[t] + fb * b[t] + fc * c[t] + fd * d[t]


@part
def _combine_panel(tile: Floats, count: int, factors: Floats, out: Floats) -> None:
    """Three combinations for one reading of the columns, which in a wide table do not fit the L1 cache."""
    f, g, h = factors[0], factors[1], factors[2]
    used = max(_used(f), _used(g), _used(h))
    for k in range(PANEL):
        for t in range(count):
            out[k, t] = 0.0
    x, y, z = out[0], out[1], out[2]
    for j in range(0, used - 3, 4):
        a, b, c, d = tile[j], tile[j + 1], tile[j + 2], tile[j + 3]
        fa, fb, fc, fd = f[j], f[j + 1], f[j + 2], f[j + 3]
        ga, gb, gc, gd = g[j], g[j + 1], g[j + 2], g[j + 3]
        ha, hb, hc, hd = h[j], h[j + 1], h[j + 2], h[j + 3]
        for t in range(count):
            at, bt, ct, dt = a[t], b[t], c[t], d[t]
            x[t] += fa * at + fb * bt + fc * ct + fd * dt
            y[t] += ga * at + gb * bt + gc * ct + gd * dt
            z[t] += ha * at + hb * bt + hc * ct + hd * dt
    for j in range(used - used % 4, used):
        for k in range(PANEL):
            a, fa, x = tile[j], factors[k, j], out[k]
            for t in range(count):
                x[t] += fa * a[t]


@part
def project(tile: Floats, count: int, matrix: Floats, scratch: Floats, squares: Floats) -> None:
    """The squared length of `matrix` times each row. `scratch` is a panel of a tile."""
    for t in range(count):
        squares[t] = 0.0
    k = 0
    while k < len(matrix):
        done = PANEL if k + PANEL <= len(matrix) else 1
        if done == PANEL:
            _combine_panel(tile, count, matrix[k : k + PANEL], scratch)
        else:
            combine(tile, count, matrix[k], scratch[0])
        for j in range(done):
            values = scratch[j]
            for t in range(count):
                squares[t] += values[t] * values[t]
        k += done


@part
def add_products(tile: Floats, count: int, gram: Floats) -> None:
    """Add the tile's cross-products to `gram`. Only its lower triangle is complete."""
    for j in range(0, tile.shape[0], PANEL):
        a0, a1, a2 = tile[j], tile[j + 1], tile[j + 2]
        for k in range(0, j + 1, PANEL):
            b0, b1, b2 = tile[k], tile[k + 1], tile[k + 2]
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
            for t in range(count):
                s00 += a0[t] * b0[t]
                s01 += a0[t] * b1[t]
                s02 += a0[t] * b2[t]
                s10 += a1[t] * b0[t]
                s11 += a1[t] * b1[t]
                s12 += a1[t] * b2[t]
                s20 += a2[t] * b0[t]
                s21 += a2[t] * b1[t]
                s22 += a2[t] * b2[t]
            gram[j, k] += s00
            gram[j, k + 1] += s01
            gram[j, k + 2] += s02
            gram[j + 1, k] += s10
            gram[j + 1, k + 1] += s11
            gram[j + 1, k + 2] += s12
            gram[j + 2, k] += s20
            gram[j + 2, k + 1] += s21
            gram[j + 2, k + 2] += s22
