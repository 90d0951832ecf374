"""Least trimmed squares (Rousseeuw, 1984), raw and reweighted."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from steadfit.core import distributions
from steadfit.core.covariances.classical import Errors
from steadfit.core.covariances.sandwich import Sandwich, jump
from steadfit.core.data.block import Block, Guess
from steadfit.core.data.quantiles import order_statistic
from steadfit.core.losses import CHOSEN, Trimmed
from steadfit.core.solver.exchange import best_subset
from steadfit.core.solver.irls import EXACT, State, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.subsets import EARLY_STEPS, covered_rows, effort
from steadfit.regression.inputs.checks import Inputs
from steadfit.regression.methods import search
from steadfit.regression.methods.method import Method, Outcome
from steadfit.regression.methods.start import pull_notes, with_instruments
from steadfit.support.checks import check_coverage, check_flag
from steadfit.support.types import Array, Floats, Mask

REWEIGHTING = 0.975  # the share of clean rows that the reweighting keeps

_LARGE_FINALISTS = 3
_SETTLED = 0.1  # a concentration step on a large table, in least-squares standard errors
_WITHIN = Trimmed(1 + 1e-12)
# For real and complex data, from benchmarks/calibrate.py. They fit its simulations to 2.5%.
_SHRINKAGE = ((2.084, 1.177, 0.968, 1.674), (1.205, 1.153, 0.985, 1.556))
_SHRINKAGE_HANDED_ON = 1 / 3  # to the reweighted scale, as a power: 0.30 to 0.36 when simulated


@dataclass(frozen=True)
class LTSDetails:
    """The raw fit, before any reweighting."""

    h: int
    objective: float  # the sum of the h smallest squared residuals
    support: Mask  # those h rows
    raw_coef: Array
    raw_scale: float

    def _for_input(self, inputs: Inputs) -> Self:
        return replace(self, support=inputs.per_input_row(self.support, False))


@dataclass(frozen=True, kw_only=True)
class LTS(Method):
    """The fit with the least sum of squares over h rows.

    coverage: the share of rows that h covers, from 0.5, which has the highest breakdown point, to 1.
    reweight: follow it with least squares on the rows within 2.24 raw scales, which is far more efficient.
    """

    coverage: float = 0.5
    reweight: bool = True

    name = "lts"

    def __post_init__(self) -> None:
        check_coverage(self.coverage)
        check_flag("reweight", self.reweight)

    @property
    def _title(self) -> str:
        return f"Least trimmed squares, {'reweighted' if self.reweight else 'raw'}"

    @property
    def _rejects_sound_rows(self) -> bool:
        return not self.reweight

    def _run(self, problem: Problem) -> Outcome:
        n, p, parts = problem.rows.n, problem.sample.p, problem.sample.parts
        h = covered_rows(n, p, self.coverage)
        central = search.central_fit(search.searchable(problem))
        coef, steps, converged = self._raw(problem, central, h)
        sizes, support = _nearest(problem, coef, h)
        objective = float(sizes[support] @ sizes[support])
        scale = math.sqrt(objective / h / parts / distributions.trimmed_variance(h / n, parts))
        scale /= _shrinkage(n, p, h, parts)
        exact = sizes[support].max() <= EXACT.c * problem.rounding_error(coef)
        details = LTSDetails(h, objective, support, problem.uncentred(coef), 0.0 if exact else scale)
        if exact:
            return Outcome(
                problem, irls(problem, Guess(coef, EXACT, 0.0)), earlier_steps=steps, details=details
            )

        if problem.sample.z is not None:
            start = with_instruments(problem, coef, scale)
            coef, scale = start.coef, start.scale
            sizes, support = _nearest(problem, coef, h)
        cut = distributions.size_quantile(REWEIGHTING, parts) * scale
        kept = support | (self.reweight & (sizes <= cut))
        chosen = replace(problem, rows=problem.rows.derive(partial(_choose, kept)))
        state = irls(chosen, Guess(coef, CHOSEN, scale))
        if self.reweight:
            variance = state.solution.power / max(kept.sum() - p, 1) / parts
            scale = math.sqrt(variance / distributions.trimmed_variance(REWEIGHTING, parts))
            scale /= _shrinkage(n, p, h, parts) ** _SHRINKAGE_HANDED_ON
        share = REWEIGHTING if self.reweight else h / n
        inflation = _inflation(h / n, share, parts)
        state = replace(state, guess=replace(state.guess, scale=scale), converged=converged)
        widening = math.sqrt(inflation / distributions.trimmed_variance(share, parts))
        return Outcome(
            chosen,
            state,
            Sandwich(cut=cut, widening=widening * _curvature(parts))
            if self.reweight
            else Sandwich(widening=widening),
            earlier_steps=steps,
            details=details,
            widening=widening,
            notes=pull_notes(problem, central, state),
            classical=partial(_gaussian_errors, inflation=inflation),
        )

    def _raw(self, problem: Problem, central: search.Central | None, h: int) -> tuple[Array, int, bool]:
        """The coefficients, the steps taken on a large table's rows, and whether they converged."""
        plain = search.searchable(problem)
        subsets = search.subsets_of(
            plain.sample, covered_rows(len(plain.sample), plain.sample.p, self.coverage)
        )
        starts, finalists = effort(subsets)
        found = search.candidates(plain, subsets, starts, finalists, search.hints_of(central))
        if problem.is_sampled:
            found = subsets.best(found, EARLY_STEPS, _LARGE_FINALISTS)
        coef = subsets.coefficients(best_subset(subsets, found, finalists)[0])
        if not problem.is_sampled:
            return coef, 0, True

        def edge(whole: Problem, coef: Array, _: float) -> float:
            return order_statistic(whole.rows, whole.sample, lambda block: block.sizes(coef), h - 1)

        whole = replace(plain, rows=problem.rows.derive(Block.without_instruments), tolerance=_SETTLED)
        state = irls(whole, Guess(coef, _WITHIN), rescale=edge)
        return state.guess.coef, state.steps, state.converged


