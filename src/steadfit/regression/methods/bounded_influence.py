"""The default: an MM-estimate whose leverage weights bound the hat values, as Chave and Thomson's (2003) do.

With u a residual in scales, it solves

    sum rho(u) = (n - p) / 2    the scale: a minimum of the M-scale, which is an S-estimate's
    sum v psi(u) x = 0          the coefficients, with the bisquare
    v = min(1, cutoff / t)      t is the hat value under the weights v psi(u) / u, in units of its mean

The stages are those of `_run`: start, scale, leverage weights, IRLS, the test of the bulk against all rows,
and the sandwich covariance. The sample only finds a root, and all the rows then give its numbers.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Guess
from steadfit.core.leverage.hat import Hat
from steadfit.core.leverage.mallows import Mallows
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import S_LOSS, SCALES, mad, s_scale
from steadfit.core.solver.subsets import FINALISTS
from steadfit.regression.methods import alternatives, bulk, search
from steadfit.regression.methods.chave_thomson import BoundedInfluenceDetails, ChaveThomson
from steadfit.regression.methods.m import loss_named
from steadfit.regression.methods.method import Alternative, Method, Outcome
from steadfit.regression.methods.start import with_instruments
from steadfit.support.checks import check_between
from steadfit.support.errors import check_choice

FAR_ROWS = ("weigh", "reject")

_S_TOLERANCE = 0.2  # in standard errors; at its minimum the scale hardly depends on the coefficients


@dataclass(frozen=True, kw_only=True)
class BoundedInfluence(Method):
    """The default estimator. It rejects rows for their residuals, and bounds the influence of far ones.

    start: "robust" for a high-breakdown start, or "ols" for the paper's least squares and Huber steps.
    leverage_quantile: the share of clean Gaussian rows whose leverage is allowed. Where far rows are
        weighed, five times that leverage is.
    leverage_cutoff: the allowed hat value in units of its mean m/N, in place of the quantile.
    scale: "mad" or "iqr". The paper's is the MAD; the default is the S-estimate's.
    far_rows: "weigh" keeps a row that is far out in the predictors and agrees with the fit, at a bounded
        weight. "reject" rejects it, as the paper does. None weighs them, except with `start="ols"`.
    """

    start: str = "robust"
    leverage_quantile: float = 0.999
    leverage_cutoff: float | None = None
    scale: str | None = None
    far_rows: str | None = None

    name = "bi"
    _title = "Bounded influence"

    def __post_init__(self) -> None:
        check_choice("start", self.start, ("robust", "ols"))
        check_between("leverage_quantile", self.leverage_quantile, 0.5, 1)
        if self.leverage_cutoff is not None:
            check_between("leverage_cutoff", self.leverage_cutoff, 1)
        if self.scale is not None:
            check_choice("scale", self.scale, SCALES)
        if self.far_rows is not None:
            check_choice("far_rows", self.far_rows, FAR_ROWS)

    @property
    def _misses_exact_fits(self) -> bool:
        return self.start == "ols"

    @property
    def _rejects_far_rows(self) -> bool:
        return self.start == "ols" if self.far_rows is None else self.far_rows == "reject"

    @property
    def _mallows(self) -> Mallows:
        return Mallows(self.leverage_quantile, self.leverage_cutoff)

    @property
    def _paper(self) -> ChaveThomson:
        return ChaveThomson(self.start, self.leverage_quantile, self.leverage_cutoff, self.scale)

    def _run(self, problem: Problem) -> Outcome:
        if self._rejects_far_rows:
            return self._paper.outcome(problem)
        sample = problem.roughly()
        start, central = self._start(sample)
        hat = (
            central
            if sample.sample.z is None
            else Hat.of_sample(sample, search.central_instruments(sample).astype(float))
        )
        refit = partial(self._refitted, hat)
        chosen, others = bulk.tested(
            sample, self._solved(sample, hat, start, start), central, refit, bulk.by_residuals
        )
        found = [Alternative(why, refit(one.applied(problem), one.outcome)) for why, one in others.items()]
        found = found or alternatives.of_residuals(problem, chosen.outcome, refit)
        return replace(refit(chosen.applied(problem), chosen.outcome), alternatives=tuple(found))

    def _start(self, problem: Problem) -> tuple[Guess, Hat]:
        """An approximate S-estimate, and the hat matrix of the rows whose predictors are central."""
        plain = search.searchable(problem)
        central = search.central_predictors(plain)
        hat = Hat.of_sample(plain, central.astype(float))
        if self.start == "ols":
            return self._paper.from_least_squares(problem, mad).state.guess, hat
        hints = search.hints_of(search.central_fit(plain, central))  # a wide table has no random starts
        found = search.quick_fit(plain, hints, finalists=FINALISTS)
        return with_instruments(problem, found.coef, found.scale), hat

    def _refitted(self, hat: Hat, problem: Problem, earlier: Outcome) -> Outcome:
        assert isinstance(earlier.errors, Sandwich)
        assert earlier.errors.s_guess is not None
        return self._solved(problem, hat, earlier.errors.s_guess, earlier.state.guess)

    def _solved(self, problem: Problem, hat: Hat, s_guess: Guess, guess: Guess) -> Outcome:
        """The root that the guesses lead to."""
        parts = problem.sample.parts
        s_guess = replace(s_guess, loss=S_LOSS[parts - 1])
        s_state = irls(replace(problem, tolerance=_S_TOLERANCE), s_guess, rescale=s_scale, is_start=True)
        s_guess, errors = s_state.guess, Sandwich(m_scale=self.scale is None, s_guess=s_state.guess)
        if s_state.exact:  # a row on the plane is sound, whatever its leverage
            return Outcome(
                problem, irls(problem, s_guess), errors, details=BoundedInfluenceDetails(0.0, None)
            )
        loss = loss_named("bisquare", parts)
        hat = self._mallows.reweighted(problem, hat, replace(s_guess, loss=loss))
        bounded = problem.derive(partial(self._mallows.weighted, hat))
        rescale = SCALES[self.scale] if self.scale else None
        state = irls(bounded, Guess(guess.coef, loss, s_guess.scale), rescale=rescale, near=s_state.solution)
        cutoff = self._mallows.cutoff(hat, parts)
        details = BoundedInfluenceDetails(loss.rejection_point(), cutoff if cutoff < np.inf else None)
        return Outcome(bounded, state, errors, earlier_steps=s_state.steps, details=details)
