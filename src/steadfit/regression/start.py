"""The high-breakdown start of the default fit: trimmed least squares on the sample, then one reweighting."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from steadfit.core import laws
from steadfit.core.block import Guess
from steadfit.core.irls import EXACT
from steadfit.core.losses import Square
from steadfit.core.problem import Problem
from steadfit.core.rows import MemoryRows
from steadfit.core.solve import solve
from steadfit.core.subsets import M_SCALE
from steadfit.core.types import Array, Floats
from steadfit.regression import search

S_TUNING = (1.54764, 2.66080)  # the bisquare's constant for a breakdown point of a half: real, complex
REWEIGHTING = 0.9876  # the share of clean rows that the reweighting keeps: 2.5 standard deviations

_FINALISTS = 3
_REFINING_STEPS = 10
_READMISSIONS = 10
_FEW = 0.005  # the share of rows that is not worth another round
_FARTHEST_READMITTED = 4.0  # a prediction's variance, in errors' variances; a vaguer one would let any row in


@dataclass(frozen=True)
class Start:
    coef: Array
    scale: float
    weights: Floats  # of the sample's rows: 1 for those that the start rests on, 0 for the rest


def robust_start(problem: Problem) -> Start:
    rough = problem.roughly()
    return _trimmed(rough.on(rough.sample.without_instruments()))


def _trimmed(problem: Problem) -> Start:
    sample = problem.sample
    subsets = search.subsets_of(sample)
    found = search.candidates(problem, subsets, search.enough_starts(sample.p), _FINALISTS)
    # The S-scale heeds how many rows a fit explains as well as how closely, so it is the better judge.
    found, scores = replace(subsets, measure=M_SCALE).improve(found, _REFINING_STEPS)
    best = int(np.argmin(scores))
    scale = math.sqrt(subsets.spread(scores[best])) / S_TUNING[sample.parts - 1]
    return _reweighted(problem, subsets.coefficients(found[best]), scale)


def _reweighted(problem: Problem, coef: Array, scale: float) -> Start:
    """Least squares on the rows near the fit, and then on all that it predicts within its own error.

    In a small table the best half is often close by chance. The t law lets the other rows back in.
    """
    sample, parts = problem.sample, problem.sample.parts
    rounding = problem.rounding_error(coef)
    sizes = sample.sizes(coef)
    reach = max(laws.size_quantile(REWEIGHTING, parts) * scale, np.sort(sizes)[search.half(sample) - 1])
    kept = sizes <= max(reach, EXACT.c * rounding)
    for _ in range(_READMISSIONS):
        solution = solve(MemoryRows.cut(replace(sample, trust=kept.astype(float))), Guess(coef, Square()))
        coef = coef + solution.step
        sizes, dof = sample.sizes(coef), parts * max(int(kept.sum()) - len(solution.root), 1)
        scale = float(np.linalg.norm(sizes[kept])) / math.sqrt(
            dof * laws.trimmed_variance(REWEIGHTING, parts)
        )
        variances = 1 + sample.squared_lengths(solution.whiten)
        near = sizes <= scale * np.sqrt(parts * special.fdtri(parts, dof, REWEIGHTING) * variances)
        near &= ~kept & (variances < _FARTHEST_READMITTED)
        if near.mean() <= _FEW:
            break
        kept = kept | near
    return Start(coef, scale, kept.astype(float))