def _nearest(problem: Problem, coef: Array, h: int) -> tuple[Floats, Mask]:
    """The sizes of all residuals, and the h rows with the least."""
    sizes = np.concatenate(problem.rows.map(lambda block: block.sizes(coef)))
    support = np.zeros(len(sizes), bool)
    support[np.argpartition(sizes, h - 1)[:h]] = True
    return sizes, support


def _shrinkage(n: int, p: int, h: int, parts: int) -> float:
    """The mean of the consistent raw scale on clean data: what fitting costs, and what choosing rows does."""
    return math.sqrt(1 - p / h) * distributions.selection_loss(n, p, h, _SHRINKAGE[parts - 1])


def _choose(kept: Mask, block: Block) -> Block:
    return replace(block, residual_factors=(~kept[block.first : block.first + len(block)]).astype(float))


def _inflation(covered: float, kept: float, parts: int) -> float:
    """The variance of the coefficients on Gaussian data, over that of least squares on as many sound rows.

    The rows that are kept centre on the raw fit, so a share of its error is handed on.
    """
    variance = distributions.trimmed_variance(kept, parts)
    handed_on = 1 - variance
    raw = 1 / (covered * distributions.trimmed_variance(covered, parts))
    return variance + 2 * handed_on + kept * handed_on**2 * raw


def _curvature(parts: int) -> float:
    """The share of the reweighted fit's curvature that the sandwich finds left on Gaussian data."""
    cut = distributions.size_quantile(REWEIGHTING, parts)
    return 1 - distributions.expectation(lambda u: jump(u / cut, parts), parts) / REWEIGHTING


def _gaussian_errors(problem: Problem, state: State, *, inflation: float) -> Errors:
    variance = inflation * problem.sample.parts * state.guess.scale**2
    dof = max(state.solution.weight - problem.sample.p, 1)
    return Errors("asymptotic, for Gaussian errors", variance * state.solution.inverse, dof)
