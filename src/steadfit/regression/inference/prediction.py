"""The rule that takes new rows to predictions. A `Fit` and a loaded model both predict through it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Binomial
from steadfit.regression.inference import family_limits as of_family
from steadfit.regression.inference import wald
from steadfit.regression.inference.error_distribution import ErrorDistribution
from steadfit.regression.inference.estimability import Collinearity
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inputs.checks import Given
from steadfit.regression.inputs.description import Description
from steadfit.support import arrays
from steadfit.support.checks import check_between
from steadfit.support.errors import InputError, check_choice, warn
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import counted, listed

_SCALES = ("response", "link")


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictionRule:
    """It holds no rows. There are p coefficients, of which k are not aliased."""

    description: Description
    has_names: bool  # whether a frame's columns are matched by name
    intercept: bool
    has_weights: bool
    has_offset: bool
    coef: Array  # (p,)
    aliased: Mask
    undetermined: Mask
    centre: Array  # (k,)
    centred_cov: Array  # (k, k), of the coefficients of the columns less their centres
    scale: float
    dof: float
    error_distribution: ErrorDistribution | None  # None for the t distribution
    collinearity: Collinearity | None = None  # None if nothing is aliased, and in the models of 0.1 and 0.2

    @classmethod
    def of(cls, given: Given, estimate: Estimate, error_distribution: ErrorDistribution | None) -> Self:
        sample = estimate.outcome.problem.sample
        centre = np.zeros(sample.p, estimate.coef.dtype)
        if sample.centre is not None:
            centre[1:] = sample.centre[1 : sample.p]
        family = (
            of_family.predictive(sample.family, estimate.scale**2)
            if isinstance(sample, FamilyBlock)
            else None
        )
        return cls(
            description=replace(given.description, labels=None, family=family),
            has_names=given.has_names,
            intercept=given.block.intercept,
            has_weights=given.block.prior is not None,
            has_offset=given.block.offset is not None,
            coef=estimate.coef,
            aliased=estimate.aliased,
            undetermined=estimate.undetermined,
            centre=centre,
            centred_cov=estimate.centred_cov,
            scale=estimate.scale,
            dof=estimate.dof,
            error_distribution=error_distribution,
        )

    def predict(self, X: Any, offset: Any, scale: str = "response") -> Array:
        check_choice("scale", scale, _SCALES)
        design, family = self._design(X), self.description.family
        linear = np.asarray(design @ self.coef + self._offsets(X, offset, len(design)))
        return family.mean(linear) if family and scale == "response" else linear

    def interval(
        self, X: Any, level: float, kind: str, weights: Any, offset: Any, scale: str = "response"
    ) -> Array:
        """(n, 2) limits."""
        check_between("level", level, 0, 1)
        check_choice("kind", kind, ("prediction", "confidence"))
        check_choice("scale", scale, _SCALES)
        design = self._design(X)
        known = np.reshape(self._offsets(X, offset, len(design)), (-1, 1))
        fitted, variance = design @ self.coef, self._variance(design)
        if unknown := int(np.isinf(variance).sum()):
            warn(f"{counted(unknown, 'row')} got no limits, for want of some coefficient's standard error.")
        if family := self.description.family:
            if kind == "prediction" and scale == "response" and not isinstance(family, Binomial):
                prior = np.ones(1) if family.least_dispersion else self._prior(weights, len(design))
                return of_family.limits(family, fitted + known[:, 0], variance, prior, level)
            linear = wald.interval(fitted, variance, self.dof, level) + known
            return family.mean(linear) if scale == "response" else linear
        if kind == "prediction":
            prior = self._prior(weights, len(design))
            if self.error_distribution:
                return np.asarray(
                    self.error_distribution.interval(design, fitted, variance, prior, level) + known
                )
            variance += (2 if self.coef.dtype.kind == "c" else 1) * self.scale**2 / prior
        return np.asarray(wald.interval(fitted, variance, self.dof, level) + known)

    def _design(self, X: Any) -> Array:
        """New rows as a matrix with a column for each coefficient. One that is not estimable is NaN."""
        design = self._matrix(X)
        if self.collinearity is None:
            return design
        broken = self.collinearity.misses(design) > 0
        if (rows := broken.any(axis=1)).any():
            names = np.array([*["Intercept"] * self.intercept, *(self.description.names or ())])
            warn(
                f"No prediction for {counted(int(rows.sum()), 'row')} (the first is number "
                f"{rows.argmax() + 1:,}): not estimable. In the fitted rows "
                f"{listed(names[self.aliased][broken.any(axis=0)].tolist())} was collinear with the other "
                "columns, and here it is not, as in an empty cell of an interaction."
            )
            design[rows] = np.nan
        return design

    def incomplete(self, X: Any, offset: Any) -> Mask:
        """The new rows that lack a value."""
        design = self._matrix(X)
        return np.asarray(np.isnan(design).any(axis=1) | np.isnan(self._offsets(X, offset, len(design))))

    def _matrix(self, X: Any) -> Array:
        encode, names = self.description.encode, self.description.names or ()
        x = arrays.new_rows(encode(X) if encode else X, names, by_name=self.has_names)
        return np.hstack([np.ones((len(x), int(self.intercept))), x])

    def _variance(self, design: Array) -> Floats:
        """Of the fitted values. Centred rows lose no digits. Infinite if it rests on an unknown error."""
        rows = design[:, ~self.aliased] - self.centre
        variance = np.einsum("ij,ij->i", rows @ self.centred_cov, rows.conj()).real
        is_unknown = np.any(design[:, self.undetermined] != 0, axis=1) & ~np.isnan(variance)
        return np.asarray(np.where(is_unknown, np.inf, np.maximum(variance, 0)))

    def _offsets(self, X: Any, offset: Any, count: int) -> Array | float:
        """Those of `count` new rows: as given, or else from the rows themselves."""
        encode = self.description.encode_offset
        if not self.has_offset:
            if offset is not None:
                raise InputError("the fit had no offset, so new rows take none")
            return 0.0
        if offset is None and encode is None:
            raise InputError("the fit had an offset, so a prediction needs the new rows' offset")
        values = arrays.as_vector(encode(X) if offset is None and encode else np.atleast_1d(offset), "offset")
        if len(values) not in (1, count):
            raise InputError("offset must be one number, or one for each new row")
        return arrays.real(values, "offset")

    def _prior(self, weights: Any, count: int) -> Floats:
        if weights is None and self.has_weights:
            raise InputError(
                "the fit had prior weights, so a prediction interval needs the new rows' weights"
            )
        prior = arrays.real(
            arrays.as_vector(np.atleast_1d(1 if weights is None else weights), "weights"), "weights"
        )
        if len(prior) not in (1, count) or not np.all(prior > 0):
            raise InputError("weights must be one positive number, or one for each new row")
        return prior
