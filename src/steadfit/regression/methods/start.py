"""The high-breakdown start of the GM-estimators, CBI and `far_rows="reject"`: a reweighted LTS fit.

It is the fit of the central rows where that is significantly better for them. MM starts from that fit too.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from steadfit.core import distributions
from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.losses import Bisquare, Square
from steadfit.core.solver.irls import EXACT, State, irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import kept_rms, window
from steadfit.core.solver.solve import solve
from steadfit.core.solver.subsets import covered_rows
from steadfit.regression.methods import search
from steadfit.regression.methods.m import TUNING, loss_named
from steadfit.regression.methods.search import NEAR
from steadfit.support.arrays import LARGEST
from steadfit.support.types import Array, Floats, Mask

SIGNIFICANT = 0.999  # the quantile of chi-square by which the central fit must be the better one
SIGNIFICANT_PULL = 0.995  # the same, for the two fits' difference at the mean of the outlying rows
TOLERATED_SCALE = 2.0  # times the other's: how much worse the central fit may be on all the rows
PRICE_OF_A_ROW = 0.2  # in deviance: what the central rows must gain for each outlying row that is rejected

_FEWEST_ROWS = 5  # for each coefficient; fewer can be fitted closely by chance
_DISAGREEING = 0.4  # of the outlying rows; if fewer are off the central fit, they are good leverage points
_SPARSE = 8  # rows for each coefficient
_BY_CHANCE = 0.25  # the expected number of subsets as close as the one that was found
_READMISSIONS = 10
_FEW = 0.005  # the share of rows that is not worth another round
_FEW_ROWS, _FEW_SHARE = 5, 0.01  # of the good leverage points, that stay out of the hat matrix
_PER_DISAGREEING = 1.5  # so that a group stays out if two fifths of it disagree
_FARTHEST_READMITTED = 4.0  # a prediction's variance, in errors' variances; a vaguer one would let any row in


@dataclass(frozen=True)
class Start:
    coef: Array
    scale: float
    weights: Floats  # of the sample's rows: 1 for those that the start rests on, 0 for the rest
    is_central: bool = False  # it was preferred to a fit through a cluster of leverage points
    of_all_rows: "Start | None" = None  # that fit


def robust_start(problem: Problem) -> Start:
    """The fit to all rows, unless it rests on rows with outlying predictors."""
    problem = search.searchable(problem)
    central = search.central_fit(problem)
    overall = reweighted(problem, search.quick_fit(problem, search.hints_of(central)))
    if central is None or overall.scale <= problem.rounding_error(overall.coef):
        return overall
    inner = reweighted(central.problem, central.found)
    if not _is_preferred(central, problem, search.Found(inner.coef, inner.scale), overall.coef):
        return overall
    weights = np.zeros(len(problem.sample))
    weights[central.rows] = inner.weights
    return replace(inner, weights=weights, is_central=True, of_all_rows=overall)


def central_start(problem: Problem, central: search.Central | None, coef: Array) -> Start | None:
    """The central fit, if `coef` passes through a cluster of bad leverage points that it rejects."""
    if central is None:
        return None
    problem, inner = search.searchable(problem), reweighted(central.problem, central.found)
    if not _is_preferred(central, problem, search.Found(inner.coef, inner.scale), coef):
        return None
    scale = max(inner.scale, problem.rounding_error(inner.coef))
    ours, theirs = (problem.sample.sizes(one) / scale for one in (inner.coef, coef))
    lost = ~central.rows & (ours > distributions.size_quantile(NEAR, problem.sample.parts))
    if _deviance(central, ours, theirs) <= PRICE_OF_A_ROW * np.count_nonzero(lost):
        return None
    return inner if np.mean(theirs[lost] < ours[lost] / 2) > 1 / 2 else None


def _is_preferred(central: search.Central, whole: Problem, ours: search.Found, other: Array) -> bool:
    """Whether a fit that rests on the central rows is to be preferred to the best one on all rows.

    It must explain most rows but not the outlying ones, and the central ones significantly better
    than the other fit does.
    """
    sample, parts = whole.sample, whole.sample.parts
    h, scale = covered_rows(len(sample), sample.p), max(ours.scale, whole.rounding_error(ours.coef))
    if central.rows.sum() < _FEWEST_ROWS * sample.p:
        return False
    our_sizes, their_sizes = sample.sizes(ours.coef), sample.sizes(other)
    our_reach, their_reach = (np.partition(sizes, h - 1)[h - 1] for sizes in (our_sizes, their_sizes))
    near = distributions.size_quantile(NEAR, parts) * scale
    if our_reach > near or np.mean(our_sizes[~central.rows] > near) < _DISAGREEING:
        return False
    rests_on_outlying = central.rows[their_sizes <= their_reach].mean() < 0.5
    if our_reach > TOLERATED_SCALE * their_reach and not rests_on_outlying:
        return False
    if _deviance(central, our_sizes / scale, their_sizes / scale) > distributions.chi2_quantile(
        SIGNIFICANT, parts * sample.p
    ):
        return True
    # One cluster pulls in one direction, and a test of that direction alone is the sharper.
    pull = sample.take(~central.rows).table()[:, : sample.p].mean(axis=0)
    whiten = solve(central.problem.rows, Guess(ours.coef, loss_named("bisquare", parts), scale)).whiten
    gap, error = abs(pull @ (ours.coef - other)), scale * np.linalg.norm(pull @ whiten)
    return bool(gap > distributions.size_quantile(SIGNIFICANT_PULL, parts) * error)


def _deviance(central: search.Central, ours: Floats, theirs: Floats) -> float:
    """The robust deviance of the central rows, from two fits' residuals in scales."""
    loss = Bisquare(TUNING["bisquare"][central.problem.sample.parts - 1])
    our_loss, their_loss = (loss.rho(u[central.rows]).sum() for u in (ours, theirs))
    return float((their_loss - our_loss) * loss.c**2 / 3)


