"""What a generalised linear fit adds to a linear one's results."""

from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.losses import Huber
from steadfit.regression.glm.dispersion import pearson_squares
from steadfit.regression.glm.totals import totals
from steadfit.regression.methods.method import Outcome
from steadfit.support.types import Floats
from steadfit.support.words import Table, number

_LARGEST = 700.0  # logarithm


@dataclass(frozen=True)
class FamilyDetails:
    """Over the rows that were not rejected, except the totals."""

    dispersion: float  # Pearson's: 1 without overdispersion, and for a yes/no response
    tuning: float | None  # the Pearson residual from which weights fall; None but for "huber"
    _r_squared: float  # Efron's (1978)
    _ratios: str
    observed_total: float | None = None  # None in a fit that 0.2 stored
    fitted_total: float | None = None

    @classmethod
    def of(cls, outcome: Outcome) -> "FamilyDetails":
        problem, guess = outcome.problem, outcome.state.guess
        sample = cast(FamilyBlock, problem.sample)
        sums = problem.rows.map(partial(_sums, guess, float(np.median(sample.y))))
        count, pearson, prior, weight, first, second, residual = np.sum(sums, axis=0)
        total = second - first**2 / max(weight, np.finfo(float).tiny)
        return cls(
            1.0
            if sample.is_yes_or_no or problem.size == sample.p
            else float(pearson / prior * count / max(count - sample.p, 1)),
            guess.loss.c if isinstance(guess.loss, Huber) else None,
            float(1 - residual / total) if total > 0 else float("nan"),
            sample.family.ratios,
            *totals(outcome),
        )

    def _tables(self, fit: Any, max_rows: int | None) -> list[Table]:
        cells = [["", "ratio", "95% from", "to"]]
        ratios = np.exp(np.column_stack([fit.coef, fit.conf_int()]).clip(-_LARGEST, _LARGEST))
        slopes = zip(fit._terms(), fit.names, ratios, np.isfinite(fit.stderr), strict=True)
        cells += [[name, *map(number, row)] for term, name, row, is_known in slopes if term and is_known]
        return (
            [Table(f"{self._ratios}, for one unit more of each predictor", cells)]
            if cells[1:] and self._ratios
            else []
        )


def _sums(guess: Guess, centre: float, block: Block) -> Floats:
    rows = cast(FamilyBlock, block)
    mean, kept = rows.means(guess.coef), ~rows.rejected(guess)
    counted = kept * rows.represented
    prior = counted * (1.0 if rows.prior is None else rows.prior)
    shares = prior if rows.family.least_dispersion else counted  # a gamma row's residual has its weight in it
    squares = pearson_squares(rows, mean) * shares
    weights, y = prior * rows.counts, np.where(kept, rows.y - centre, 0)
    residuals = np.where(kept, rows.y - mean, 0)
    return np.array(
        [
            counted.sum(),
            squares.sum(),
            shares.sum(),
            weights.sum(),
            weights @ y,
            weights @ y**2,
            weights @ residuals**2,
        ]
    )
