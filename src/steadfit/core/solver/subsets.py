"""The one subset search: LTS, S, MCD and MVE differ only in what is regressed out and how spread is measured.

It follows Rousseeuw and Van Driessen: many small random starts take two concentration steps on small groups
of rows, the best take two more on the pooled groups, and the best of those run to convergence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from typing import Self

import numpy as np

from steadfit.core.data.block import real_operator
from steadfit.core.data.pieces import equal_shares, in_pieces, product_in_pieces
from steadfit.core.solver.columns import medians, typical_sizes
from steadfit.core.solver.solve import cholesky_basis, svd_basis
from steadfit.kernels import subsets as kernels
from steadfit.kernels.threads import map_in_order
from steadfit.kernels.tiles import PANEL
from steadfit.support.types import Array, Floats, Indices, Mask

TRIMMED_MEAN, QUANTILE, M_SCALE = kernels.TRIMMED_MEAN, kernels.QUANTILE, kernels.M_SCALE

GROUP_ROWS = 300
GROUP_ROWS_PER_COLUMN = 10
GROUPS = 5
STARTS = 500
FINALISTS = 10
EARLY_STEPS = 2
MAX_STEPS = 200

_THOROUGH_WORK, _MOST_EFFORT = 1e5, 10
_WIDE, _DEAR = 50, 1e8  # columns, and the multiplications in a step
_SUBSAMPLE = 500  # rows that are enough to estimate the columns' sizes and correlations
_FAR = 10.0  # in typical row lengths
_TASK_WORK = 5e6  # multiplications that make a task worth handing to a thread


@dataclass(frozen=True)
class Subsets:
    """A table, whitened and laid out for the kernels, with the criterion to search it by.

    Candidates are arrays (count, trailing columns, columns) in the whitened, real layout.
    """

    data: Floats  # (columns, rows); a complex column is two
    whiten: Array  # data is the table times this upper triangular matrix
    given: int  # leading rows of `data` that are regressed out
    span: int  # leading rows of `data` that a random start must determine
    h: int
    measure: int = TRIMMED_MEAN

    @classmethod
    def of(cls, table: Array, *, given: int, h: int, is_regression: bool) -> Self:
        """`given` counts columns of the table: all but y in a regression, the intercept for a scatter."""
        parts, span = 2 if table.dtype.kind == "c" else 1, given if is_regression else table.shape[1]
        some = table[:: max(1, len(table) // max(_SUBSAMPLE, GROUP_ROWS_PER_COLUMN * table.shape[1]))]
        some = some if some.any(axis=0).all() else table  # a rare factor level must not be missed
        sizes = typical_sizes(some)
        sizes[sizes == 0] = 1
        whiten = np.diag(1 / sizes).astype(table.dtype)
        whiten[:span, :span] @= _conditioner(some[:, :span] / sizes[:span])
        data = product_in_pieces(real_operator(whiten), np.ascontiguousarray(table).view(float).T)
        return cls(data, whiten, given * parts, span * parts, h)

    @property
    def n(self) -> int:
        return int(self.data.shape[1])

    @property
    def is_complex(self) -> bool:
        return bool(self.whiten.dtype.kind == "c")

    @property
    def is_wide(self) -> bool:
        """Whether a random start is dear, and has no chance of missing the outliers either."""
        return len(self.data) > _WIDE and self.n * len(self.data) ** 2 > _DEAR

    def take(self, rows: Indices) -> Self:
        """The search on some of the rows, covering the same share of them."""
        h = min(len(rows), max(-(-self.h * len(rows) // self.n), (len(rows) + len(self.whiten)) // 2))
        return replace(self, data=self.data.take(rows, axis=1), h=h)

    def random_starts(self, count: int, random: np.random.Generator) -> Floats:
        starts = self._blank(count)
        self._draw(random.integers(2**62, size=count), starts)
        return starts

    def fitted_to(self, supports: Sequence[Mask]) -> Floats:
        """The candidates that least squares gives on these sets of rows."""
        starts = self._blank(len(supports))
        for support, start in zip(supports, starts, strict=True):
            grams = in_pieces(self.n, partial(self._products, support.astype(float)), len(self.data) ** 2)
            kernels.make_candidate(reduce(np.add, grams), self.given, self.is_complex, start)
        return starts

    def from_coefficients(self, coef: Array) -> Floats:
        """A regression's coefficients as one candidate."""
        return real_operator(np.linalg.solve(self.whiten, np.append(-coef, 1)[:, None]))[None]

    def coefficients(self, candidate: Floats) -> Array:
        """A regression candidate's coefficients."""
        to_residual = self.whiten @ (candidate[0].view(complex).conj() if self.is_complex else candidate[0])
        return np.asarray(-to_residual[:-1] / to_residual[-1])

    def spread(self, score: float) -> float:
        """The measure of a regression's squared residuals that has this score, in the units of y squared."""
        parts = 1 + self.is_complex
        return float(parts * np.exp(score / parts) / abs(self.whiten[-1, -1]) ** 2)

    def squares(self, candidate: Floats) -> Floats:
        """Each row's squared residual or distance, up to a factor."""
        squares, candidate = np.empty(self.n), candidate.copy()
        in_pieces(
            self.n, lambda k: kernels.squares_of(self.data, k.start, candidate, squares[k]), candidate.size
        )
        return squares

    def support(self, candidate: Floats) -> Mask:
        """The h rows that lie nearest."""
        support = np.zeros(self.n, bool)
        support[np.argpartition(self.squares(candidate), self.h - 1)[: self.h]] = True
        return support

    def improve(self, candidates: Floats, steps: int = MAX_STEPS) -> tuple[Floats, Floats]:
        """The candidates after concentration steps, and their scores: the log determinant of the scatter."""
        candidates, scores = candidates.copy(), np.empty(len(candidates))
        map_in_order(
            lambda k: self._concentrate(steps, candidates[k], scores[k]), self._tasks(len(candidates), steps)
        )
        return candidates, scores

    def best(self, candidates: Floats, steps: int, count: int) -> Floats:
        """The best distinct candidates after concentration steps, best first."""
        return _leading(*self.improve(candidates, steps), count)

    def search(self, starts: int, random: np.random.Generator, *, finalists: int = FINALISTS) -> Floats:
        """The best candidates from this many random starts, not yet converged on all the rows."""
        groups = self._groups(random)
        each = -(-starts // len(groups))
        seeds = random.integers(2**62, size=(len(groups), each))
        candidates, scores = np.array([self._blank(each) for _ in groups]), np.empty(seeds.shape)

        def explore(task: tuple[int, slice]) -> None:
            groups[task[0]]._draw(seeds[task], candidates[task])
            groups[task[0]]._concentrate(EARLY_STEPS, candidates[task], scores[task])

        map_in_order(explore, list(product(range(len(groups)), groups[0]._tasks(each, EARLY_STEPS))))
        found = np.concatenate([_leading(*pair, finalists) for pair in zip(candidates, scores, strict=True)])
        if len(groups) == 1:
            return found
        pooled = replace(self, data=np.hstack([g.data for g in groups]), h=sum(g.h for g in groups))
        return pooled.best(found, EARLY_STEPS, finalists)

    def _products(self, roots: Floats, rows: slice) -> Floats:
        gram = np.empty((-(-len(self.data) // PANEL) * PANEL,) * 2)
        kernels.products_of(self.data, rows.start, roots[rows], gram)
        return gram

    def _draw(self, seeds: Indices, starts: Floats) -> None:
        kernels.draw_starts(self.data, self.given, self.is_complex, self.span, seeds, starts)

    def _concentrate(self, steps: int, candidates: Floats, scores: Floats) -> None:
        settings = self.given, self.is_complex, self.measure, self.h, steps
        kernels.concentrate(self.data, *settings, candidates, scores)

    def _tasks(self, count: int, steps: int) -> list[slice]:
        """Equal shares of the candidates."""
        work = (min(steps, 10) + 0.5) * self.n * (len(self.data) ** 2 / 2 + 100)
        return equal_shares(count, max(1, min(count, int(count * work / _TASK_WORK))))

    def _groups(self, random: np.random.Generator) -> list[Self]:
        size = max(GROUP_ROWS, GROUP_ROWS_PER_COLUMN * len(self.whiten))
        count = min(self.n // size, GROUPS)
        if count < 2:
            return [self]
        rows = random.choice(self.n, count * size, replace=False)
        groups = [self.take(part) for part in rows.reshape(count, size)]
        leading = (group.data[: self.span] for group in groups)
        return groups if all(cholesky_basis(data @ data.T) for data in leading) else [self]

    def _blank(self, count: int) -> Floats:
        return np.zeros((count, len(self.data) - self.given, len(self.data)))


def covered_rows(n: int, p: int, coverage: float = 0.5) -> int:
    """h. The least, for a coverage of a half, gives the highest breakdown point."""
    least = (n + p + 1) // 2
    return int(least + (n - least) * (2 * coverage - 1) + 1e-9)


def effort(subsets: Subsets) -> tuple[int, int]:
    """(starts, finalists) for a search whose aim is the optimum itself. A small table can afford more."""
    more = np.clip(_THOROUGH_WORK / (subsets.n * (len(subsets.data) ** 2 / 2 + 100)), 1, _MOST_EFFORT)
    return int(STARTS * more), int(FINALISTS * np.sqrt(more))


def _conditioner(columns: Array) -> Array:
    """An upper triangular matrix that makes the bulk of the rows roughly white. It changes no result."""
    lengths = np.abs(columns.T, order="C").max(axis=0, initial=0)
    usual = medians(lengths[:, None])[0]
    level = columns / (np.maximum(lengths / (_FAR * usual or 1), 1) * len(columns) ** 0.5)[:, None]
    if basis := cholesky_basis(level.conj().T @ level):
        return basis[0]
    if svd_basis(level)[0].shape[1] < columns.shape[1]:
        return np.eye(columns.shape[1])
    return np.linalg.inv(np.linalg.qr(level, mode="r"))


def _leading(candidates: Floats, scores: Floats, count: int) -> Floats:
    order = scores.argsort(kind="stable")
    ranked, is_distinct = scores[order], np.ones(len(order), bool)
    # Rounding must not choose among equals, or a change of units could change the answer.
    is_distinct[1:] = ranked[1:] - ranked[:-1] > 1e-9
    return np.asarray(candidates[np.minimum.reduceat(order, is_distinct.nonzero()[0])[:count]])