def pull_notes(problem: Problem, central: search.Central | None, state: State) -> tuple[str, ...]:
    """For a method that must keep to its objective."""
    if state.exact or central_start(problem, central, state.guess.coef) is None:
        return ()
    return (
        'This fit rests on a cluster of leverage points, against the other rows. Compare the method "bi".',
    )


def with_instruments(problem: Problem, coef: Array, scale: float) -> Guess:
    """A search ignores instruments, so its fit is biased and its scale too small. This corrects both."""
    guess = Guess(coef, window(problem.sample.parts), scale)
    return guess if problem.sample.z is None else irls(problem.roughly(), guess, rescale=kept_rms).guess


def reweighted(problem: Problem, found: search.Found) -> Start:
    """Least squares on the rows near the fit, and then on all that it predicts within its own error.

    In a small table the best half is often close by chance. The t distribution lets the other rows back in.
    """
    sample, parts, coef = problem.sample, problem.sample.parts, found.coef
    sizes, h = sample.sizes(coef), covered_rows(len(sample), sample.p)
    reach = max(distributions.size_quantile(NEAR, parts) * found.scale, np.partition(sizes, h - 1)[h - 1])
    kept = sizes <= max(reach, EXACT.c * problem.rounding_error(coef))
    if len(sample) < _SPARSE * sample.p and not kept.all():
        kept = _with_chance_outliers(sample, coef, kept)
    for _ in range(_READMISSIONS):
        solution = solve(
            MemoryRows.cut(replace(sample, leverage_weights=kept.astype(float))), Guess(coef, Square())
        )
        coef = coef + solution.step
        sizes, dof = sample.sizes(coef), parts * max(int(kept.sum()) - len(solution.root), 1)
        variance = sizes[kept] @ sizes[kept] / dof / distributions.trimmed_variance(NEAR, parts)
        inflations = 1 + sample.squared_lengths(solution.whiten)
        near = sizes <= np.sqrt(parts * special.fdtri(parts, dof, NEAR) * variance * inflations)
        near &= ~kept & (inflations < _FARTHEST_READMITTED)
        if near.mean() <= _FEW:
            break
        kept = kept | near
    return Start(coef, math.sqrt(variance), kept.astype(float))


def _with_chance_outliers(sample: Block, coef: Array, kept: Mask) -> Mask:
    """Take back the largest set of nearest rows that would look as outlying by chance.

    With few rows for each coefficient, a search of so many subsets finds a close one in clean data too. So
    the F test of the excluded rows is multiplied by the number of ways to choose them.
    """
    table, p, parts, k = sample.residual_table(coef), sample.p, sample.parts, int(kept.sum())
    excluded = np.flatnonzero(~kept)
    excluded = excluded[np.argsort(np.abs(table[excluded, p]), kind="stable")]
    root, powers = np.asarray(np.linalg.qr(table[kept], mode="r")), []
    if k <= p or not (power := abs(root[p, p]) ** 2):
        return kept
    for row in excluded:
        root = np.asarray(np.linalg.qr(np.vstack([root, table[row]]), mode="r"))
        powers.append(abs(root[p, p]) ** 2)
    j = np.arange(1, len(excluded) + 1)
    tails = special.betainc(
        parts * (k - p) / 2, parts * j / 2, np.minimum(power / np.maximum(powers, power), 1)
    )
    by_chance = np.flatnonzero(special.binom(k + j, j) * tails > _BY_CHANCE)
    return kept | np.isin(np.arange(len(kept)), excluded[: by_chance.max(initial=-1) + 1])


def reference_weights(
    sample: Block, weights: Floats, leverage_weights: Floats, guess: Guess, whiten: Array
) -> Floats:
    """The weights under which leverage is measured: `weights`, with most good leverage points restored.

    Rejecting the farthest rows shrinks the hat matrix of the rest, and the next rows then look far in turn.
    For skewed predictors that goes on until much of a sound table is gone. So only a few rows that agree
    with the fit stay out, and a few more for each far row that disagrees, which may be of the same group.

    A row agrees if it is within three standard errors of its prediction; `whiten` is that of the fit. None
    is restored where there are instruments: a row whose instruments alone are outlying agrees with any fit.
    """
    lost, allowed = 1 - leverage_weights, _FEW_ROWS + _FEW_SHARE * len(sample)
    if sample.z is not None or lost.sum() <= allowed:
        return weights
    variance = sample.squared_lengths(whiten).clip(max=LARGEST)
    studentised = replace(sample, residual_factors=1 / (1 + variance))
    agreeing = lost * studentised.weights(replace(guess, loss=window(sample.parts)))
    allowed += _PER_DISAGREEING * (lost.sum() - agreeing.sum())
    farthest_first = np.argsort(-variance)
    agreeing = agreeing[farthest_first]
    restored = weights.copy()
    restored[farthest_first] += np.clip(np.cumsum(agreeing) - allowed, 0, agreeing)
    return restored
