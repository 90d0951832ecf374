"""A family's fits without leverage weights: maximum likelihood, and Cantoni and Ronchetti's."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Family
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.losses import Huber, Loss
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.glm import dispersion
from steadfit.regression.methods.method import Outcome
from steadfit.support.errors import InputError

_MOST_ROUNDS = 30
MOST_STEPS = 200
_START_STEPS = 40


def changed(problem: FamilyProblem, **fields: Any) -> FamilyProblem:
    """With these fields of every block replaced."""
    return problem.derive(partial(replace, **fields))


def first_guess(sample: FamilyBlock, loss: Loss) -> Guess:
    """Least squares on the link of the response. A robust fit gives large counts no extra weight in it."""
    family = sample.family
    mean = family.first_mean(sample.y, sample.counts)
    weights = np.ones(len(sample)) if sample.leverage_weights is None else sample.leverage_weights
    if not isinstance(loss, Huber):
        weights = weights * sample.counts * family.slope(mean) ** 2 / family.variance(mean)
    linear: Block = sample.as_linear(
        family.link(mean) - (0 if sample.offset is None else sample.offset), weights
    )
    return Guess(solve_plainly(linear).step, loss, family.unit(sample.y))


def unweighted(linear: Problem, family: Family, loss: Loss) -> Outcome:
    """Without leverage weights: maximum likelihood, or with Huber's loss Cantoni and Ronchetti's."""
    problem = FamilyProblem.of(linear, family)
    guess = first_guess(problem.sample, loss)
    if isinstance(loss, Huber) and not family.least_dispersion:
        problem, guess = _with_proposal_2(problem, guess, loss.c)
    elif problem.is_sampled:
        guess = irls(problem.roughly(), guess, max_steps=_START_STEPS).guess
    return Outcome(problem, irls(problem, guess, max_steps=MOST_STEPS))


def _with_proposal_2(problem: FamilyProblem, guess: Guess, c: float) -> tuple[FamilyProblem, Guess]:
    """The dispersion and the coefficients in turn, on the sample."""
    sample = problem.sample
    for _ in range(_MOST_ROUNDS):
        last, sample = sample.family, replace(sample, family=dispersion.by_proposal_2(sample, guess.coef, c))
        if last.excess and np.allclose(last.excess, sample.family.excess, rtol=1e-6, atol=0):
            break
        guess = irls(problem.on(sample), guess, max_steps=MOST_STEPS).guess
    if np.isclose(sample.family.excess[0], dispersion.ROOTLESS, rtol=1e-12, atol=0):
        raise InputError('the model is too far from the responses for "huber" to find a dispersion. Use "bi"')
    return changed(problem, family=sample.family), guess
