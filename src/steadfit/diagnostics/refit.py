"""The fit without some of its rows, iterated to convergence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.diagnostics.one_step import Newton
from steadfit.regression.glm.errors import working
from steadfit.regression.glm.separation import separation
from steadfit.regression.methods.m import M
from steadfit.regression.results.fit import Fit
from steadfit.support import arrays
from steadfit.support.errors import ConvergenceWarning, InputError, warn
from steadfit.support.types import Array, Floats, Indices


@dataclass(frozen=True)
class _Refitter:
    """Fits the rows again, less some. Row numbers and coefficients are the problem's."""

    fit: Fit

    @cached_property
    def newton(self) -> Newton:
        """For a family, that of its working problem."""
        outcome = self.fit._source.estimate.outcome
        return Newton.at(working(outcome) if self.fit.family else outcome, self.fit.scale)

    @cached_property
    def whole(self) -> Block:
        return self.fit._source.estimate.outcome.problem.rows.whole()

    def change(self, rows: Indices, weight: float = 0.0) -> Array:
        """The coefficients, minus those fitted with the rows' precision multiplied by `weight`."""
        outcome, factors = self.fit._source.estimate.outcome, np.ones(len(self.whole))
        factors[rows] = weight
        if weight:
            block = replace(self.whole, prior=factors * (1 if self.whole.prior is None else self.whole.prior))
        else:
            block = self.whole.take(factors > 0)
        if len(block) < block.p:
            raise InputError(f"too few rows would be left: {len(block)} for {block.p} coefficients")
        problem, settings = outcome.problem.on(block), self.fit._source.settings
        is_afresh = isinstance(settings, M) and block.is_linear and block.multiplicity is None
        state = settings._run(problem).state if is_afresh else irls(problem, outcome.state.guess)
        if not block.is_linear and _infinite(problem, state) > _infinite(outcome.problem, outcome.state):
            return np.full_like(state.guess.coef, np.nan)
        if not state.converged:
            warn("A fit without some row did not converge, so its influence is rough.", ConvergenceWarning)
        if len(state.solution.root) < len(outcome.state.solution.root):
            return np.full_like(state.guess.coef, np.nan)
        return np.asarray(outcome.state.guess.coef - state.guess.coef)

    def distances(self, changes: Array) -> tuple[Floats, Floats]:
        return self.newton.distances(changes @ self.newton.outcome.state.solution.root.T)

    def for_user(self, changes: Array) -> Array:
        return np.asarray(changes @ self.newton.outcome.problem.uncentring()[0].T)

    def places(self, rows: Any) -> Indices:
        """The problem's numbers for rows that the user chose."""
        inputs = self.fit._source.inputs
        chosen = arrays.chosen_rows(rows, len(inputs.y), "rows")
        places = inputs.per_input_row(np.arange(len(inputs.block)), -1)[chosen]
        if np.any(places < 0):
            raise InputError(f"the row with index {chosen[places < 0][0]} was dropped, and has no influence")
        return np.asarray(places)


def _infinite(problem: Problem, state: State) -> int:
    """In how many directions a family's coefficients run off."""
    return found.directions.shape[1] if (found := separation(problem, state)) else 0
