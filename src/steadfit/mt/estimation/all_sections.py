"""The fit of all of a band's sections, with their leverage bounded."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Guess
from steadfit.core.leverage.mallows import Ellipsoid
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import mad
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.methods.bounded_influence import BoundedInfluenceDetails
from steadfit.regression.methods.equations import Equations, ellipsoid_of
from steadfit.regression.methods.m import loss_named
from steadfit.regression.methods.method import Method, Outcome

_STEPS = 20


@dataclass(frozen=True)
class AllSections(Method):
    """Mallows's form of Huber's estimator, which has one root, and from there the bisquare."""

    equations: Equations  # for their leverage weights
    # Runs the search for the ellipsoid, unless a channel with the same instruments has its result.
    once: Callable[[Callable[[], Ellipsoid]], Ellipsoid] = operator.call

    name = "bi"
    _title = "Bounded influence"

    def _run(self, problem: Problem) -> Outcome:
        ellipsoid, parts = self.once(partial(self._ellipsoid, problem)), problem.sample.parts
        problem = problem.derive(partial(self.equations.weighted, ellipsoid))
        start = Guess(solve_plainly(problem.sample).step, loss_named("huber", parts))
        state = irls(problem.roughly(), start, rescale=mad, max_steps=_STEPS)
        loss = state.guess.loss if state.exact else loss_named("bisquare", parts)
        state = irls(problem, replace(state.guess, loss=loss))
        details = BoundedInfluenceDetails(loss.rejection_point(), self.equations.cutoff(ellipsoid, parts))
        return Outcome(problem, state, details=details)

    def _ellipsoid(self, problem: Problem) -> Ellipsoid:
        return self.equations.bounding(problem, ellipsoid_of(problem, np.ones(len(problem.sample))))
