"""What a regression found, and the inference that follows from it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from scipy import special

from steadfit.core.data.block import Block
from steadfit.regression.inference import goodness, wald
from steadfit.regression.inference.error_distribution import ErrorDistribution, error_distribution
from steadfit.regression.inference.estimability import Collinearity
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inference.prediction import PredictionRule
from steadfit.regression.inference.small_sample import SmallSample
from steadfit.regression.inference.wald import Anova, Term, anova
from steadfit.regression.inputs.checks import Inputs
from steadfit.regression.methods.method import Method
from steadfit.regression.results.partitioned import Partitioned, is_lazy
from steadfit.regression.results.per_row import REASONS, Rejections, RowResults, reasons
from steadfit.support import arrays
from steadfit.support.checks import check_between
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import listed

SHOWN_ROWS = 20


@dataclass(frozen=True)
class Source:
    """What a fit was made from. Its arrays may be the user's own, not copies."""

    settings: Method
    given: Inputs | Partitioned
    estimate: Estimate
    rejections: Rejections  # with at most SHOWN_ROWS rows
    own_sample: Block | None  # see `prediction.rows_to_keep`
    collinearity: Collinearity | None = None  # as in `PredictionRule`

    @property
    def sample(self) -> Block:
        """Rows as they were fitted, whatever has become of the user's arrays."""
        return self.estimate.outcome.problem.sample if self.own_sample is None else self.own_sample

    @cached_property
    def error_distribution(self) -> ErrorDistribution | None:
        return error_distribution(self.estimate, self.sample)

    @property
    def small_sample(self) -> SmallSample:
        return SmallSample(self.estimate, self.sample)

    @cached_property
    def references(self) -> Floats | None:
        """See `SmallSample.of_coefficients`."""
        return self.small_sample.of_coefficients()

    def rule(self, *, with_distribution: bool = False) -> PredictionRule:
        """Only a prediction interval needs the distribution of the errors, which takes time to find."""
        distribution = self.error_distribution if with_distribution else None
        rule = PredictionRule.of(self.given, self.estimate, distribution)
        return replace(rule, collinearity=self.collinearity)

    @property
    def inputs(self) -> Inputs:
        if isinstance(self.given, Partitioned):
            raise InputError(
                "this needs the rows in memory, and the fit is of Dask arrays; fit a sample of them"
            )
        return self.given


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """The numbers of a `Fit`, without its ways of showing them."""

    method: str
    names: tuple[str, ...]
    coef: Array  # 0 for an aliased column
    cov: Array  # for complex data E[d d^H]; the variance is NaN if aliased and infinite if unknown
    scale: float  # the errors' standard deviation; for complex data, that of each part
    dof: float  # of the t distribution behind p-values and intervals; with groups or HAC each has its own
    converged: bool
    iterations: int
    n: int  # rows that were not dropped; with frequency weights, their sum
    fitted: Array
    residuals: Array
    weights: Floats  # residual_weights * leverage_weights; prior weights are no part of it
    residual_weights: Floats
    leverage_weights: Floats
    leverage: Floats  # the hat diagonal of the final weighted problem, so 0 for a row with no weight
    outliers: Mask  # the rejected rows: those with a weight under 0.1
    dropped: Mask
    labels: Array | None
    aliased: tuple[str, ...]
    notes: tuple[str, ...]
    details: Any
    alternatives: tuple[Self, ...] = field(default=(), kw_only=True)  # other fits that the data support
    _source: Source = field(kw_only=True)

    def __post_init__(self) -> None:
        arrays.freeze(self)

    @property
    def family(self) -> str | None:
        """None for a linear model."""
        family = self._source.given.description.family
        return family.name if family else None

    @property
    def weight_type(self) -> str | None:
        """As it was given. The summary says what weights without a type were taken for."""
        return self._source.given.description.weight_type

    @property
    def link(self) -> str | None:
        """One of "logit", "probit", "cloglog" or "log"; None for a linear model."""
        family = self._source.given.description.family
        return family.link_name if family else None

    @property
    def stderr(self) -> Floats:
        """For complex data, the root of the complex variance: the 95% circle has 1.73 times this radius."""
        return np.asarray(np.sqrt(np.maximum(self.cov.diagonal().real, 0)))

    @property
    def pvalues(self) -> Floats:
        """Two-sided, for each coefficient being zero."""
        parts = self._source.given.block.parts
        ratios = np.minimum(np.abs(self.coef) / np.maximum(self.stderr, 1e-150), 1e150)
        factors, dof = self._references
        return np.asarray(special.fdtrc(parts, parts * np.minimum(dof, wald.MOST_DOF), factors * ratios**2))

    @property
    def reasons(self) -> Array:
        """Why each row was rejected: "residual", "leverage" or "both"; "" if it was not."""
        columns: Any = self.outliers, self.residual_weights, self.leverage_weights
        if is_lazy(self.outliers):
            return cast(Array, columns[0].map_blocks(reasons, *columns[1:], dtype=REASONS.dtype))
        return reasons(*columns)

    @property
    def r_squared(self) -> float:
        """The share of the response's variance that the fit explains, among the rows as it weighs them."""
        if self.family:
            return float(self.details._r_squared)
        return goodness.r_squared(self._source.estimate)

    @property
    def residual_quantiles(self) -> Floats:
        """The least residual, the three quartiles and the greatest; for complex data, of the moduli."""
        if is_lazy(self.residuals):
            return goodness.quartiles_of_rows(self._source.estimate)
        if self.weight_type in ("frequency", "sampling"):
            inputs = self._source.inputs
            residuals = self.residuals if inputs.used is None else self.residuals[inputs.used]
            return goodness.quartiles(residuals, inputs.block.multiplicity)
        return goodness.quartiles(self.residuals[~self.dropped])

    def conf_int(self, level: float = 0.95) -> Array:
        """(p, 2) lower and upper limits. For complex data they hold for each part on its own."""
        check_between("level", level, 0, 1)
        factors, dof = self._references
        return wald.interval(self.coef, self.stderr**2 / factors, dof, level)

    def predict(self, X: Any, *, offset: Any = None, scale: str = "response") -> Array:
        """The fitted values of new rows, given as the rows of the fit were. An incomplete row gives NaN.

        So does, with a warning, one that is not estimable, as in an empty cell of an interaction.

        offset: the new rows', if the fit had one that its formula does not give.
        scale: with a family, "response" for the mean, or "link" for the linear predictor.
        """
        return self._source.rule().predict(X, offset, scale)

    def predict_interval(
        self,
        X: Any,
        level: float = 0.95,
        *,
        kind: str = "prediction",
        weights: Any = None,
        offset: Any = None,
        scale: str = "response",
    ) -> Array:
        """(n, 2) limits for new rows. For complex data they hold for each part on its own.

        kind: "prediction" for a new response that is no gross error, or "confidence" for its fitted value.
        weights: the new rows' prior weights. A prediction interval needs them if the fit had precisions.
        offset, scale: as for `predict`. A binomial fit, and the scale "link", give confidence limits alone.
        """
        return self._source.rule(with_distribution=kind == "prediction").interval(
            X, level, kind, weights, offset, scale
        )

    def wald(self, hypothesis: Any, value: Any = 0) -> wald.WaldTest:
        """Test several coefficients at once.

        hypothesis: names of coefficients, where a factor's name stands for all its levels; or a matrix R.
        value: what those coefficients, or `R @ coef`, are supposed to be.
        """
        return wald.wald(self._source.small_sample, self.names, hypothesis, value)

    def anova(self) -> Anova:
        """Test each term of the formula, or each column of X, given all terms that do not contain it."""
        return anova(self._source.small_sample, self._terms())

    def __repr__(self) -> str:
        coef = listed([f"{name}={value:.5g}" for name, value in zip(self.names, self.coef, strict=True)])
        return f"Fit({self.method}: {coef}; {self._source.rejections.total:,} of {self.n:,} rows rejected)"

    @property
    def _references(self) -> Floats:
        """(2, p): the factor of each coefficient's squared t statistic, and its degrees of freedom."""
        own = self._source.references
        return np.tile([[1.0], [self.dof]], len(self.coef)) if own is None else own

    def _rejections(self, most: int | None) -> Rejections:
        given, known = self._source.given, self._source.rejections
        if len(known.rows) >= min(known.total, self.n if most is None else most):
            return Rejections.join([known], most)
        if isinstance(given, Partitioned):
            return given.rejections(self._source.estimate, most)
        row_results = RowResults(*(getattr(self, one.name) for one in fields(RowResults)))
        return Rejections.of(given, row_results, self.scale, most)

    def _in_stderrs(self, changes: Array) -> Array:
        """Changes of the coefficients. One that has no standard error counts as 0."""
        return np.asarray(changes / np.where(self.stderr > 0, self.stderr, np.inf))

    def _terms(self) -> tuple[Term, ...]:
        """One for each coefficient."""
        given = self._source.given
        return ((),) * given.block.intercept + given.description.terms
