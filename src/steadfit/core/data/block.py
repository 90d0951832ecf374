"""A block of rows, and the sums that an estimator asks of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike

from steadfit.core.data.pieces import in_pieces
from steadfit.core.losses import EXCLUDED, REJECTED, Loss, Square
from steadfit.kernels import passes
from steadfit.support.types import Array, Floats, Indices, Mask

_ONES = np.empty(0)  # how the kernels are told that every entry is 1
_ONE = np.ones(1)
_Weighing = tuple[Floats, Floats, Floats, int, Floats, Floats, Floats, Floats, Floats, int, Floats, float]


@dataclass(frozen=True)
class Guess:
    """Coefficients, with the loss and the scale that turn their residuals into weights."""

    coef: Array
    loss: Loss
    scale: float = 1.0

    @classmethod
    def plain(cls, p: int, dtype: DTypeLike = float) -> Self:
        """Least squares from zero: the residual is y itself, and takes no weight off its row."""
        return cls(np.zeros(p, dtype), Square())


@dataclass(frozen=True)
class Block:
    """Finite rows in C order, all float64 or all complex128. The arrays are read in place, never changed.

    A row is laid out as [1, x, y, 1, z], with the ones only if there is an intercept. Coefficients apply
    to the row less `centre`, which has that layout.
    """

    x: Array  # (n, columns), without the intercept
    y: Array  # (n,)
    z: Array | None = None  # (n, instruments)
    intercept: bool = False
    prior: Floats | None = None  # precision weights: a row's error has variance scale^2 / prior
    groups: Indices | None = None  # ascending; the jackknife deletes a group's rows together
    leverage_weights: Floats | None = None  # they multiply the residual weights
    residual_factors: Floats | None = None  # multiplies the squared residual before it is weighed (Schweppe)
    centre: Array | None = None
    first: int = 0  # the place of its first row among all the rows
    places: Indices | None = None  # of its rows in a time series, from which some may have been dropped
    is_bounded: bool = False  # a small leverage weight only bounds a row's influence, and is no rejection
    offset: Floats | None = None  # a known term of the model; a linear model's y has had it taken off
    trials: Floats | None = None  # of which a binomial y is the share
    # How many observations each row stands for. The leverage weights have it as a factor.
    multiplicity: Floats | None = None

    is_linear: ClassVar[bool] = True
    _per_row: ClassVar[tuple[str, ...]] = (
        "x", "y", "z", "prior", "leverage_weights", "residual_factors", "groups", "places", "offset",
        "trials", "multiplicity",
    )  # fmt: skip

    def __len__(self) -> int:
        return len(self.y)

    @property
    def parts(self) -> int:
        return 2 if self.y.dtype.kind == "c" else 1

    @property
    def p(self) -> int:
        """The number of coefficients."""
        return int(self.intercept + self.x.shape[1])

    @property
    def width(self) -> int:
        return self.p + 1 + (0 if self.z is None else self.intercept + self.z.shape[1])

    def take(self, rows: slice | Indices | Mask) -> Self:
        present = (name for name in self._per_row if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})

    def with_columns(self, keep: Mask) -> Self:
        """The block with only these of the columns [1, x]. The intercept stays in any case."""
        x = self.x.compress(keep[self.intercept :], axis=1)
        rest = np.ones(self.width - self.p, bool)
        kept = np.concatenate([np.ones(int(self.intercept), bool), keep[self.intercept :], rest])
        return replace(self, x=x, centre=None if self.centre is None else self.centre[kept])

    def without_instruments(self) -> Self:
        return replace(self, z=None, centre=None if self.centre is None else self.centre[: self.p + 1])

    def instruments_as_predictors(self) -> Self:
        assert self.z is not None
        centre = None if self.centre is None else np.append(self.centre[self.p + 1 :], self.centre[self.p])
        return replace(self, x=self.z, z=None, centre=centre)

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        present = (name for name in blocks[0]._per_row if getattr(blocks[0], name) is not None)
        joined: dict[str, Any] = {k: np.concatenate([getattr(b, k) for b in blocks]) for k in present}
        return replace(blocks[0], **joined)

    def table(self) -> Array:
        """The rows in full, centred, and multiplied by the roots of their prior weights."""
        table, p = np.ones((len(self), self.width), self.y.dtype), self.p
        table[:, self.intercept : p], table[:, p] = self.x, self.y
        if self.z is not None:
            table[:, p + 1 + self.intercept :] = self.z
        if self.centre is not None:
            table -= self.centre
        if self.prior is not None:
            table *= np.sqrt(self.prior)[:, None]
        return table

    def squared_lengths(self, matrix: Array) -> Floats:
        """The squared length of each row of `table() @ matrix`; the matrix may stop short at x or y."""
        out = np.empty(len(self))
        x, y, _, intercept, centre = self._real_arrays()
        operator = real_operator(matrix)
        in_pieces(
            len(out),
            lambda k: passes.squared_lengths(x[k], y[k], intercept, centre, operator, out[k]),
            matrix.size,
        )
        return out if self.prior is None else out * self.prior

    def sizes(self, coef: Array) -> Floats:
        """The moduli of the residuals, on the common scale that the prior weights give them."""
        return np.sqrt(self.squared_lengths(_to_residual(coef)))

    def residuals(self, coef: Array) -> Array:
        """In the units of y, whatever the prior weights."""
        if self.centre is None:
            return np.asarray(self.y - self.x @ coef)
        x, y = self.x - self.centre[1 : self.p], self.y - self.centre[self.p]
        return np.asarray(y - x @ coef[1:] - coef[0])

    def standardised(self, guess: Guess) -> Floats:
        """The sizes that the loss sees."""
        u = np.minimum(self.sizes(guess.coef), 1e150 * min(guess.scale, 1e150)) / guess.scale
        return u if self.residual_factors is None else u * np.sqrt(self.residual_factors)

    def residual_weights(self, guess: Guess) -> Floats:
        return guess.loss.weight(self.standardised(guess))

    def weights(self, guess: Guess) -> Floats:
        """The residual weights times the leverage weights."""
        weights = self.residual_weights(guess)
        return weights if self.leverage_weights is None else weights * self.leverage_weights

    @property
    def represented(self) -> Floats:
        """The multiplicity, or ones."""
        return np.ones(len(self)) if self.multiplicity is None else self.multiplicity

    @property
    def own_leverage_weights(self) -> Floats:
        """Without the multiplicity."""
        if self.leverage_weights is None:
            return np.ones(len(self))
        return (
            self.leverage_weights if self.multiplicity is None else self.leverage_weights / self.multiplicity
        )

    @property
    def rejecting_weights(self) -> Floats:
        """The leverage weights as far as they reject a row: one that only bounds its influence is 1."""
        weights = self.own_leverage_weights
        return (weights > EXCLUDED).astype(float) if self.is_bounded else weights

    def rejected(self, guess: Guess) -> Mask:
        return self.residual_weights(guess) * self.rejecting_weights < REJECTED

    def hat_values(self, guess: Guess, whiten: Array) -> Floats:
        """The hat diagonal of the weighted problem whose cross-products `whiten` makes the identity."""
        return np.asarray(self.weights(guess) * np.fmin(self.squared_lengths(whiten), 1e300))

    def cross_products(self, guess: Guess, edges: Indices | None = None) -> tuple[Array, Floats]:
        """The weighted cross-products of the rows, with the residual in place of y, and the total weight.

        Both have one entry for each run of rows between neighbouring `edges`; by default that is all rows.
        """
        edges, width = np.array([0, len(self.y)]) if edges is None else edges, self.width
        grams, totals = np.empty((len(edges) - 1, width, width), self.y.dtype), np.zeros(len(edges) - 1)
        passes.cross_products(*self._weighing(guess), edges, grams.view(float), totals)
        return grams, totals

    def moments(self, guess: Guess, coef: Array) -> tuple[Array, float]:
        """X^H W r, with the weights of the guess and the residuals of `coef`; and the total weight."""
        out = np.zeros((self.parts, self.p * self.parts))
        total = passes.moments(*self._weighing(guess), self._real(coef), out)
        conjugates = out.view(self.y.dtype).conj()
        return conjugates[0] if self.parts == 1 else conjugates[0] + 1j * conjugates[1], total

    def residual_table(self, coef: Array) -> Array:
        """`table()` with the residual in place of y."""
        table = self.table()
        table[:, self.p] -= table[:, : self.p] @ coef
        return table

    def _weighing(self, guess: Guess) -> _Weighing:
        return (
            *self._real_arrays(),
            self._real(guess.coef),
            _ONES if self.prior is None else self.prior,
            _ONES if self.leverage_weights is None else self.leverage_weights,
            _ONES if self.residual_factors is None else self.residual_factors,
            guess.loss.kind,
            guess.loss.tuning,
            guess.scale,
        )

    def _real(self, coef: Array) -> Floats:
        return np.ascontiguousarray(coef, self.y.dtype).view(float)

    def _real_arrays(self) -> tuple[Floats, Floats, Floats, int, Floats]:
        z = np.empty((len(self), 0)) if self.z is None else self.z
        centre = np.zeros(self.width, self.y.dtype) if self.centre is None else self.centre
        x, y = self.x.view(float), self.y.view(float).reshape(-1, self.parts)
        return x, y, z.view(float), self.intercept * self.parts, centre.view(float)


def real_operator(matrix: Array) -> Floats:
    """The real matrix that does to a row's interleaved parts, from the left, what `row @ matrix` does."""
    if matrix.dtype.kind != "c":
        return matrix.T.copy()
    operator = np.empty((2 * matrix.shape[1], 2 * matrix.shape[0]))
    operator[::2, ::2] = operator[1::2, 1::2] = matrix.real.T
    operator[1::2, ::2], operator[::2, 1::2] = matrix.imag.T, -matrix.imag.T
    return operator


def _to_residual(coef: Array) -> Array:
    return np.concatenate([-coef, _ONE])[:, None]
