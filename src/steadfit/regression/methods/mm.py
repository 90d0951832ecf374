"""S-estimators (Rousseeuw and Yohai, 1984) and MM-estimators (Yohai, 1987), with the bisquare loss."""

from dataclasses import dataclass, replace

from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Guess
from steadfit.core.solver.irls import State, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import S_LOSS, s_scale, solved_s_scale
from steadfit.core.solver.subsets import EARLY_STEPS, M_SCALE, effort
from steadfit.regression.methods import search
from steadfit.regression.methods.m import loss_named
from steadfit.regression.methods.method import Method, Outcome
from steadfit.regression.methods.start import central_start, pull_notes, with_instruments
from steadfit.support.checks import check_between
from steadfit.support.types import Array

_LARGE_FINALISTS = 3
_SMALL = 300  # rows, up to which starts are also refined and ranked by the S-scale itself
_REFINING_STEPS = 20
_CLOSE = 1.02  # each fit so near the best is converged before they are compared
_S_SECANT, _S_FLATTEST = 4.0, 0.1  # S's errors are twice MM's, and its loss has half the curvature
_FROM_CENTRAL_ROWS = (
    "The S-estimate led to a cluster of leverage points, so the other rows gave the start and scale."
)


@dataclass(frozen=True)
class MMDetails:
    s_coef: Array  # the S-estimate; for a large table, that of its sample


@dataclass(frozen=True)
class S(Method):
    """The fit with the least M-scale. It breaks down at a half, and is 29% efficient; MM improves on that."""

    name = "s"
    _title = "S-estimator"
    _rejects_sound_rows = True

    def _run(self, problem: Problem) -> Outcome:
        central = search.central_fit(search.searchable(problem))
        start = _s_estimate(problem, central)
        state = irls(problem, start.guess, rescale=s_scale)
        errors = Sandwich(m_scale=True, s_guess=state.guess, secant=_S_SECANT, flattest=_S_FLATTEST)
        notes = pull_notes(problem, central, state)
        return Outcome(problem, state, errors, earlier_steps=start.steps, notes=notes)


@dataclass(frozen=True, kw_only=True)
class MM(Method):
    """A bisquare M-estimator from an S-estimate, at its scale: a breakdown point of a half, and efficient.

    tuning: the bisquare's constant. The default is 95% efficient; a smaller one is less biased by outliers.
    """

    tuning: float | None = None

    name = "mm"
    _title = "MM-estimator"

    def __post_init__(self) -> None:
        if self.tuning is not None:
            check_between("tuning", self.tuning, S_LOSS[0].c)

    def _run(self, problem: Problem) -> Outcome:
        central = search.central_fit(search.searchable(problem))
        start = _s_estimate(problem, central)
        if not problem.is_sampled:
            start = irls(problem, start.guess, rescale=s_scale)
        s_guess, loss = start.guess, loss_named("bisquare", problem.sample.parts, self.tuning)
        details = MMDetails(problem.uncentred(s_guess.coef))
        if start.exact:
            return Outcome(problem, irls(problem, s_guess), earlier_steps=start.steps, details=details)

        guess = irls(problem.roughly(), replace(s_guess, loss=loss)).guess
        if other := central_start(problem, central, guess.coef):
            guess = replace(with_instruments(problem, other.coef, other.scale), loss=loss)
            return Outcome(
                problem, irls(problem, guess), Sandwich(), details=details, notes=(_FROM_CENTRAL_ROWS,)
            )
        if problem.is_sampled:
            s_guess = replace(s_guess, scale=solved_s_scale(problem, s_guess.coef, s_guess.scale))
        state = irls(problem, replace(guess, scale=s_guess.scale))
        state = replace(state, converged=state.converged and start.converged)
        errors = Sandwich(m_scale=True, s_guess=s_guess)
        return Outcome(problem, state, errors, earlier_steps=start.steps, details=details)


def _s_estimate(problem: Problem, central: search.Central | None) -> State:
    """On the problem's sample."""
    plain = search.searchable(problem)
    subsets = search.subsets_of(plain.sample)
    is_small = subsets.n <= _SMALL
    if is_small:
        subsets = replace(subsets, measure=M_SCALE)
    found = search.candidates(plain, subsets, *effort(subsets), search.hints_of(central))
    if not is_small:
        found = replace(subsets, measure=M_SCALE).best(found, EARLY_STEPS, _LARGE_FINALISTS)
    fits = search.least_s_scales(subsets, found, _REFINING_STEPS)
    close = [one for one in fits if one.scale <= _CLOSE * fits[0].scale] if is_small else fits[:1]
    return min((_descend(problem.roughly(), one) for one in close), key=lambda state: state.guess.scale)


def _descend(problem: Problem, start: search.Found) -> State:
    return irls(problem, Guess(start.coef, S_LOSS[problem.sample.parts - 1], start.scale), rescale=s_scale)
