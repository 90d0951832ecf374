"""The fit of all of a band's sections, with their leverage bounded."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Guess
from steadfit.core.leverage.hat import Hat
from steadfit.core.leverage.mallows import Mallows
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import mad
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.methods.chave_thomson import BoundedInfluenceDetails
from steadfit.regression.methods.m import loss_named
from steadfit.regression.methods.method import Method, Outcome

_STEPS = 20
_ROUNDS = 3  # of the hat matrix


@dataclass(frozen=True)
class AllSections(Method):
    """Mallows's form of Huber's estimator, which has one root, and from there the bisquare."""

    mallows: Mallows
    # Estimates the hat matrix, unless a channel with the same instruments has its result.
    once: Callable[[Callable[[], Hat]], Hat] = operator.call

    name = "bi"
    _title = "Bounded influence"

    def _run(self, problem: Problem) -> Outcome:
        hat, parts = self.once(partial(self._hat, problem)), problem.sample.parts
        problem = problem.derive(partial(self.mallows.weighted, hat))
        start = Guess(solve_plainly(problem.sample).step, loss_named("huber", parts))
        state = irls(problem.roughly(), start, rescale=mad, max_steps=_STEPS)
        loss = state.guess.loss if state.exact else loss_named("bisquare", parts)
        state = irls(problem, replace(state.guess, loss=loss))
        details = BoundedInfluenceDetails(loss.rejection_point(), self.mallows.cutoff(hat, parts))
        return Outcome(problem, state, details=details)

    def _hat(self, problem: Problem) -> Hat:
        return self.mallows.reweighted(
            problem.roughly(), Hat.of_sample(problem, np.ones(len(problem.sample))), rounds=_ROUNDS
        )
