"""Randomised quantile residuals (Dunn and Smyth, 1996): standard Gaussian if a family's model holds."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Binomial
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.types import Floats

FARTHEST = 8.0  # a lower tail's chance has no digits beyond it

_STREAM = 1996  # keeps the draws apart from those of a table that was simulated with the same seed
_SUMMED_TRIALS = 200


def family_rows(fit: Fit) -> tuple[FamilyBlock, Floats]:
    """The fitted rows under the distribution that the fit took, and their means."""
    outcome = fitted_source(fit).estimate.outcome
    rows = cast(FamilyBlock, outcome.problem.rows.whole())
    if not (rows.family.least_dispersion or rows.family.excess):  # the likelihood's equations need none
        rows = replace(rows, family=replace(rows.family, excess=(fit.scale**2,)))
    return rows, rows.means(outcome.state.guess.coef)


def quantile_residuals(fit: Fit) -> Floats:
    """For each input row, NaN if it was dropped. Those of counts are randomised, with a fixed seed."""
    rows, mean = family_rows(fit)
    y = rows.y if rows.trials is None else np.round(rows.y * rows.trials)
    if isinstance(rows.family, Binomial) and rows.family.excess and rows.trials is not None:
        above, from_here = _beta_binomial(y, rows.trials, mean, rows.family.excess[0])
    else:
        distribution = rows.family.distribution(mean, rows.counts, rows.dispersions(mean))
        above, from_here = distribution.above(y), distribution.above(y - distribution.step)
        if not distribution.step and not y.all():  # a zero stands for any amount under the least positive one
            above = distribution.above(np.maximum(y, y[y > 0].min()))
    random = np.random.default_rng([fit._source.estimate.outcome.problem.seed, _STREAM])
    chance = np.clip(above + random.random(len(y)) * (from_here - above), 0, 1)
    return fit._source.inputs.per_input_row(np.clip(-special.ndtri(chance), -FARTHEST, FARTHEST), np.nan)


def link_deviation(fit: Fit) -> float:
    """How far a typical kept row's response scatters, on the scale of the linear predictor."""
    rows, mean = family_rows(fit)
    precisions = (rows.family.slope(mean) / rows.deviations(mean)) ** 2
    return float(np.mean(precisions[~rows.rejected(fit._source.estimate.outcome.state.guess)]) ** -0.5)


def _beta_binomial(y: Floats, trials: Floats, mean: Floats, correlation: float) -> tuple[Floats, Floats]:
    """P(Y > y) and P(Y >= y). A share of many trials is beta, with the same mean and variance."""
    from scipy.stats import betabinom

    size = 1 / np.clip(correlation + (1 - correlation) / trials, 1e-9, 1 - 1e-9) - 1
    above, from_here = (
        special.betainc((1 - mean) * size, mean * size, np.clip(1 - (y + half) / trials, 0, 1))
        for half in (0.5, -0.5)
    )
    few, size = trials <= _SUMMED_TRIALS, 1 / np.clip(correlation, 1e-9, 1 - 1e-9) - 1
    above[few] = from_here[few] = 0
    for k in range(int(trials[few].max(initial=-1)) + 1):
        at = np.flatnonzero(few & (y <= k) & (k <= trials))
        chance = betabinom.pmf(k, trials[at], mean[at] * size, (1 - mean[at]) * size)
        above[at] += chance * (y[at] < k)
        from_here[at] += chance
    return above, from_here
