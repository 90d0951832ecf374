"""The linear predictor: all that the IRLS loop knows of a model, as in GLM.jl's `LinPred`."""

from typing import Protocol

from steadfit.core.data.block import Guess
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.solve import Solution
from steadfit.support.types import Array


class Predictor(Protocol):
    """It gives the residuals of some coefficients, and the weighted least-squares step from them.

    `Problem` is the dense predictor, and `FamilyProblem` that of a generalised linear model.
    """

    @property
    def tolerance(self) -> float:
        """The length of the last step, in standard errors."""

    @property
    def most_steps(self) -> int: ...

    @property
    def is_linear(self) -> bool:
        """Whether one step solves least squares."""

    def residuals_at(self, coef: Array) -> Problem:
        """Rows whose residuals under these coefficients are the model's. A scale is estimated from them."""

    def rounding_error(self, coef: Array) -> float:
        """The size of a residual that cannot be told from zero."""

    def step(self, guess: Guess) -> Solution:
        """The weighted least-squares correction to the guess."""

    def approximate_step(self, guess: Guess, earlier: Solution) -> Solution | None:
        """The same from an earlier step's factorisation, or None if that is no cheaper or no longer close."""

    def limited(self, coef: Array, move: Array) -> Array:
        """As much of a move from `coef` as it is safe to make."""
