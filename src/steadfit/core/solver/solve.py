"""The weighted solve: by Cholesky from the cross-products, or by QR where they are ill-conditioned."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows, Rows
from steadfit.support.errors import InputError
from steadfit.support.types import Array

_WORST_INFLATION = 1e6  # of a column's variance by the others; beyond it the cross-products lose digits
_RANK_TOLERANCE = 1e-14
_CLOSE = 0.1  # the correction of a refined step, as a share of it; what is left is about the square
_WEAKEST_INSTRUMENT = 1e-9  # canonical correlation
# NumPy's wrappers take longer than a small problem does, and have no inverse for a triangle.
_LAPACK = {
    "f": (lapack.dpotrf, lapack.dtrtri, lapack.dlange),
    "c": (lapack.zpotrf, lapack.ztrtri, lapack.zlange),
}


@dataclass(frozen=True)
class Solution:
    """A weighted least-squares or instrumental-variables problem, solved for the correction to a guess.

    With X, Z and r multiplied by the roots of the weights, `X @ whiten` is orthonormal, `Z @ dual` is its
    dual basis, and `step = whiten @ (Z @ dual)^H @ r`. Without instruments Z is X and `dual` is `whiten`.
    """

    step: Array
    whiten: Array  # (p, rank)
    dual: Array  # (instruments, rank)
    root: Array  # (rank, p): the inverse of `whiten`
    weight: float  # the sum of the robustness weights
    power: float  # the weighted sum of squared residuals, before the step
    products: Array  # the weighted cross-products of the rows, with that residual in place of y

    @property
    def inverse(self) -> Array:
        """The inverse of the weighted cross-products of the predictors."""
        return np.asarray(self.whiten @ self.whiten.conj().T)

    @property
    def undetermined(self) -> Array:
        """Columns that span the directions in which the weighted rows leave the coefficients free."""
        p = len(self.step)
        return np.zeros((p, 0)) if len(self.root) == p else np.eye(p) - self.whiten @ self.root


def solve(rows: Rows, guess: Guess) -> Solution:
    """One pass over the rows, or two if QR is needed."""
    sums = rows.map(lambda block: block.cross_products(guess))
    gram, weight = sums[0][0][0], float(sums[0][1][0])
    for grams, totals in sums[1:]:
        gram, weight = gram + grams[0], weight + float(totals[0])
    p = len(guess.coef)
    x, z = slice(p), slice(p + 1, None)
    instrumented, power = len(gram) > p + 1, float(gram[p, p].real)

    of_x = cholesky_basis(gram[x, x])
    of_z = cholesky_basis(gram[z, z]) if instrumented else of_x
    if of_x and of_z:
        (whiten, root), (whiten_z, _) = of_x, of_z
        moment = whiten_z.conj().T @ gram[z if instrumented else x, p]
        overlap = whiten_z.conj().T @ gram[z, x] @ whiten if instrumented else None
    else:
        factor = triangular_factor(rows, guess)
        basis, whiten, root = svd_basis(factor[:, x])
        basis_z, whiten_z, _ = svd_basis(factor[:, z]) if instrumented else (basis, whiten, root)
        moment = basis_z.conj().T @ factor[:, p]
        overlap = basis_z.conj().T @ basis if instrumented else None

    if overlap is not None:  # Chave and Thomson (1989), (19); two-stage least squares if Z is wider than X
        left, correlations, right = np.linalg.svd(overlap, full_matrices=False)
        if len(correlations) < len(root) or min(correlations, default=1) < _WEAKEST_INSTRUMENT:
            raise InputError(
                "the instruments do not determine every coefficient: some are collinear or unrelated"
            )
        to_dual = left / correlations @ right
        whiten_z, moment = whiten_z @ to_dual, to_dual.conj().T @ moment
    return Solution(whiten @ moment, whiten, whiten_z, root, weight, power, gram)


def refined(rows: Rows, guess: Guess, earlier: Solution) -> Solution | None:
    """The step by iterative refinement, from the factor that earlier weights gave: N p work, and not N p^2.

    Only `step` and `weight` are new. None if the weights have changed too much for that factor to serve.
    """

    if len(earlier.root) < len(guess.coef):
        return None

    def whitened(coef: Array) -> tuple[Array, float]:
        moments, totals = zip(*rows.map(lambda block: block.moments(guess, coef)), strict=True)
        return earlier.whiten.conj().T @ np.sum(moments, axis=0), sum(totals)

    first, weight = whitened(guess.coef)
    rest, _ = whitened(guess.coef + earlier.whiten @ first)
    if not np.linalg.norm(rest) <= _CLOSE * np.linalg.norm(first):
        return None
    return replace(earlier, step=earlier.whiten @ (first + rest), weight=weight)


def solve_plainly(block: Block) -> Solution:
    """Least squares from zero, with whatever prior and leverage weights the block carries."""
    return solve(MemoryRows.cut(block), Guess.plain(block.p, block.y.dtype))


def cholesky_basis(gram: Array) -> tuple[Array, Array] | None:
    """(whiten, root), both upper triangular; None if the cross-products cannot be trusted to give them."""
    if not gram.size:
        return gram, gram
    factor, invert, norm = _LAPACK[gram.dtype.kind]
    powers, (root, failed) = gram.diagonal().real, factor(gram)
    if failed or not all(map(math.isfinite, powers.tolist())):
        return None
    whiten, _ = invert(root)
    return (whiten, root) if norm("M", whiten.T * np.sqrt(powers)) <= math.sqrt(_WORST_INFLATION) else None


def svd_basis(columns: Array) -> tuple[Array, Array, Array]:
    """(basis, whiten, root) with `columns @ whiten = basis`, orthonormal, and `basis @ root = columns`."""
    lengths = np.abs(columns).max(axis=0)
    lengths[lengths == 0] = 1
    left, values, right = np.linalg.svd(columns / lengths, full_matrices=False)
    rank = np.count_nonzero(values > _RANK_TOLERANCE * values[0])
    left, values, right = left[:, :rank], values[:rank], right[:rank]
    return left, right.conj().T / values / lengths[:, None], values[:, None] * right * lengths


def triangular_factor(rows: Rows, guess: Guess) -> Array:
    """R of the QR decomposition of the weighted rows, with the residual in place of y."""

    def factor(block: Block) -> Array:
        table = block.residual_table(guess.coef) * np.sqrt(block.weights(guess))[:, None]
        return np.asarray(np.linalg.qr(table, mode="r"))

    return np.asarray(np.linalg.qr(np.vstack(rows.map(factor)), mode="r"))
