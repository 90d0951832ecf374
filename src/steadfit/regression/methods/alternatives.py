"""Other fits that the default offers when its residuals leave a doubt. They never change its own answer."""

from dataclasses import replace

from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.leverage.groups import gaps
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.regression.methods import bulk
from steadfit.regression.methods.m import M
from steadfit.regression.methods.method import Alternative, Outcome

MANY = 0.15  # of the rows

_WIDER = "is the bisquare M-estimate from least squares, which rejects fewer rows"
_NARROWER = "rejects a group of rows whose residuals are separated from the rest"


def of_residuals(problem: Problem, outcome: Outcome, refit: bulk.Refit) -> list[Alternative]:
    """`outcome` is a fit of the problem's sample."""
    if outcome.state.exact:
        return []
    return [one for one in (_wider(problem, outcome), _narrower(problem, outcome, refit)) if one]


def _wider(problem: Problem, outcome: Outcome) -> Alternative | None:
    """Where many rejected rows fan out from the fit, it may describe only a part of a sound table."""
    rejected = outcome.problem.sample.rejected(outcome.state.guess)
    if rejected.mean() <= MANY or bulk.separates(outcome, rejected):
        return None
    other = (settings := M("bisquare"))._run(problem.roughly())
    if problem.sample.rejected(other.state.guess).sum() >= rejected.sum() or not bulk.differ(outcome, other):
        return None
    return Alternative(_WIDER, settings._run(problem), settings)


def _narrower(problem: Problem, outcome: Outcome, refit: bulk.Refit) -> Alternative | None:
    """A large group of outliers inflates the M-scale, and can then keep some weight."""
    sample, guess = outcome.problem.sample, outcome.state.guess
    assert isinstance(outcome.errors, Sandwich)
    assert outcome.errors.s_guess is not None
    sizes = sample.sizes(outcome.errors.s_guess.coef)
    if (
        not (found := gaps(sizes))
        or ((rows := sizes > min(gap.middle for gap in found)) & ~sample.rejected(guess)).mean() <= MANY
    ):
        return None
    inner = refit(
        problem.roughly().on(replace(problem.sample, leverage_weights=(~rows).astype(float))), outcome
    )
    if not (bulk.differ(inner, outcome) and bulk.separates(inner, rows)):
        return None
    settings = M("bisquare", scale=inner.state.guess.scale)
    return Alternative(_NARROWER, Outcome(problem, irls(problem, inner.state.guess), Sandwich()), settings)
