"""The F distribution of a fit's tests, where its errors rest on groups or on a HAC window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadfit.core.covariances.dependence import usual_lags
from steadfit.core.covariances.hotelling import Design, Reference, WorkingModel
from steadfit.core.data.block import Block
from steadfit.core.losses import CHOSEN
from steadfit.regression.inference.error_choice import DESIGN, TALLIES
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.types import Array, Floats

_LEAST_DOF = 2 - 1e-6  # of a joint test; with fewer it has almost no power
_RANK = 1e-10  # of the greatest eigenvalue of the sample's whitened cross-products


@dataclass(frozen=True)
class SmallSample:
    """It reads only the sample that the fit keeps, which is all the rows unless they are many."""

    estimate: Estimate
    sample: Block

    @property
    def lags(self) -> int | None:
        choice = self.estimate.choice
        if choice.kind != "hac":
            return None
        return usual_lags(self.estimate.outcome.problem.rows.n) if choice.lags is None else choice.lags

    @property
    def applies(self) -> bool:
        """Sampling weights are no precisions, so the working model does not suit them."""
        is_grouped = self.estimate.groups is not None and self.estimate.choice.kind != DESIGN
        is_dependent = is_grouped or self.lags is not None
        return is_dependent and self.estimate.corrects_tests and self.estimate.scale > 0

    @property
    def is_limited(self) -> bool:
        """Whether the groups or the window limit the number of constraints."""
        return self.estimate.groups is not None or self.lags is not None

    @property
    def shortage(self) -> str:
        return "too few groups" if self.lags is None else "too few periods"

    def reference(self, rows: Array) -> Reference | None:
        """For these combinations of the centred coefficients. None if the errors cannot test so many."""
        nominal = Reference(1.0, self.estimate.dof)
        if not self.applies:
            count, q = self.estimate.groups, len(rows)
            if self.estimate.choice.kind != DESIGN or count is None or q == 1:
                return nominal
            equal = Reference((count - q) / (count - 1), min(nominal.dof, count - q))  # Hotelling's
            return equal if count - q >= _LEAST_DOF else None
        design, coordinates = self._design
        constraints = (rows @ coordinates).conj().T
        found = design.reference(constraints) if len(rows) <= len(constraints) else None
        if len(rows) == 1:
            return found or nominal
        return found if found and found.dof >= _LEAST_DOF else None

    def of_coefficients(self) -> Floats | None:
        """(2, p): each coefficient's factor and degrees of freedom. None if they are 1 and the fit's."""
        if not self.applies:
            return None
        estimate = self.estimate
        matrix = estimate.outcome.problem.uncentring()[0]
        table = np.tile([[1.0], [estimate.dof]], len(matrix))
        for j in np.flatnonzero(~estimate.aliased & ~estimate.undetermined):
            if found := self.reference(matrix[[j]]):
                table[:, j] = found.factor, found.dof
        return table

    @cached_property
    def _design(self) -> tuple[Design, Array]:
        """The weighted rows, made orthonormal; and the matrix from their coefficients to the centred ones."""
        problem, state = self.estimate.outcome.problem, self.estimate.outcome.state
        rows, guess = problem.on(self.sample).working(state.guess)
        block, solution, p = rows.whole(), state.solution, self.sample.p
        weights = block.weights(guess)
        if guess.loss == CHOSEN:  # the sample does not record the choice, which was of the nearest rows
            sizes = block.sizes(guess.coef)
            weights = (sizes <= np.quantile(sizes, solution.weight / problem.rows.n)).astype(float)
        kept = np.flatnonzero(weights)
        table = block.take(kept).residual_table(guess.coef) * np.sqrt(weights[kept, None])
        x = table[:, :p] @ solution.whiten if block.z is None else table[:, p + 1 :] @ solution.dual
        squares, axes = np.linalg.eigh(x.conj().T @ x)
        seen = squares > _RANK * squares[-1]
        lengths, axes = np.sqrt(squares[seen]), axes[:, seen]
        x = x @ (axes / lengths)
        coordinates = solution.whiten @ (axes / lengths if block.z is None else axes * lengths)

        n, places, factor = len(block), self.sample.places, None
        if self.lags is not None:
            places = np.arange(n) * problem.rows.n // n if places is None else places
            factor = n / (n - p)
        else:
            assert self.sample.groups is not None and self.estimate.groups is not None
            places, count = 2 * self.sample.groups, self.estimate.groups  # no two are neighbours
            if self.estimate.choice.kind == "sandwich":
                factor = count / (count - 1) * (n - 1) / (n - p)
            elif self.estimate.choice.kind == TALLIES:
                factor = count / (count - 1)
        model = WorkingModel.of(table[:, p], places[kept])
        return Design.of(x, model, self.lags or 0, factor, pools=self.lags is not None), coordinates
