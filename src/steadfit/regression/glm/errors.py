"""The errors of a generalised linear fit, from those of its last weighted least-squares problem."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from steadfit.core.covariances.classical import Errors
from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.problem import FamilyProblem
from steadfit.core.losses import Square
from steadfit.regression.inference.error_choice import ErrorChoice
from steadfit.regression.methods.method import Outcome
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats

FEW_ROWS = 2  # for each coefficient

_FLATTEST = 0.1  # the least curvature in any direction, as a share of the working weights'
_UNSEEN = 1e-4  # the sample's share of a direction, below which it is poorly estimated
_SECANT, _SHORTEST, _LONGEST = 2.0, 0.1, 0.5  # standard errors; standard deviations; the linear predictor


@dataclass(frozen=True)
class FamilyErrors(ErrorChoice):
    dispersion: float = 1.0  # for classical errors of a likelihood
    unknown: Array | None = None  # as in `Errors`

    def of(self, outcome: Outcome) -> Errors:
        is_likelihood = isinstance(outcome.state.guess.loss, Square) and not outcome.problem.sample.is_bounded
        problem = cast(FamilyProblem, outcome.problem)
        if problem.size <= problem.sample.p and (
            self.kind not in (None, "classical") or problem.sample.groups is not None
        ):
            raise InputError(
                'a saturated model leaves no residuals to estimate errors from. Use errors="classical"'
            )
        # A few rows of counts cannot estimate a sandwich, but the model gives their variance.
        is_few = problem.sample.family.least_dispersion and problem.size <= FEW_ROWS * problem.sample.p
        is_plain = self.kind is None and (is_likelihood or is_few) and problem.sample.groups is None
        errors = (
            self._classical(outcome, is_likelihood)
            if is_plain or self.kind == "classical"
            else self._robust(outcome)
        )
        unknown = [one for one in (errors.unknown, self.unknown) if one is not None]
        return replace(errors, unknown=np.hstack(unknown) if unknown else None)

    def _classical(self, outcome: Outcome, is_likelihood: bool) -> Errors:
        """Model-based: the inverse information, or Cantoni and Ronchetti's covariance."""
        problem, state = outcome.problem, outcome.state
        is_known = cast(FamilyBlock, problem.sample).family.least_dispersion
        dof = np.inf if is_known else problem.size - problem.sample.p
        if is_likelihood:
            return Errors("classical", (1 if is_known else self.dispersion) * state.solution.inverse, dof)
        bread, meat = np.sum(problem.rows.map(partial(_under_model, outcome)), axis=0)
        effect = state.solution.whiten @ np.linalg.pinv(bread, hermitian=True)
        return Errors("classical", effect @ meat @ effect.T, dof)

    def _robust(self, outcome: Outcome) -> Errors:
        """The working weights are not the slopes of the scores, so the bread is then put right."""
        state, solution = outcome.state, outcome.state.solution
        errors = ErrorChoice(self.kind, self.lags).of(working(outcome))
        if isinstance(state.guess.loss, Square):
            return errors
        inner = solution.root @ errors.cov @ solution.root.T
        spread = float(np.sqrt(np.trace(inner) / len(inner)))
        values, vectors = np.linalg.eigh(_curvature(outcome, spread))
        effect = solution.whiten @ (vectors / np.maximum(values, _FLATTEST)) @ vectors.T
        return replace(errors, cov=effect @ inner @ effect.T, deviations=None)


def working(outcome: Outcome) -> Outcome:
    """The linear problem whose least-squares fit is this one. Its prior weights are the working weights."""
    guess = outcome.state.guess
    problem = cast(FamilyProblem, outcome.problem).as_linear(partial(_working_rows, guess))
    # The last step can change a separated level's weights by orders of magnitude, so solve at its end.
    plain = Guess(guess.coef, Square())
    return Outcome(problem, replace(outcome.state, guess=plain, solution=problem.step(plain)), Sandwich())


def _working_rows(guess: Guess, block: FamilyBlock) -> Block:
    rows = block.linearised(guess)
    return replace(rows, prior=rows.leverage_weights, leverage_weights=None, is_bounded=False)


def _whitened(outcome: Outcome, block: Block) -> Floats:
    x = block.x if block.centre is None else block.x - block.centre[1 : block.p]
    whiten = outcome.state.solution.whiten
    return np.asarray(x @ whiten[block.intercept :] + (whiten[0] if block.intercept else 0))


def _under_model(outcome: Outcome, block: Block) -> Floats:
    rows, guess, x = cast(FamilyBlock, block), outcome.state.guess, _whitened(outcome, block)
    linear = rows.linear(guess.coef)
    central = replace(rows, y=rows.family.mean(linear)).scores(linear, guess.loss)
    repeated = 1.0 if rows.prior is None or not rows.family.least_dispersion else rows.prior
    return np.array([(x.T * central.weight) @ x, (x.T * (central.variance / repeated)) @ x])


def _curvature(outcome: Outcome, spread: float) -> Floats:
    """On the sample, against its working weights; by secants, since few rows may lie within the corners."""
    rows, guess = cast(FamilyBlock, outcome.problem.sample), outcome.state.guess
    x = _whitened(outcome, rows)
    linear = rows.linear(guess.coef)
    mean = rows.family.mean(linear)
    least = _SHORTEST * np.minimum(rows.deviations(mean) / rows.family.slope(mean), 1)
    reach = np.clip(_SECANT * spread * np.sqrt(np.einsum("ij,ij->i", x, x)), least, _LONGEST)
    below, above = (rows.scores(linear + side * reach, guess.loss).score for side in (-1, 1))
    weights = rows.scores(linear, guess.loss).weight
    values, vectors = np.linalg.eigh((x.T * weights) @ x)
    x = x @ (vectors / np.sqrt(np.maximum(values, _UNSEEN))) @ vectors.T
    return np.asarray(np.eye(len(values)) + (x.T * ((below - above) / (2 * reach) - weights)) @ x)
