"""Leverage in a generalised linear model, where one row's residual may be unable to convict it.

A far row keeps Mallows's bounded weight. Rows that stand apart from the others in the predictors are judged
together, by whether they move the fit of the rest further than its errors allow (Hausman, 1978).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from steadfit.core.data.block import Block
from steadfit.core.leverage.antimode import antimode, histogram
from steadfit.core.leverage.mallows import Ellipsoid
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.regression.methods import search
from steadfit.regression.methods.equations import ellipsoid_of
from steadfit.support.types import Floats, Mask

_CENTRAL = 0.999  # the share of Gaussian rows in the bulk
_GAP = 1.5  # the ratio of two neighbouring distances
_FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Bulk:
    """Where most of the sample's predictors lie."""

    ellipsoid: Ellipsoid
    rows: Mask
    edge: float  # the squared distance beyond which rows stand apart; infinite if none do

    @classmethod
    def of(cls, problem: Problem, sound: Mask) -> "Bulk":
        """`problem` is linear, and only its `sound` rows count."""
        rows, sample = search.central_predictors(problem) & sound, problem.sample
        for _ in range(2):  # the first rows may be tied in a column, which then has no say
            rows |= sound & search.in_lost_levels(problem, sample, rows)  # or they stay far by their level
            ellipsoid = ellipsoid_of(problem, rows.astype(float))
            rows = sound & (ellipsoid.weights(sample, ellipsoid.cutoff(_CENTRAL, 1)) == 1)
        distances = np.sqrt(ellipsoid.squared_distances(sample))
        edge = min(antimode(histogram(distances[sound])), _gap(distances[rows], distances[sound & ~rows]))
        rows |= sound & search.in_lost_levels(problem, sample, rows)
        return cls(ellipsoid, rows & (distances <= edge), edge**2)


def _gap(inner: Floats, outer: Floats) -> float:
    """The middle of the first wide gap, which shows a group too small to make a mode."""
    ordered = np.append(inner.max(initial=0), np.sort(outer))
    wide = np.flatnonzero(ordered[1:] > _GAP * ordered[:-1])
    return float(ordered[wide[0]] * (1 + _GAP) / 2) if len(wide) else np.inf


def moves_the_fit(inner: State, outer: State, dispersion: float) -> bool:
    """Whether the fit with further rows lies outside the errors of the fit without them."""
    change = inner.solution.root @ (outer.guess.coef - inner.guess.coef)
    shares = np.linalg.svd(inner.solution.root @ outer.solution.whiten, compute_uv=False) ** 2
    informed = max(float(np.sum(1 - shares.clip(max=1))), 1.0)  # directions that the further rows tell of
    return bool(change @ change / dispersion > special.chdtri(informed, _FALSE_ALARM))


def only(rows: Mask, block: Block) -> Block:
    """The sample with no weight on its other rows."""
    weights = 1.0 if block.leverage_weights is None else block.leverage_weights
    return replace(block, leverage_weights=np.where(rows, weights, 0.0))
