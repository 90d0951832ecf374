"""The distributions of residuals, distances and hat values on clean Gaussian data.

`parts` is 1 for real data and 2 for complex data. The size of a standardised residual is then half-normal
or Rayleigh: chi with `parts` degrees of freedom.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from steadfit.support.types import Floats

_GRID = np.arange(0.5, 4000) * 0.003  # midpoints that cover the whole distribution of a residual's size


def chi2_quantile(probability: float, dof: float) -> float:
    return float(2 * special.gammaincinv(dof / 2, probability))


def size_quantile(probability: float, parts: int) -> float:
    """A quantile of the size of a standardised residual."""
    return float(np.sqrt(chi2_quantile(probability, parts)))


def trimmed_variance(share: float, dof: int) -> float:
    """The variance of the central `share` of a standard Gaussian in `dof` dimensions."""
    return float(special.gammainc(dof / 2 + 1, chi2_quantile(share, dof) / 2) / share)


def selection_loss(n: int, p: int, h: int, constants: Sequence[float]) -> float:
    """The factor by which the best h of n clean rows underestimate a spread, beyond what they do as n grows.

    The form is empirical, and benchmarks/calibrate.py fits its constants.
    """
    a, of_p, of_n, of_trim = constants
    return math.exp(-a * p**of_p * (n - p) ** -of_n * (2 - 2 * h / n) ** of_trim)


@functools.cache
def _size_density(parts: int) -> Floats:
    density = _GRID ** (parts - 1) * np.exp(-(_GRID**2) / 2)
    return np.asarray(density / density.sum())


def expectation(function: Callable[[Floats], Floats], parts: int) -> float:
    """The mean of a function of the size of a standardised residual."""
    return float(function(_GRID) @ _size_density(parts))


def hat_distribution(rows: float, columns: int, parts: int, intercept: bool) -> tuple[float, float, float]:
    """(a, b, least): `(h - least) / (1 - least)` is Beta(a, b). `columns` counts the intercept.

    The paper's Beta(m, N - m) is the complex case with no intercept.
    """
    return (columns - intercept) * parts / 2, max(rows - columns, 1) * parts / 2, intercept / rows


def leverage_cutoff(probability: float, rows: float, columns: int, parts: int, intercept: bool) -> float:
    """A quantile of the hat diagonal, in units of its mean m/N."""
    a, b, least = hat_distribution(rows, columns, parts, intercept)
    return float((least + (1 - least) * special.betaincinv(a, b, probability)) * rows / columns)
