"""Random starts and concentration steps, for regression and for scatter alike.

`data` has one column of the table in each of its rows. The first `given` are regressed out of the rest:
the predictors in a regression, the intercept for a scatter matrix. A candidate is the matrix that turns a
row into its whitened residual: the last rows of the inverse Cholesky factor of the cross-products.
"""

import math

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel, part
from steadfit.kernels.order import order_statistic
from steadfit.kernels.tiles import PANEL, TILE, Floats, add_products, clear, combine, new_tile, project

TRIMMED_MEAN, QUANTILE, M_SCALE = range(3)  # the measure of spread: LTS and MCD; MVE; S

_SINGULAR = 1e-12  # a pivot this far below its diagonal element is rounding error
_SMALLEST_PIVOT = 1e-15
_INDEPENDENT = 1e-12  # the share of a row's squared length that must be new for it to join a start
_TIE_BREAK = 1e-3  # at equal weights a start's own rows are equally far, and rounding would choose among them
_TINY = 1e-200
_OUTSIDE_ROOT_WEIGHT = 1e-2
_SETTLED = 1e-9
_SCALE_STEPS = 60
_SCALE_SETTLED = 1e-6


@part
def _make_candidate(gram: Floats, given: int, is_complex: int, candidate: Floats) -> bool:
    """Factor `gram` in place and fill the candidate. False if the given columns are singular."""
    columns = candidate.shape[1]
    if is_complex:  # the real form of the Hermitian matrix
        for j in range(0, columns, 2):
            for k in range(0, j + 1, 2):
                real = (gram[j, k] + gram[j + 1, k + 1]) / 2
                imaginary = (gram[j + 1, k] - gram[j, k + 1]) / 2 if k < j else 0.0
                gram[j, k] = gram[j + 1, k + 1] = real
                gram[j + 1, k], gram[j, k + 1] = imaginary, -imaginary
    regular = True
    for j in range(columns):
        row = gram[j]
        for k in range(j + 1):
            other, explained = gram[k], 0.0
            for t in range(k):
                explained += row[t] * other[t]
            rest = row[k] - explained
            if k < j:
                row[k] = rest / other[k]
            else:
                regular = regular and (j >= given or rest > _SINGULAR * row[j])
                row[j] = math.sqrt(max(rest, _SMALLEST_PIVOT * row[j], _TINY))
        if is_complex and j % 2:  # equal in exact arithmetic; in an exact fit both are only rounding error
            row[j - 1], row[j] = 0.0, gram[j - 1, j - 1]
    for k in range(columns - given):
        out = candidate[k]
        for t in range(columns):
            out[t] = 1.0 if t == given + k else 0.0
        for j in range(given + k, -1, -1):
            row = gram[j]
            factor = out[j] = out[j] / row[j]
            for t in range(j):
                out[t] -= factor * row[t]
    return regular


@part
def _weighted_products(
    data: Floats, first: int, roots: Floats, places: NDArray[np.uint64], tile: Floats, gram: Floats
) -> None:
    """Only the rows that have a weight are gathered into the tile. `places` is room for a list of them."""
    clear(gram)
    kept, offset, last = np.uint64(0), np.uint64(first), len(data) - 1
    for t in range(len(roots)):
        places[kept] = t
        kept += np.uint64(roots[t] != 0.0)
    for start in range(0, np.int64(kept), TILE):
        rows = places[start : min(start + TILE, np.int64(kept))]
        for j in range(0, len(data), PANEL):  # the last panel is made up with repeats
            k, m = min(j + 1, last), min(j + 2, last)
            for t in range(len(rows)):
                root, row = roots[rows[t]], offset + rows[t]
                a, b, c = data[j, row] * root, data[k, row] * root, data[m, row] * root
                tile[j, t], tile[k, t], tile[m, t] = a, b, c
        add_products(tile, len(rows), gram)


@part
def _squares(
    data: Floats, first: int, candidate: Floats, tile: Floats, scratch: Floats, squares: Floats
) -> None:
    """The squared whitened residuals of the rows from `first` on. They are finite."""
    if len(candidate) == 1 and len(squares) == data.shape[1]:  # each column is read once, and needs no tile
        combine(data, len(squares), candidate[0], squares)
        for t in range(len(squares)):
            squares[t] *= squares[t]
    else:
        for start in range(0, len(squares), TILE):
            out = squares[start : start + TILE]
            for j in range(len(data)):
                source, column = data[j, first + start :], tile[j]
                for t in range(len(out)):
                    column[t] = source[t]
            project(tile, len(out), candidate, scratch, out)
    for t in range(len(squares)):
        squares[t] = squares[t] if squares[t] < 1 / _TINY else 1 / _TINY


@part
def _trim(squares: Floats, h: int, cut: float, roots: Floats) -> float:
    """Mark exactly h rows, and return the mean of their squares."""
    total, inside = 0.0, 0.0
    for t in range(len(squares)):
        roots[t] = mark = 1.0 if squares[t] <= cut else 0.0
        total += mark * squares[t]
        inside += mark
    total -= (inside - h) * cut
    t = len(squares)
    while inside > h:  # of the rows that tie at the cut, the last ones go
        t -= 1
        if squares[t] == cut:
            roots[t] = 0.0
            inside -= 1
    return total / h


