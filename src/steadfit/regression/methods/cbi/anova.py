"""Section 5.6: the robust analysis of variance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from steadfit.core.covariances.classical import LEAST_SLOPE, Errors
from steadfit.core.data.block import Block
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Floats


@dataclass(frozen=True)
class Anova:
    """Sums of squares are weighted. The tests use `v2_weighted`, on `df_error` degrees of freedom."""

    effective_n: float  # the sum of the weights
    df_model: int
    df_error: float
    ss_model: float
    ss_error: float
    ss_total: float
    v2: float  # Birch's robust mean square, which outliers inflate
    v2_weighted: float  # the chapter's v_w^2
    f: float
    pvalue: float
    r_squared: float


def analyse(problem: Problem, state: State, scale: float) -> Anova:
    """`scale` is the final MAD, which is not the one that gave the weights."""
    guess, n, p = state.guess, problem.rows.n, problem.sample.p
    about_mean = bool(problem.indicators[:p].any())

    def sums(block: Block) -> Floats:
        weights, u = block.weights(guess), block.standardised(replace(guess, scale=scale or guess.scale))
        precisions = weights if block.prior is None else weights * block.prior
        y = np.where(weights > 0, block.y - (0 if block.centre is None else block.centre[p]), 0)
        psi, slopes = guess.loss.psi(u), guess.loss.slope(u)
        return np.array(
            [weights.sum(), psi @ psi, slopes.sum(), precisions.sum(), precisions @ y, precisions @ y**2]
        )

    effective, power, slope, precision, total, squares = np.sum(problem.rows.map(sums), axis=0).tolist()
    spread = scale**2 * power / max(slope, LEAST_SLOPE * effective) ** 2  # the chapter omits this square
    df_model, df_error = p - about_mean, max(effective - p, 1.0)
    v2, v2_weighted = n**2 / (n - p) * spread, effective**2 / df_error * spread
    ss_total, ss_error = squares - about_mean * total**2 / precision, state.solution.power if scale else 0.0
    ss_model = max(ss_total - ss_error, 0.0) if df_model else 0.0
    f = 0.0 if not ss_model else ss_model / df_model / v2_weighted if v2_weighted else np.inf
    pvalue = float(special.fdtrc(max(df_model, 1), df_error, f))
    r_squared = ss_model / ss_total if ss_model else 0.0
    return Anova(
        effective, df_model, df_error, ss_model, ss_error, ss_total, v2, v2_weighted, f, pvalue, r_squared
    )


def errors(anova: Anova, _: Problem, state: State) -> Errors:
    return Errors("robust analysis of variance", anova.v2_weighted * state.solution.inverse, anova.df_error)
