"""A method's outcome in the user's coordinates, with its errors. It has no names and issues no warnings."""

from dataclasses import dataclass

import numpy as np

from steadfit.core.covariances.classical import Errors
from steadfit.core.solver.problem import Problem
from steadfit.regression.inference.error_choice import OWN_ERRORS, ErrorChoice
from steadfit.regression.methods.method import Alternative, Outcome
from steadfit.support.types import Array, Mask

_INVOLVED = 1e-6  # the share of a free direction that a coefficient must have to be undetermined


@dataclass(frozen=True)
class Estimate:
    """Aliased coefficients are 0, with no variance. The variance of an undetermined one means nothing."""

    coef: Array
    cov: Array
    centred_cov: Array  # in the problem's own coordinates
    deviations: Array | None  # (groups, p), with cov = D^T conj(D), if the rows came in groups
    scale: float  # zero for an exact fit
    dof: float
    rule: str
    undetermined: Mask
    outcome: Outcome
    narrower: Array | None = None  # as in `Errors`
    groups: int | None = None  # likewise
    choice: ErrorChoice = OWN_ERRORS
    is_separated: bool = False  # in a generalised linear model: the undetermined coefficients are infinite
    corrects_tests: bool = True  # see `SmallSample`; a fit that was stored without it keeps its p-values
    alternatives: tuple[tuple[Alternative, "Estimate"], ...] = ()

    @property
    def aliased(self) -> Mask:
        return self.outcome.problem.aliased

    @property
    def converged(self) -> bool:
        return self.outcome.state.converged


def finish(outcome: Outcome, choice: ErrorChoice = OWN_ERRORS) -> Estimate:
    problem, state, sample = outcome.problem, outcome.state, outcome.problem.sample
    scale = state.guess.scale if outcome.scale is None else outcome.scale
    rounding = problem.rounding_error(state.guess.coef)
    exact = state.exact or scale <= rounding
    if exact and sample.groups is None:
        errors = Errors("rounding error", rounding**2 * state.solution.inverse, problem.size - sample.p)
    else:
        errors = (OWN_ERRORS if exact else choice).of(outcome)
    matrix, shift = problem.uncentring()
    free = state.solution.undetermined
    if errors.unknown is not None:
        free = np.hstack([free, errors.unknown])
    cov = matrix @ errors.cov @ matrix.conj().T
    return Estimate(
        coef=matrix @ state.guess.coef + shift,
        cov=(cov + cov.conj().T) / 2,
        centred_cov=errors.cov,
        deviations=None if errors.deviations is None else errors.deviations @ matrix.T,
        scale=0.0 if exact else scale,
        dof=errors.dof,
        rule=errors.rule,
        undetermined=_involved(problem, matrix, free, len(state.solution.root) < sample.p),
        outcome=outcome,
        narrower=errors.narrower,
        groups=errors.groups,
        choice=choice,
    )


def _involved(problem: Problem, matrix: Array, free: Array, is_projector: bool) -> Mask:
    """The user's coefficients that move along any of the free directions."""
    p, units = problem.sample.p, problem.units
    lengths = np.abs(free * units[:, None]).max(axis=0, initial=0)
    if is_projector:  # its first p columns are those of a projector, and some are only rounding error
        lengths[:p] = np.where(lengths[:p] > _INVOLVED * units, lengths[:p], np.inf)
    reach = np.abs(matrix) @ (1 / units)
    return np.asarray(np.any(np.abs(matrix @ free) / lengths > _INVOLVED * reach[:, None], axis=1))