@part
def _bisquare_spread(squares: Floats, target: float, edge: float, roots: Floats) -> float:
    """The squared residual at which the bisquare must reach 1 for its sum to be `target`."""
    for _ in range(_SCALE_STEPS):
        total, slope, per_edge = 0.0, 0.0, 1.0 / edge
        for t in range(len(squares)):
            inside = max(1.0 - squares[t] * per_edge, 0.0)
            roots[t] = inside
            total += 1.0 - inside * inside * inside
            slope += 3.0 * inside * inside * (1.0 - inside)
        step = max(-1.0, min(1.0, (total - target) / (slope + _TINY)))  # Newton's, on the logarithm
        edge *= math.exp(step)
        if abs(step) < _SCALE_SETTLED:
            break
    return edge


@kernel("in2 int int int int int out3 out1")
def concentrate(
    data: Floats,
    given: int,
    is_complex: int,
    measure: int,
    h: int,
    steps: int,
    candidates: Floats,
    scores: Floats,
) -> None:
    """Improve each candidate by up to `steps` steps, and score it by the log determinant of its scatter."""
    first, n = int(np.int64(0)), data.shape[1]
    tile = new_tile(len(data))
    gram, places = np.zeros((len(tile), len(tile))), np.zeros(n, np.uint64)
    squares, scratch, roots = np.zeros(n), np.zeros((PANEL, max(n, TILE))), np.zeros(n)
    for index in range(len(candidates)):
        candidate, previous = candidates[index], math.inf
        for step in range(steps + 1):
            _squares(data, first, candidate, tile, scratch, squares)
            spread = cut = order_statistic(squares, h - 1, scratch[0])
            if measure == M_SCALE:
                spread = _bisquare_spread(
                    squares, (n - given // (1 + is_complex)) / 2, 5 * cut + _TINY, roots
                )
            else:
                mean = _trim(squares, h, cut, roots)
                spread = mean if measure == TRIMMED_MEAN else cut
            score = len(candidate) * math.log(spread / len(candidate) + _TINY)
            for k in range(len(candidate)):
                score -= 2 * math.log(abs(candidate[k, given + k]))
            scores[index] = score
            if step == steps or score > previous - _SETTLED:
                break
            previous = score
            for _ in range(2):
                _weighted_products(data, first, roots, places, tile, gram)
                if _make_candidate(gram, given, is_complex, candidate):
                    break
                for t in range(n):  # the subset has lost a factor level: let its nearest rows set it
                    if roots[t] == 0.0:
                        roots[t] = _OUTSIDE_ROOT_WEIGHT * math.sqrt((cut + 1e-6) / (squares[t] + 1e-6))


@part
def _extends(basis: Floats, rank: int) -> bool:
    """Orthonormalise vector `rank` of the basis against those before it. False if it lies in their span."""
    vector, before, after = basis[rank], 0.0, 0.0
    for t in range(len(vector)):
        before += vector[t] * vector[t]
    for k in range(rank):
        other, shared = basis[k], 0.0
        for t in range(len(vector)):
            shared += vector[t] * other[t]
        for t in range(len(vector)):
            vector[t] -= shared * other[t]
    for t in range(len(vector)):
        after += vector[t] * vector[t]
    for t in range(len(vector)):
        vector[t] *= 1.0 / math.sqrt(after + _TINY)
    return after > _INDEPENDENT * before


@kernel("in2 int int int ints out3")
def draw_starts(
    data: Floats, given: int, is_complex: int, span: int, seeds: NDArray[np.int64], candidates: Floats
) -> None:
    """Fit each candidate to random rows, passing over any that adds no rank to the first `span` columns."""
    columns, n = data.shape
    basis, gram, order = np.zeros((span + 1, span)), np.zeros((columns, columns)), np.zeros(n, np.int64)
    row = np.zeros(columns)
    for index in range(len(candidates)):
        clear(gram)
        for t in range(n):
            order[t] = t
        state, rank = np.uint64(seeds[index]), int(np.int64(0))
        for drawn in range(n):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)  # Knuth's MMIX
            place = drawn + np.int64(state >> np.uint64(33)) % (n - drawn)
            chosen, order[place] = order[place], order[drawn]
            for j in range(columns):
                row[j] = data[j, chosen]
            for j in range(span):
                basis[rank, j] = row[j]
            if not _extends(basis, rank):
                continue
            if is_complex:  # a complex row spans its multiple by i as well
                for j in range(0, span, 2):
                    basis[rank + 1, j], basis[rank + 1, j + 1] = -basis[rank, j + 1], basis[rank, j]
            rank += 1 + is_complex
            weight = 1.0 + _TIE_BREAK * rank
            for j in range(columns):
                products, factor = gram[j], weight * row[j]
                for k in range(columns):
                    products[k] += factor * row[k]
            if rank == span:
                break
        _make_candidate(gram, given, is_complex, candidates[index])


@kernel("in2 int in1 out2")
def products_of(data: Floats, first: int, roots: Floats, gram: Floats) -> None:
    """The cross-products of the rows from `first` on, weighted by the squares of `roots`."""
    _weighted_products(data, first, roots, np.zeros(len(roots), np.uint64), new_tile(len(data)), gram)


@kernel("out2 int int out2")
def make_candidate(gram: Floats, given: int, is_complex: int, candidate: Floats) -> None:
    """`_make_candidate`, for callers in Python."""
    _make_candidate(gram, given, is_complex, candidate)


@kernel("in2 int out2 out1")
def squares_of(data: Floats, first: int, candidate: Floats, squares: Floats) -> None:
    """`_squares`, for callers in Python."""
    _squares(data, first, candidate, new_tile(len(data)), np.zeros((PANEL, TILE)), squares)
