"""One Newton step towards the fit without each row: Cook and Weisberg (1980), (3.3) and (3.11)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from steadfit.core.block import Block, Guess
from steadfit.core.losses import Square
from steadfit.core.solve import solve
from steadfit.core.types import Array, Floats
from steadfit.regression.method import Outcome

_FLAT = 1e-8  # of the Hessian's eigenvalues, beside those of the weighted cross-products; and of 1 - v
_HOPELESS = 1e3  # scales; a row so far off stays rejected, whatever one deletion does
_NO_TRUST = 1e-6


@dataclass(frozen=True)
class Steps:
    """An entry for each fitted row."""

    change: Array  # (n, p), in the problem's coordinates; NaN if the row alone determines a coefficient
    length: Floats  # of the change, in the metric of the bound
    reach: Floats  # of the row, in the dual metric: the root of the paper's w_jj
    matters: Floats  # 1 if a small change of fit could alter the row's weight
    rest: Floats  # the real part of 1 - v


@dataclass(frozen=True)
class Newton:
    """What every row's step shares. Matrices act on predictors whitened by the weighted cross-products."""

    outcome: Outcome
    inverse: Array  # of the Hessian
    metric: Array  # lower triangular, L L^H: the Hessian if it is Hermitian, else the identity
    is_definite: bool  # if not, a step of weighted least squares stands in for Newton's
    plain_root: Array  # of the unweighted cross-products

    @classmethod
    def at(cls, outcome: Outcome) -> Self:
        problem, state = outcome.problem, outcome.state

        def curvature(block: Block) -> Array:
            slopes = _slopes(block, state.guess, block.standardised(state.guess))
            x, z, _ = _whitened(outcome, block)
            return np.asarray((z.conj().T * slopes) @ x)

        hessian = np.sum(problem.rows.map(curvature), axis=0)
        is_definite = bool(np.linalg.eigvalsh(hessian + hessian.conj().T)[0] > _FLAT)
        identity = np.eye(len(hessian), dtype=hessian.dtype)
        hessian = hessian if is_definite else identity
        metric = np.linalg.cholesky(hessian) if problem.sample.z is None else identity
        plain = problem.rows.derive(lambda block: replace(block.without_instruments(), trust=None))
        plain_root = solve(plain, Guess(np.zeros_like(state.guess.coef), Square())).root
        return cls(outcome, np.linalg.inv(hessian), metric, is_definite, plain_root)

    def steps(self, block: Block) -> tuple[Array, ...]:
        """The fields of `Steps` for one block."""
        state = self.outcome.state
        u = block.standardised(state.guess)
        weights = state.guess.loss.weight(u) * (1 if block.trust is None else block.trust)
        x, z, residuals = _whitened(self.outcome, block)
        moves = z.conj() @ self.inverse.T
        slopes = _slopes(block, state.guess, u) if self.is_definite else weights
        rest = 1 - slopes * np.where(slopes == 0, 0, np.einsum("ij,ij->i", x, moves))
        alone = np.abs(rest) < _FLAT
        moves *= np.where(alone, np.nan, weights * residuals / np.where(alone, 1, rest))[:, None]
        matters = (u < _HOPELESS) & (True if block.trust is None else block.trust > _NO_TRUST)
        reach = lengths(x @ np.linalg.inv(self.metric).conj().T)
        return moves @ state.solution.whiten.T, lengths(moves @ self.metric.conj()), reach, matters, rest.real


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


def _slopes(block: Block, guess: Guess, u: Floats) -> Floats:
    slopes = guess.loss.mean_slope(u, block.parts)
    return slopes if block.trust is None else slopes * block.trust


def _whitened(outcome: Outcome, block: Block) -> tuple[Array, Array, Array]:
    """The predictors, the instruments and the residuals."""
    solution, p = outcome.state.solution, block.p
    table = block.residual_table(outcome.state.guess.coef)
    x = table[:, :p] @ solution.whiten
    return x, x if block.z is None else table[:, p + 1 :] @ solution.dual, table[:, p]
