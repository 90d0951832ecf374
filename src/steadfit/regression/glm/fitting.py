"""A family's estimate, with the checks that need all its rows."""

from dataclasses import replace
from typing import cast

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Binomial, Family, QuasiPoisson
from steadfit.core.losses import Huber, Square
from steadfit.core.solver.problem import Problem
from steadfit.regression.glm.default import bounded
from steadfit.regression.glm.details import FamilyDetails
from steadfit.regression.glm.errors import FamilyErrors
from steadfit.regression.glm.methods import unweighted
from steadfit.regression.glm.separation import SeparationError, separation
from steadfit.regression.glm.totals import with_likelihood
from steadfit.regression.inference.error_choice import ErrorChoice
from steadfit.regression.inference.estimate import Estimate, finish
from steadfit.regression.methods.bounded_influence import BoundedInfluence
from steadfit.regression.methods.m import M
from steadfit.regression.methods.method import Method, Outcome
from steadfit.regression.methods.ols import LeastSquares
from steadfit.support.errors import InputError, warn
from steadfit.support.types import Floats
from steadfit.support.words import counted, number

EVENTS = 10  # for each predictor (Peduzzi and others, 1996)
RARE = 0.1  # a share of the trials
OVERDISPERSED = 1.2

_SIGNIFICANT = 3.0  # standard errors
_LEAST_SCALE = 1e-7
_WIDEST_OFFSET = 50.0  # as a logarithm that is a factor of 5e21


def check_method(settings: Method, family: Family) -> None:
    is_huber = isinstance(settings, M) and settings.loss == "huber"
    if not (is_huber or isinstance(settings, LeastSquares | BoundedInfluence)):
        raise InputError(
            f'the method "{settings.name}" has no form for the {family.name} family. Use "bi" (the default), '
            '"huber", or "ols" for maximum likelihood'
        )
    if is_huber and isinstance(family, QuasiPoisson):
        raise InputError(
            'the method "huber" needs a distribution, which the quasipoisson family lacks. Use "bi" or "ols"'
        )
    if getattr(settings, "scale", None) not in (None, "mad") or getattr(settings, "start", None) == "ols":
        raise InputError(f"a method's scale and start cannot be set for the {family.name} family")


def family_outcome(
    linear: Problem, family: Family, settings: Method, observed: Block | None = None
) -> Outcome:
    """`observed` are the rows whose events are counted, if the problem's are a pseudo-population."""
    _check_offset(linear)
    notes = _checked_response(linear if observed is None else linear.on(observed), family)
    if isinstance(settings, BoundedInfluence):
        outcome = bounded(linear, family, settings)
    else:
        outcome = unweighted(
            linear, family, Huber(settings.tuning or Huber.c) if isinstance(settings, M) else Square()
        )
    return with_likelihood(linear, family, replace(outcome, notes=(*outcome.notes, *notes)))


def family_estimate(outcome: Outcome, errors: ErrorChoice) -> Estimate:
    separated = separation(outcome.problem, outcome.state)
    if separated and separated.is_complete:
        matrix, shift = outcome.problem.uncentring()
        raise SeparationError(
            "complete separation: every response is predicted perfectly, so the coefficients have no "
            "finite values. Leave out a predictor that restates the response, or use fewer",
            matrix @ outcome.state.guess.coef + shift,
        )
    details = FamilyDetails.of(outcome)
    scale = max(float(np.sqrt(details.dispersion)), _LEAST_SCALE)
    choice = FamilyErrors(
        errors.kind, errors.lags, details.dispersion, separated.directions if separated else None
    )
    found = finish(replace(outcome, scale=scale, details=details), choice)
    notes = _overdispersion(outcome, details.dispersion, found.rule) + _wrong_offset(outcome, details)
    return replace(
        found, outcome=replace(found.outcome, notes=(*outcome.notes, *notes)), is_separated=bool(separated)
    )


def _check_offset(problem: Problem) -> None:
    if problem.sample.offset is None:
        return
    ends = np.concatenate(problem.rows.map(_offset_range))
    if np.ptp(ends) > _WIDEST_OFFSET:
        raise InputError(
            f"the offset runs from {number(ends.min())} to {number(ends.max())}, which is too wide for the "
            "scale of the link. Give the log of an exposure, and not the exposure; and mark codes as missing"
        )


def _wrong_offset(outcome: Outcome, details: FamilyDetails) -> list[str]:
    """No overdispersion of counts exceeds their total, as it does when the means span too many magnitudes."""
    sample = cast(FamilyBlock, outcome.problem.sample)
    if (
        sample.offset is None
        or not sample.family.has_zeros
        or details.dispersion <= (details.observed_total or 0)
    ):
        return []
    note = (
        "The responses lie very far from their fitted means. Check that the offset is the log of an exposure."
    )
    warn(note)
    return [note]


def _offset_range(block: Block) -> Floats:
    assert block.offset is not None
    return np.array([block.offset.min(), block.offset.max()])


def _checked_response(problem: Problem, family: Family) -> list[str]:
    parts = np.array(problem.rows.map(_tally))
    least, greatest, (events, trials) = parts[:, 0].min(), parts[:, 1].max(), parts[:, 2:].sum(axis=0)
    if least == greatest and (problem.sample.offset is None or family.variance(np.array(least)) == 0):
        raise InputError(
            f"the response has one value, {number(least, 6)}, in every row: there is nothing to explain"
        )
    rare = min(events, trials - events) if isinstance(family, Binomial) else events
    predictors = problem.sample.p - problem.sample.intercept
    if not family.least_dispersion or rare >= min(RARE * trials, EVENTS * max(predictors, 1)):
        return []
    subject = "one class is rare: it comes" if isinstance(family, Binomial) else "events are rare: they come"
    note = (
        f"{subject.capitalize()} {counted(round(rare), 'time')} in {trials:,.0f}, for "
        f"{counted(predictors, 'predictor')}. With under {EVENTS} for each, coefficients are biased and "
        "their intervals unsure."
    )
    warn(note)
    return [note]


def _tally(block: Block) -> Floats:
    trials = block.represented * (1 if block.trials is None else block.trials)
    return np.array([block.y.min(), block.y.max(), block.y @ trials, trials.sum()])


def _overdispersion(outcome: Outcome, dispersion: float, rule: str) -> list[str]:
    sample = cast(FamilyBlock, outcome.problem.sample)
    least = max(OVERDISPERSED, 1 + _SIGNIFICANT * np.sqrt(2 / outcome.problem.rows.n))
    if not sample.family.least_dispersion or dispersion < least:
        return []
    note = f"The counts are overdispersed: their variance is {dispersion:.3g} times the model's."
    if rule == "classical" and not sample.family.excess:
        note += ' These standard errors are too small: use errors="sandwich" (--errors sandwich).'
        warn(note)
    elif sample.is_bounded or isinstance(outcome.state.guess.loss, Square):
        note += " The standard errors allow for that."
    else:
        note += ' The standard errors allow for that, but this method then falls short of the mean: use "bi".'
    return [note]
