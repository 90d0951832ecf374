"""How the size of the residuals changes with the fitted value and the predictors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from steadfit.support.types import Array, Floats

_SCORES = np.linspace(-2.5, 2.5, 11)  # Gaussian scores of the knots; beyond the last the spread is held
_FALSE_ALARM = 0.005  # the chance that a constant spread is taken to change
_CLIP = 4.0  # in mean sizes; a larger residual counts as this
_STEPS = 8
_ROWS_PER_TERM, _MOST_TERMS = 25, 12
_POWERS = 3  # of each variable's score


@dataclass(frozen=True)
class Curve:
    """A broken line in one variable, level beyond its ends."""

    variable: int  # 0 is the fitted value, and j the coefficient j - 1's column; moduli, if complex
    knots: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, variables: Floats) -> Floats:
        return np.asarray(np.interp(variables[:, self.variable], self.knots, self.values))


@dataclass(frozen=True)
class Spread:
    """The mean size of a residual: `size` times the exponential of a sum of curves."""

    size: float
    curves: tuple[Curve, ...] = ()

    def __call__(self, variables: Floats) -> Floats:
        return self.size * np.exp(sum((curve(variables) for curve in self.curves), np.zeros(len(variables))))

    @classmethod
    def of(cls, variables: Floats, sizes: Floats) -> Self:
        """A log-linear model of the sizes, whose terms enter one by one on a score test."""
        candidates = [curve for j in range(variables.shape[1]) for curve in _curves(variables, j)]
        n, unit = len(sizes), float(np.median(sizes) or sizes.mean())
        table = np.array([np.ones(n), *(curve(variables) for curve in candidates)]).T
        chosen, coef = [0], np.zeros(1)
        needed = special.chdtri(1, _FALSE_ALARM / max(len(candidates), 1))
        while True:
            basis, triangle = np.linalg.qr(table[:, chosen])
            for _ in range(_STEPS):
                misses = np.minimum(sizes / unit * np.exp(-table[:, chosen] @ coef), _CLIP) - 1
                coef = coef + np.linalg.solve(triangle, basis.T @ misses)
            scores = _score_tests(table, basis, misses)
            if scores.max() < needed or len(chosen) > min(n // _ROWS_PER_TERM, _MOST_TERMS):
                break
            chosen, coef = [*chosen, int(scores.argmax())], np.append(coef, 0)
            needed = min(needed, np.log(n))  # once the spread is known to change, Schwarz's criterion
        curves = (_times(candidates[k - 1], factor) for k, factor in zip(chosen[1:], coef[1:], strict=True))
        return cls(unit * float(np.exp(coef[0])), tuple(curves))


def variables_of(design: Array, fitted: Array) -> Floats:
    table = np.column_stack([fitted, design])
    return np.abs(table) if table.dtype.kind == "c" else table


def _curves(variables: Floats, j: int) -> list[Curve]:
    """Hermite polynomials in the variable's Gaussian score, which no skewness or far row upsets."""
    knots, places = np.unique(np.quantile(variables[:, j], special.ndtr(_SCORES)), return_inverse=True)
    scores = np.bincount(places, _SCORES) / np.bincount(places)
    return [
        Curve(j, tuple(knots.tolist()), tuple(special.eval_hermitenorm(power, scores).tolist()))
        for power in range(1, min(_POWERS + 1, len(knots)))
    ]


def _score_tests(table: Floats, basis: Floats, misses: Floats) -> Floats:
    """Chi-squared on one degree of freedom for each column, given those that the basis spans."""
    rest, misses = table - basis @ (basis.T @ table), misses - basis @ (basis.T @ misses)
    lengths = np.einsum("ij,ij->j", rest, rest)
    lengths[lengths < 1e-6 * len(table)] = np.inf
    return np.asarray((misses @ rest) ** 2 / lengths / max(misses.var(), 1e-12))


def _times(curve: Curve, factor: float) -> Curve:
    return Curve(curve.variable, curve.knots, tuple(float(factor * value) for value in curve.values))
