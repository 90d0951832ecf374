"""One Newton step towards the fit without each row: Cook and Weisberg (1980), (3.3) and (3.11)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.solver.solve import solve
from steadfit.regression.methods.method import Outcome
from steadfit.support.types import Array, Floats, Mask

_FLAT = 1e-8  # of the Hessian's eigenvalues, beside those of the weighted cross-products; and of 1 - v
_HOPELESS = 1e3  # scales; a row so far off stays rejected, whatever one deletion does
_NO_WEIGHT = 1e-6
_CACHED_ROWS = 2**13  # whose working arrays stay in the processor's cache


@dataclass(frozen=True)
class Steps:
    """An entry for each fitted row. The numbers are NaN if the row alone determines a coefficient."""

    change: Array  # (n, p), of the user's coefficients
    distance: Floats  # (4.1)
    weighted_distance: Floats  # (4.2)
    length: Floats  # of the change, in scales, in the metric of the bound
    reach: Floats  # of the row, in the dual metric: the root of the paper's w_jj
    matters: Mask  # whether a small change of fit could alter the row's weight
    indefinite: Mask  # whether the Hessian without the row is


@dataclass(frozen=True)
class Newton:
    """What every row's step shares. Matrices act on predictors whitened by the weighted cross-products."""

    outcome: Outcome
    inverse: Array  # of the Hessian
    metric: Array  # lower triangular, L L^H: the Hessian if it is Hermitian, else the identity
    is_definite: bool  # if not, a step of weighted least squares stands in for Newton's
    plain_root: Array  # of the unweighted cross-products, in the problem's coordinates
    scale: float  # infinite for an exact fit, in which no row moves anything

    @classmethod
    def at(cls, outcome: Outcome, scale: float) -> Self:
        problem, guess = outcome.problem, outcome.state.guess
        plain = Guess.plain(len(guess.coef), guess.coef.dtype)

        def curvature(block: Block) -> Array:
            hessian = np.zeros((len(outcome.state.solution.root),) * 2, block.y.dtype)
            for some in _pieces(block):
                x, z, _ = _whitened(outcome, some)
                hessian += (z.conj().T * _slopes(some, guess, some.standardised(guess))) @ x
            return np.asarray(hessian)

        hessian = np.sum(problem.rows.map(curvature), axis=0)
        is_definite = bool(np.linalg.eigvalsh(hessian + hessian.conj().T).min(initial=np.inf) > _FLAT)
        identity = np.eye(len(hessian), dtype=hessian.dtype)
        hessian = hessian if is_definite else identity
        metric = np.linalg.cholesky(hessian) if problem.sample.z is None else identity
        root = solve(
            problem.rows.derive(lambda b: replace(b.without_instruments(), leverage_weights=None)), plain
        ).root
        return cls(outcome, np.linalg.inv(hessian), metric, is_definite, root, scale or np.inf)

    def steps(self) -> Steps:
        problem = self.outcome.problem
        n, to_user = problem.rows.n, (problem.uncentring()[0] @ self.outcome.state.solution.whiten).T
        numbers = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
        found = Steps(
            np.empty((n, to_user.shape[1]), to_user.dtype), *numbers, np.empty(n, bool), np.empty(n, bool)
        )

        def fill(block: Block) -> None:
            for some in _pieces(block):
                self._fill(some, found, slice(some.first, some.first + len(some)), to_user)

        problem.rows.map(fill)
        return found

    def distances(self, moves: Array) -> tuple[Floats, Floats]:
        """(4.1), with K = 1, and (4.2), of changes in the whitened coordinates."""
        sample = self.outcome.problem.sample
        unit = self.scale * np.sqrt(sample.p * sample.parts)
        plain = lengths(moves @ (self.plain_root @ self.outcome.state.solution.whiten / unit).T)
        return np.minimum(plain, 1e150) ** 2, (lengths(moves) / unit) ** 2

    def moves(self, block: Block) -> tuple[Array, Array, Array, Floats]:
        """The steps in the whitened coordinates, with those predictors, 1 - v, and the residuals' sizes."""
        guess, (x, z, residuals) = self.outcome.state.guess, _whitened(self.outcome, block)
        u = block.standardised(guess)
        weights = guess.loss.weight(u) * (1 if block.leverage_weights is None else block.leverage_weights)
        moves = z.conj() @ self.inverse.T
        slopes = _slopes(block, guess, u) if self.is_definite else weights
        rest = 1 - slopes * np.where(slopes == 0, 0, np.einsum("ij,ij->i", x, moves))
        alone = np.abs(rest) < _FLAT
        moves *= np.where(alone, np.nan, weights * residuals / np.where(alone, 1, rest))[:, None]
        return moves, x, rest, u

    def _fill(self, block: Block, found: Steps, at: slice, to_user: Array) -> None:
        moves, x, rest, u = self.moves(block)
        np.matmul(moves, to_user, out=found.change[at])
        found.distance[at], found.weighted_distance[at] = self.distances(moves)
        found.length[at] = lengths(moves @ self.metric.conj()) / self.scale
        found.reach[at] = np.minimum(lengths(x @ np.linalg.inv(self.metric).conj().T), 1e150)
        found.matters[at] = (u < _HOPELESS) & (
            True if block.leverage_weights is None else block.leverage_weights > _NO_WEIGHT
        )
        found.indefinite[at] = (rest.real <= 0) | (not self.is_definite)


def largest_other(values: Floats) -> Floats:
    """For each entry, the largest of the others."""
    top = int(np.argmax(values))
    largest = np.full(len(values), values[top])
    largest[top] = np.delete(values, top).max()
    return largest


def lengths(rows: Array) -> Floats:
    parts = rows.view(float)
    with np.errstate(over="ignore"):  # a wild row's length is then infinite, which is as good
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", parts, parts)))


def _pieces(block: Block) -> Iterator[Block]:
    for at in range(0, len(block), _CACHED_ROWS):
        yield replace(block.take(slice(at, at + _CACHED_ROWS)), first=block.first + at)


def _slopes(block: Block, guess: Guess, u: Floats) -> Floats:
    slopes = guess.loss.mean_slope(u, block.parts)
    return slopes if block.leverage_weights is None else slopes * block.leverage_weights


def _whitened(outcome: Outcome, block: Block) -> tuple[Array, Array, Array]:
    """The predictors, the instruments and the residuals."""
    solution, p = outcome.state.solution, block.p
    table = block.residual_table(outcome.state.guess.coef)
    x = table[:, :p] @ solution.whiten
    return x, x if block.z is None else table[:, p + 1 :] @ solution.dual, table[:, p]
