"""Least squares, and with instruments two-stage least squares."""

import math
from dataclasses import dataclass

from steadfit.core.covariances.classical import classical
from steadfit.core.solver.irls import least_squares
from steadfit.core.solver.problem import Problem
from steadfit.regression.methods.method import Method, Outcome


@dataclass(frozen=True)
class LeastSquares(Method):
    name = "ols"
    _title = "Least squares"

    def _run(self, problem: Problem) -> Outcome:
        state, sample = least_squares(problem), problem.sample
        variance = state.solution.power / (problem.rows.n - sample.p) / sample.parts
        return Outcome(problem, state, classical, scale=math.sqrt(variance), classical=classical)
