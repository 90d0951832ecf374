"""Prediction intervals: a model of the spread, then quantiles of the standardised residuals.

This is normalised conformal prediction (Lei et al., 2018), with studentised residuals of the fit's own
rows in place of held-out ones.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from steadfit.core.data.block import Block
from steadfit.core.losses import Square
from steadfit.core.solver.problem import SAMPLE_ROWS, Problem, lots
from steadfit.regression.inference import tails
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inference.spread import Spread, variables_of
from steadfit.regression.methods.population import resampled
from steadfit.support.types import Array, Floats

_FEWEST_ROWS = 40  # fewer do not reach the 2.5% point
_FALSE_ALARM = 0.005  # the chance that Gaussian residuals are taken for others
_SCALE_MISS = 3.0  # over the root of their number: how far Gaussian residuals' size can be from the scale
_MOST_CELLS, _ENOUGH_ROWS = 10**6, 2_000  # a wide table's sample is thinned
_KNOTS = 61
_ALONE = 0.99  # the hat value of a row whose residual is always near zero
_MEAN_SIZE = (np.sqrt(2 / np.pi), np.sqrt(np.pi / 2))  # of a real and a complex Gaussian error


@dataclass(frozen=True)
class ErrorDistribution:
    """The distribution of a new row's error, in plain numbers. For complex data it is that of each part."""

    spread: Spread
    scores: tuple[float, ...]  # of the Gaussian distribution
    quantiles: tuple[float, ...]  # of the error over its spread, at those scores

    def interval(self, design: Array, centre: Array, variance: Floats, prior: Floats, level: float) -> Array:
        """(n, 2) limits. `variance` is that of the fitted values, `centre`."""
        parts, score = 2 if centre.dtype.kind == "c" else 1, float(special.ndtri((1 + level) / 2))
        spread = self.spread(variables_of(design, centre))
        widths = np.hypot(spread / np.sqrt(prior), _MEAN_SIZE[parts - 1] * np.sqrt(variance / parts))
        reach = np.outer(np.nan_to_num(widths, posinf=0), [self._quantile(-score), self._quantile(score)])
        reach[np.isinf(widths)] = -np.inf, np.inf
        return np.asarray(centre[:, None] + (reach if parts == 1 else np.repeat(reach, 2, 1).view(complex)))

    def _quantile(self, score: float) -> float:
        """Past the last residual, it goes on at the slope of the last unit of score."""
        end = float(np.clip(score, self.scores[0], self.scores[-1]))
        last, inner = np.interp([end, end - np.sign(score)], self.scores, self.quantiles)
        return float(last + (last - inner) * abs(score - end))


def rows_to_keep(problem: Problem) -> Block | None:
    """A copy of the problem's sample, unless that is one already: the user may change the arrays.

    The tests of rows in groups or in a series need the whole sample.
    """
    if problem.sample.multiplicity is not None:
        return _thinned(resampled(problem.sample, SAMPLE_ROWS[1]))
    if problem.is_sampled:
        return None
    sample = problem.sample
    is_dependent = sample.groups is not None or sample.places is not None
    return sample.take(np.arange(len(sample))) if is_dependent else _thinned(sample)


def _thinned(block: Block) -> Block:
    most = max(_MOST_CELLS // block.width, _ENOUGH_ROWS)
    if len(block) <= most:
        return block.take(np.arange(len(block)))
    return block.take(lots(0, 0, len(block)) < most / len(block))


def error_distribution(estimate: Estimate, sample: Block) -> ErrorDistribution | None:
    """None if the t interval stands: the rows are few, or are Gaussian at the fit's scale."""
    if estimate.scale == 0 or not sample.is_linear:
        return None
    variables, residuals, smooth = _studentised(estimate, _thinned(sample))
    is_robust = not isinstance(estimate.outcome.state.guess.loss, Square)
    sound = ~(tails.beyond_gap(smooth / estimate.scale) & is_robust)
    if sound.sum() < _FEWEST_ROWS or not residuals[sound].any():
        return None
    spread = Spread.of(variables[sound], np.abs(residuals[sound]))
    if is_robust:
        u = smooth / spread(variables)
        u *= np.sqrt(special.chdtri(sample.parts, 0.5)) / np.median(np.abs(u[sound]))
        if (gross := tails.beyond_valley(u * sound) | tails.beyond_gap(u * sound)).any():
            sound &= ~gross
            spread = Spread.of(variables[sound], np.abs(residuals[sound]))
    errors = (residuals / spread(variables))[sound].view(float)
    if not spread.curves and _is_gaussian(errors * (spread.size / estimate.scale)):
        return None
    errors = errors * (1 + len(spread.curves) / sound.sum())  # the spread was fitted to these very rows
    scores = np.linspace(-1, 1, _KNOTS) * special.ndtri(len(errors) / (len(errors) + 1))
    quantiles = np.quantile(errors, special.ndtr(scores), method="weibull")  # the conformal ranks
    return ErrorDistribution(spread, tuple(scores.tolist()), tuple(quantiles.tolist()))


def _studentised(estimate: Estimate, sample: Block) -> tuple[Floats, Array, Array]:
    """The rows' variables and studentised residuals; and those residuals dithered."""
    state = estimate.outcome.state
    hat = sample.hat_values(state.guess, state.solution.whiten)
    sample, hat = sample.take(hat < _ALONE), hat[hat < _ALONE]
    factors = np.sqrt((1 if sample.prior is None else sample.prior) / (1 - hat))
    design = np.zeros((len(sample), len(estimate.coef)), sample.y.dtype)
    design[:, ~estimate.aliased] = replace(sample, centre=None, prior=None).table()[:, : sample.p]
    residuals = sample.residuals(state.guess.coef)
    variables = variables_of(design, design @ estimate.coef)
    return variables, residuals * factors, tails.dithered(residuals, sample.y) * factors


def _is_gaussian(u: Floats) -> bool:
    """Whether these could be standard Gaussian, by their size and D'Agostino and Pearson's test."""
    from scipy import stats

    is_of_size = abs(np.sqrt(np.mean(u**2)) - 1) < _SCALE_MISS / np.sqrt(len(u))
    return bool(is_of_size and stats.normaltest(u).pvalue > _FALSE_ALARM)
