"""The subset search as the high-breakdown regressions use it, on a problem's sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.leverage.hat import hat_matrices
from steadfit.core.losses import Huber
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import Problem
from steadfit.core.solver.scales import S_LOSS, mad
from steadfit.core.solver.solve import solve_plainly
from steadfit.core.solver.subsets import (
    EARLY_STEPS,
    GROUP_ROWS,
    GROUP_ROWS_PER_COLUMN,
    M_SCALE,
    STARTS,
    Subsets,
    covered_rows,
)
from steadfit.covariance.central import central_rows
from steadfit.regression.methods.m import from_least_squares
from steadfit.support.types import Array, Floats, Mask

FEWEST_STARTS = 50
NEAR = 0.9876  # the share of clean rows that count as near a fit: 2.5 standard deviations

_CLEAN_SHARE, _MISS = 0.55, 1e-4  # the chance that no start is clean, where so few of the rows are
_WORK = 2e9  # multiplications, beyond which a wide table gets fewer starts
_QUICK_ROWS, _QUICK_ROWS_PER_COEFFICIENT = 1_500, 100
_FINALISTS, _REFINING_STEPS = 3, 10
_FEW_OUTLYING = 0.08  # random starts miss so small a share of rows without help
_ROWS_PER_COLUMN = 3  # the fewest from which robust distances can be estimated
_NEARLY_MEDIAN = Huber(0.3)
_LEVEL_STEPS = 60
_FREE = 1e-12
_KINDS = ("continuous", "indicators", "levels", "spread")  # a problem's facts about each column
_BULK, _BULK_ROUNDS, _FEW_JOINING = 0.999, 20, 0.002
_OUTSIDE = 1e-12  # not quite zero, so that a factor level always has rows to set it


@dataclass(frozen=True)
class Found:
    """A fit with its S-scale."""

    coef: Array
    scale: float


@dataclass(frozen=True)
class Central:
    """The rows whose predictors are not outlying, and a high-breakdown fit to them alone."""

    rows: Mask
    problem: Problem
    found: Found


def searchable(problem: Problem) -> Problem:
    """The problem on its sample. Instruments play no part in a search."""
    sample, columns = problem.sample.without_instruments(), slice(problem.sample.p + 1)
    kinds = {name: getattr(problem, name)[columns] for name in _KINDS}
    return replace(problem.roughly().on(sample), **kinds)


def subsets_of(block: Block, h: int | None = None) -> Subsets:
    return Subsets.of(
        block.table(), given=block.p, h=h or covered_rows(len(block), block.p), is_regression=True
    )


def candidates(
    problem: Problem, subsets: Subsets, starts: int, finalists: int, hints: Sequence[Array]
) -> Floats:
    """The most promising fits, not yet converged, with the hinted coefficients among them.

    With no random `starts`, least squares is the start.
    """
    p = problem.sample.p
    affordable = max(2, int(_WORK / (p * p * max(GROUP_ROWS, GROUP_ROWS_PER_COLUMN * p))))
    random = np.random.default_rng(problem.seed)
    if starts:
        found = subsets.search(min(starts, affordable), random, finalists=min(finalists, affordable))
    else:
        found = subsets.improve(subsets.fitted_to([np.ones(subsets.n, bool)]), EARLY_STEPS)[0]
    # With many levels every start takes an outlier for one, and concentration keeps it.
    if problem.levels.any():
        monotone = from_least_squares(problem, Huber(), mad).guess.coef
        hints = [*hints, *(_settle_levels(problem, c) for c in (subsets.coefficients(found[0]), monotone))]
    return np.concatenate([*map(subsets.from_coefficients, hints), found])


def quick_fit(
    problem: Problem, hints: Sequence[Array] = (), most_starts: int = STARTS, finalists: int = _FINALISTS
) -> Found:
    """Trimmed fits from as few starts as are safe, ranked by their S-scale.

    That scale reflects how many rows a fit explains as well as how closely.
    """
    sample, size = problem.sample, max(_QUICK_ROWS, _QUICK_ROWS_PER_COEFFICIENT * problem.sample.p)
    if len(sample) > size and not problem.levels.any():
        sample = sample.take(
            np.sort(np.random.default_rng(problem.seed).choice(len(sample), size, replace=False))
        )
    needed = -math.log(_MISS) * _CLEAN_SHARE ** -min(sample.p, 20)
    subsets, starts = subsets_of(sample), int(np.clip(needed, FEWEST_STARTS, most_starts))
    starts, steps = (0, EARLY_STEPS) if subsets.is_wide else (starts, _REFINING_STEPS)
    return least_s_scales(subsets, candidates(problem, subsets, starts, finalists, hints), steps)[0]


def least_s_scales(subsets: Subsets, found: Floats, steps: int) -> list[Found]:
    """The distinct candidates after steps towards an S-estimate, best first."""
    smooth = replace(subsets, measure=M_SCALE)
    found, scores = smooth.improve(smooth.best(found, steps, len(found)), 0)
    c = S_LOSS[subsets.is_complex].c
    return [
        Found(subsets.coefficients(one), math.sqrt(subsets.spread(score)) / c)
        for one, score in zip(found, scores, strict=True)
    ]


def central_predictors(problem: Problem) -> Mask:
    """The sample's rows whose continuous predictors lie in the bulk, by robust distance."""
    sample, p = problem.sample, problem.sample.p
    continuous = problem.continuous[:p]
    if not continuous.any() or len(sample) < _ROWS_PER_COLUMN * (continuous.sum() + 1):
        return np.ones(len(sample), bool)
    columns = replace(sample.without_instruments().with_columns(continuous), prior=None).table()
    columns = np.ascontiguousarray(columns[:, sample.intercept : -1])
    return central_rows(columns, about_zero=not problem.indicators[:p].any(), seed=problem.seed)


