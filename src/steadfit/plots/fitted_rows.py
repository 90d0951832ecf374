"""A fit's rows as its plots show them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadfit.diagnostics.quantile_residuals import link_deviation, quantile_residuals
from steadfit.formula.predictors import Predictor, predictors
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.types import Array, Floats, Indices, Mask

MOST_PANELS = 12


@dataclass(frozen=True)
class FittedRows:
    """The rows of a fit that were not dropped, and the predictors that its columns stand for."""

    fit: Fit
    rows: Indices
    x: Array
    y: Array  # with any offset left in; a count of successes as a share of its trials
    offset: Floats | None
    rejected: Mask
    response: str
    predictors: list[Predictor]

    @classmethod
    def of(cls, fit: Fit) -> "FittedRows":
        inputs = fitted_source(fit).inputs
        rows = np.flatnonzero(~fit.dropped)
        x = inputs.x if len(rows) == len(inputs.x) else inputs.x[rows]
        y = inputs.y[rows] if inputs.taken_off is None else (inputs.y + inputs.taken_off)[rows]
        offset = None if inputs.offset is None else inputs.offset[rows]
        response = (inputs.description.response or "y") + " / trials" * (inputs.block.trials is not None)
        return cls(fit, rows, x, y, offset, fit.outliers[rows], response, predictors(inputs.description, x))

    @property
    def panels(self) -> list[Predictor]:
        """A factor that gives another predictor a line for each level is seen there."""
        crossed = {one.by.name for one in self.predictors if one.by}
        return [one for one in self.predictors if one.name not in crossed]

    @property
    def is_on_link_scale(self) -> bool:
        """A family's response is shown as it is only where there is nothing to adjust it for."""
        is_whole = all(len(one.columns) == self.x.shape[1] for one in self.panels) and self.offset is None
        return bool(self.fit.family) and not is_whole

    def effect(self, columns: tuple[int, ...] | Indices) -> Array:
        """What these columns of X add to each fitted value, or to a family's linear predictor."""
        slopes = self.fit.coef[len(self.fit.coef) - self.x.shape[1] :]
        return np.asarray(self.x[:, list(columns)] @ slopes[list(columns)])

    @property
    def linear(self) -> Array:
        """The linear predictor."""
        return np.asarray(self._intercept + self._known(np.arange(self.x.shape[1])))

    def partial(self, one: Predictor) -> tuple[Array, Array]:
        """The points and the fit, with the other predictors and the offset held at their median."""
        others = self._known(np.setdiff1d(np.arange(self.x.shape[1]), one.columns))
        typical = np.median(others[~self.rejected].real)
        line = self.effect(one.columns) + (self._intercept + typical)
        if (family := self.fit._source.inputs.description.family) is None:
            return self.y - (others - typical), line
        return (line + self._scatter, line) if self.is_on_link_scale else (self.y, family.mean(line))

    def strongest(self) -> list[Predictor]:
        """Those whose effects vary most over the kept rows, in the model's order."""
        if len(panels := self.panels) <= MOST_PANELS:
            return panels
        effects = (self.effect(one.columns)[~self.rejected] for one in panels)
        spreads = [np.mean(np.abs(effect - np.median(effect.real))) for effect in effects]
        return [panels[k] for k in np.sort(np.argsort(spreads)[-MOST_PANELS:])]

    @property
    def _intercept(self) -> complex:
        return self.fit.coef[0] if len(self.fit.coef) > self.x.shape[1] else 0

    def _known(self, columns: Indices) -> Array:
        return self.effect(columns) if self.offset is None else self.effect(columns) + self.offset

    @cached_property
    def _scatter(self) -> Floats:
        """Working residuals would put any zero count within 1 of the fit, and a rare event off the page."""
        return np.asarray(link_deviation(self.fit) * quantile_residuals(self.fit)[self.rows])
