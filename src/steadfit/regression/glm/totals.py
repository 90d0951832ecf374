"""The observed and fitted totals. A family is fitted for its mean, so the user must know if they differ."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Family
from steadfit.core.losses import Square
from steadfit.core.solver.problem import Problem
from steadfit.regression.glm.methods import unweighted
from steadfit.regression.methods.method import Alternative, Outcome
from steadfit.regression.methods.ols import LeastSquares
from steadfit.support.errors import warn
from steadfit.support.types import Array, Floats
from steadfit.support.words import rounded

TOLERATED = 0.1  # a relative difference

_LIKELIHOOD = "is that of maximum likelihood, which gives every row its full weight"


def totals(outcome: Outcome) -> tuple[float, float]:
    """Observed and fitted, over all the rows with their trials and weights."""
    observed, fitted = np.sum(outcome.problem.rows.map(partial(_sums, outcome.state.guess.coef)), axis=0)
    return float(observed), float(fitted)


def with_likelihood(linear: Problem, family: Family, outcome: Outcome) -> Outcome:
    """Warn, and add maximum likelihood's fit, if the fitted total is off that fit's or the observed one."""
    observed, fitted = totals(outcome)
    other = None if _is_likelihood(outcome) else unweighted(linear, family, Square())
    theirs = fitted if other is None else totals(other)[1]
    if max(abs(fitted / observed - 1), abs(fitted / theirs - 1)) < TOLERATED:
        return outcome
    # A pseudo-population has other totals than its table, but the same ratios.
    note = f"The fitted total is {_share(fitted / observed)} the observed one. "
    if other is None or abs(fitted / theirs - 1) < TOLERATED / 10:
        note += "So is maximum likelihood's. Unless the table is small, the mean lacks a term or a transform."
        other = None
    else:
        note += (
            f"Maximum likelihood's is {_share(theirs / observed)} it. If the rejected rows and the far "
            'predictors are sound, take its coefficients, given as an alternative, or use the method "ols".'
        )
    warn(note)
    is_listed = any(_is_likelihood(one.outcome) for one in outcome.alternatives)
    added = () if other is None or is_listed else (Alternative(_LIKELIHOOD, other, LeastSquares()),)
    return replace(outcome, notes=(*outcome.notes, note), alternatives=(*outcome.alternatives, *added))


def _share(ratio: float) -> str:
    return f"{ratio:.0%} of" if ratio < 10 else f"{rounded(ratio, 2)} times"


def _is_likelihood(outcome: Outcome) -> bool:
    guess = outcome.state.guess
    return (
        isinstance(guess.loss, Square)
        and min(outcome.problem.rows.map(lambda block: block.weights(guess).min())) == 1
    )


def _sums(coef: Array, block: Block) -> Floats:
    rows = cast(FamilyBlock, block)
    weights = rows.represented * rows.counts * (1.0 if rows.prior is None else rows.prior)
    return np.array([weights @ rows.y, weights @ rows.means(coef)])