def central_instruments(problem: Problem) -> Mask:
    """The same for the instruments."""
    p = problem.sample.p
    order = np.append(np.arange(p + 1, problem.sample.width), p)
    kinds = {name: getattr(problem, name)[order] for name in _KINDS}
    return central_predictors(replace(problem.on(problem.sample.instruments_as_predictors()), **kinds))


def bulk(problem: Problem) -> Floats:
    """1 for the sample's central rows, and for all that join them as their ellipsoid is fitted again."""
    sample = problem.sample
    inside = np.maximum(central_predictors(problem), _OUTSIDE)
    for _ in range(_BULK_ROUNDS):
        near = np.ones(len(sample), bool)
        for hat in hat_matrices(problem, inside):
            near &= hat.potential(sample, inside) <= hat.cutoff(_BULK, sample.parts)
        before, inside = inside, np.maximum(near, _OUTSIDE)
        if np.mean(inside != before) <= _FEW_JOINING:
            break
    return np.asarray(inside)


def central_fit(problem: Problem, rows: Mask | None = None) -> Central | None:
    """None where too few rows are outlying to mislead a search.

    A tight cluster of bad leverage points nearly ties the trimmed objective, and in many dimensions it gets
    into every random start. Robust distances see it at once. Among the other rows only responses can be
    outlying, and concentration steps shed those from almost any start.
    """
    sample, rows = problem.sample, central_predictors(problem) if rows is None else rows
    if rows.mean() < 1 - _FEW_OUTLYING:
        rows = rows | in_lost_levels(problem, sample, rows)
    if rows.mean() >= 1 - _FEW_OUTLYING or rows.sum() <= 2 * sample.p:
        return None
    inner = problem.on(sample.take(rows))
    return Central(rows, inner, quick_fit(inner, most_starts=FEWEST_STARTS))


def in_lost_levels(problem: Problem, block: Block, rows: Mask) -> Mask:
    """The rows that have a factor level, or any other direction, which the chosen rows lack."""
    return rows_along(block, lost_directions(problem, block, rows))


def lost_directions(problem: Problem, block: Block, rows: Mask) -> Array:
    """Columns that span the directions which the chosen rows leave undetermined."""
    chosen = replace(block.without_instruments(), leverage_weights=rows.astype(float))
    free = solve_plainly(chosen).undetermined
    return free / problem.units if free.size else free


def rows_along(block: Block, directions: Array) -> Mask:
    return block.squared_lengths(directions) > _FREE if directions.size else np.zeros(len(block), bool)


def hints_of(central: Central | None) -> list[Array]:
    return [] if central is None else [central.found.coef]


def _settle_levels(problem: Problem, coef: Array) -> Array:
    """Hold the continuous coefficients, and put each factor level at about the median of its rows."""
    sample = problem.sample
    free = (problem.levels | problem.indicators)[: sample.p]
    levels = replace(sample.with_columns(free), y=sample.residuals(np.where(free, 0, coef)))
    if levels.centre is not None:
        levels = replace(levels, centre=np.append(levels.centre[:-1], 0))
    part = replace(problem.on(levels), spread=problem.spread[: sample.p + 1][np.append(free, True)])
    state = irls(part, Guess(coef[free], _NEARLY_MEDIAN), rescale=mad, max_steps=_LEVEL_STEPS)
    settled = coef.copy()
    settled[free] = state.guess.coef
    return settled
