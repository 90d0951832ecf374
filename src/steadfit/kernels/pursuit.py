"""Projection pursuit by fixed-point steps, as in Hyvarinen's FastICA."""

import math

import numpy as np

from steadfit.kernels.compiling import kernel
from steadfit.kernels.tiles import Floats, combine

_GAUSSIAN_KURTOSIS = 3.0


@kernel("in2 int out2")
def pursue(white: Floats, steps: int, directions: Floats) -> None:
    """Turn the first direction towards the greatest skewness, and the second towards the least kurtosis.

    `white` is (columns, rows), with uncorrelated columns of unit variance.
    """
    n = white.shape[1]
    powers = np.empty((2, n))
    squares, cubes, skewed, flat = powers[0], powers[1], directions[0], directions[1]
    for _ in range(steps):
        for k in range(2):
            combine(white, n, directions[k], powers[k])
        for t in range(n):
            squares[t], cubes[t] = squares[t] ** 2, cubes[t] ** 3
        of_skewed = of_flat = 1e-300
        for j in range(len(white)):
            column, third, fourth = white[j], 0.0, 0.0
            for t in range(n):
                third += column[t] * squares[t]
                fourth += column[t] * cubes[t]
            skewed[j], flat[j] = third / n, _GAUSSIAN_KURTOSIS * flat[j] - fourth / n
            of_skewed, of_flat = of_skewed + skewed[j] ** 2, of_flat + flat[j] ** 2
        for j in range(len(white)):
            skewed[j], flat[j] = skewed[j] / math.sqrt(of_skewed), flat[j] / math.sqrt(of_flat)
