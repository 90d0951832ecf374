"""S-estimators (Rousseeuw and Yohai, 1984) and MM-estimators (Yohai, 1987), with the bisquare loss."""

from dataclasses import dataclass, replace
from functools import partial

from steadfit.core.block import Guess
from steadfit.core.checks import check_between
from steadfit.core.irls import State, irls
from steadfit.core.problem import Problem
from steadfit.core.sandwich import sandwich
from steadfit.core.scales import S_LOSS, s_scale, solved_s_scale
from steadfit.core.subsets import EARLY_STEPS, M_SCALE, effort
from steadfit.core.types import Array
from steadfit.regression import search
from steadfit.regression.m import loss_named
from steadfit.regression.method import Method, Outcome

_LARGE_FINALISTS = 3
_SMALL = 300  # rows, up to which starts are also refined and judged by the S-scale itself
_REFINING_STEPS = 20
_CLOSE = 1.02  # each fit so near the best is converged before they are compared


@dataclass(frozen=True)
class MMDetails:
    s_coef: Array  # the S-estimate that gave the start and the scale; for a large table, that of its sample


@dataclass(frozen=True)
class S(Method):
    """The fit with the least M-scale. It breaks down at a half, and is 29% efficient; MM improves on that."""

    name = "s"
    _title = "S-estimator"

    def _run(self, problem: Problem) -> Outcome:
        start = _s_estimate(problem, search.central_fit(search.searchable(problem)))
        state = irls(problem, start.guess, rescale=s_scale)
        return Outcome(problem, state, partial(sandwich, s_guess=state.guess), earlier_steps=start.steps)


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
        start, notes = _mm_start(problem)
        s_guess = start.guess
        if problem.is_sampled and not start.exact:
            s_guess = replace(s_guess, scale=solved_s_scale(problem, s_guess.coef, s_guess.scale))
        guess = s_guess
        if not start.exact:
            guess = replace(guess, loss=loss_named("bisquare", problem.sample.parts, self.tuning))
        if problem.is_sampled:
            guess = irls(problem.roughly(), guess).guess
        state = irls(problem, guess)
        state = replace(state, converged=state.converged and start.converged)
        details = MMDetails(problem.uncentred(s_guess.coef))
        errors = partial(sandwich, s_guess=s_guess)
        return Outcome(problem, state, errors, earlier_steps=start.steps, details=details, notes=notes)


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


def _mm_start(problem: Problem) -> tuple[State, tuple[str, ...]]:
    """The S-estimate, or a local one that prevails over it because it owes nothing to leverage points."""
    plain = search.searchable(problem)
    central = search.central_fit(plain)
    best, notes = _s_estimate(problem, central), []
    if central and not best.exact:
        other = _descend(problem.roughly(), central.found)
        found = replace(central.found, coef=other.guess.coef)
        if central.prevails(plain, found, best.guess.coef):
            best = other
            notes.append(
                "The least S-scale rests on a cluster of leverage points, so a local minimum was taken."
            )
    return best if problem.is_sampled else irls(problem, best.guess, rescale=s_scale), tuple(notes)


def _descend(problem: Problem, start: search.Found) -> State:
    return irls(problem, Guess(start.coef, S_LOSS[problem.sample.parts - 1], start.scale), rescale=s_scale)
