"""The subset search as the high-breakdown regressions use it: how many starts, and care for factors."""

import math
from dataclasses import replace

import numpy as np

from steadfit.core.block import Block, Guess
from steadfit.core.irls import irls
from steadfit.core.losses import Huber
from steadfit.core.problem import Problem
from steadfit.core.scales import mad
from steadfit.core.subsets import FINALISTS, GROUP_ROWS, GROUP_ROWS_PER_COLUMN, Subsets
from steadfit.core.types import Array, Floats
from steadfit.regression.m import from_least_squares

FEWEST_STARTS, MOST_STARTS = 50, 500
_CLEAN_SHARE, _MISS = 0.55, 1e-4  # the chance that no start is clean, where so few of the rows are
_WORK = 2e9  # multiplications, beyond which a wide table gets fewer starts
_NEARLY_MEDIAN = Huber(0.3)
_LEVEL_STEPS = 60


def half(block: Block) -> int:
    """The coverage h that gives the highest breakdown point."""
    return (len(block) + block.p + 1) // 2


def subsets_of(block: Block, h: int | None = None) -> Subsets:
    """The search for a block's regression. Instruments play no part in it."""
    table = block.without_instruments().table()
    return Subsets.of(table, given=block.p, h=h or half(block), is_regression=True)


def enough_starts(rows_in_start: int) -> int:
    needed = -math.log(_MISS) * _CLEAN_SHARE ** -min(rows_in_start, 20)
    return int(np.clip(needed, FEWEST_STARTS, MOST_STARTS))


def candidates(problem: Problem, subsets: Subsets, starts: int, finalists: int = FINALISTS) -> Floats:
    """The most promising fits to the problem's sample, not yet converged."""
    p = problem.sample.p
    affordable = max(2, int(_WORK / (p * p * max(GROUP_ROWS, GROUP_ROWS_PER_COLUMN * p))))
    random = np.random.default_rng(problem.seed)
    found = subsets.search(min(starts, affordable), random, finalists=min(finalists, affordable))
    if not problem.levels.any():
        return found
    # With many levels every random start takes an outlier for some level, and concentration keeps it.
    plain = _without_instruments(problem.roughly())
    monotone = from_least_squares(plain, Huber(), mad).guess.coef
    settled = (settle_levels(problem, coef) for coef in (subsets.coefficients(found[0]), monotone))
    return np.concatenate([*map(subsets.from_coefficients, settled), found])


def settle_levels(problem: Problem, coef: Array) -> Array:
    """Hold the continuous coefficients, and put each factor level at about the median of its rows."""
    sample = problem.sample.without_instruments()
    free = (problem.levels | problem.indicators)[: sample.p]
    levels = replace(sample.with_columns(free), y=sample.residuals(np.where(free, 0, coef)))
    if levels.centre is not None:
        levels = replace(levels, centre=np.append(levels.centre[:-1], 0))
    part = replace(problem.roughly().on(levels), spread=problem.spread[: sample.p + 1][np.append(free, True)])
    settled = coef.copy()
    settled[free] = irls(
        part, Guess(coef[free], _NEARLY_MEDIAN), rescale=mad, max_steps=_LEVEL_STEPS
    ).guess.coef
    return settled


def _without_instruments(problem: Problem) -> Problem:
    return problem.on(problem.sample.without_instruments())
