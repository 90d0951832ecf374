"""The result of a regression."""

import os
from dataclasses import dataclass

import numpy as np

from steadfit.core.data.block import Block
from steadfit.regression.results.fitted import SHOWN_ROWS, Fitted, Source
from steadfit.regression.results.saved import SavedModel
from steadfit.regression.results.summary import as_html, summarise
from steadfit.support.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Fitted):
    """A fitted regression. The intercept comes first, and per-row arrays have an entry for each input row.

    A dropped row has no weight and is no outlier; if it was incomplete, its residual is NaN. In a fit of
    Dask arrays the per-row arrays are Dask arrays too.
    """

    def summary(self, max_rows: int | None = SHOWN_ROWS) -> str:
        """The coefficients, then at most `max_rows` of the rejected rows with their reasons."""
        return summarise(self, max_rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON from which `steadfit.load` and `steadfit predict` predict. It holds no rows or code."""
        SavedModel.of(self).save(path)

    def _repr_html_(self) -> str:
        return as_html(self)


def fitted_source(fit: Fit) -> Source:
    """For work that reads the rows again. A fit keeps no copy of them, so see that they are as they were."""
    if not isinstance(fit, Fit):
        raise InputError(f"this needs the result of fit or fit_formula, not a {type(fit).__name__}")
    source, outcome = fit._source, fit._source.estimate.outcome
    then = fit.residuals if source.inputs.used is None else fit.residuals[source.inputs.used]

    def is_unchanged(block: Block) -> bool:
        now, before = block.residuals(outcome.state.guess.coef), then[block.first : block.first + len(block)]
        return np.array_equal(now, before) or bool(np.allclose(now, before, atol=1e3 * rounding))

    rounding = outcome.problem.rounding_error(outcome.state.guess.coef)
    if not all(outcome.problem.rows.map(is_unchanged)):
        raise InputError("the arrays of this fit have been changed since it was made. Fit them again")
    return source
