"""The rows of a generalised linear model, which each step of IRLS turns into those of a linear one.

The equations are Cantoni and Ronchetti's (2001, J. Am. Stat. Assoc. 96, 1022):

    sum  v (h - E h) x slope / variance = 0,    h = y - mean, clipped at c standard deviations,

where v is a row's leverage weight times its prior weight. With no clipping they are those of the likelihood.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.glm.distributions import Clipped
from steadfit.core.glm.families import Binomial, Family
from steadfit.core.losses import Huber, Loss, Square
from steadfit.support.types import Array, Floats, Mask

_AT_LIMIT = 1e-12  # the residual of a row that is predicted perfectly, and can pull no further
_TINY = 1e-200


@dataclass(frozen=True)
class Scores:
    """A row adds `score * x` to the equations."""

    score: Floats
    weight: Floats  # stands in for minus its derivative by the linear predictor
    variance: Floats  # of the score under the model


@dataclass(frozen=True, kw_only=True)
class FamilyBlock(Block):
    """Its y is not centred, and a guess's scale plays no part."""

    family: Family
    gross: Mask | None = None  # rows that are too improbable to count

    is_linear = False
    _per_row = (*Block._per_row, "gross")

    @classmethod
    def of(cls, family: Family, block: Block) -> Self:
        parts = {one.name: getattr(block, one.name) for one in fields(Block)}
        if block.centre is not None:
            parts["centre"] = np.append(block.centre[:-1], 0)
        return cls(**parts, family=family)

    @property
    def counts(self) -> Floats | float:
        """The trials in each row."""
        return 1.0 if self.trials is None else self.trials

    @property
    def is_yes_or_no(self) -> bool:
        return isinstance(self.family, Binomial) and (self.trials is None or self.trials.max() == 1)

    @property
    def is_counted(self) -> Mask:
        """The rows that are neither gross errors nor excluded for their predictors."""
        counted = self.rejecting_weights > 0
        return counted if self.gross is None else counted & ~self.gross

    def linear(self, coef: Array) -> Floats:
        """The linear predictor."""
        known = self.product(coef)
        return known if self.offset is None else known + self.offset

    def means(self, coef: Array) -> Floats:
        return self.family.mean(self.linear(coef))

    def residuals(self, coef: Array) -> Array:
        return self.y - self.means(coef)

    def dispersions(self, mean: Floats) -> Floats | float:
        """With a free dispersion, a prior weight is a precision. A count's only multiplies its equation."""
        dispersion = self.family.dispersion(mean, self.counts)
        return dispersion if self.prior is None or self.family.least_dispersion else dispersion / self.prior

    def deviations(self, mean: Floats) -> Floats:
        """The standard deviations of y."""
        return np.sqrt(self.family.variance(mean)) * np.sqrt(self.dispersions(mean) / self.counts)

    def sizes(self, coef: Array) -> Floats:
        """Of the Pearson residuals, with the family's dispersion."""
        mean = self.means(coef)
        return np.asarray(np.abs(self.y - mean) / self.deviations(mean))

    def standardised(self, guess: Guess) -> Floats:
        sizes = np.minimum(self.sizes(guess.coef), 1e150)
        return sizes if self.gross is None else np.where(self.gross, 1e150, sizes)

    def residual_weights(self, guess: Guess) -> Floats:
        weights = np.ones(len(self)) if isinstance(guess.loss, Square) else super().residual_weights(guess)
        return weights if self.gross is None else weights * ~self.gross

    def clipped(self, mean: Floats, reach: Floats) -> Clipped:
        """In the units of y."""
        distribution = self.family.distribution(mean, self.counts, self.dispersions(mean))
        if self.trials is None:
            return distribution.clipped(reach)
        found = distribution.clipped(reach * self.trials)
        return Clipped(found.mean / self.trials, found.slope, found.square / self.trials**2)

    def scores(self, linear: Floats, loss: Loss) -> Scores:
        """The weight is Fisher's, or Huber's where that is less, which keeps the steps long."""
        mean = self.family.mean(linear)
        residuals, slope, deviations = self.y - mean, self.family.slope(mean), self.deviations(mean)
        is_reached = (linear != linear.clip(*self.family.limits)) & (np.abs(residuals) < _AT_LIMIT)
        factor = self.counts * slope / self.family.variance(mean)
        for part in (self.prior, self.leverage_weights, None if self.gross is None else ~self.gross):
            factor = factor if part is None else factor * part
        if not isinstance(loss, Huber):
            return Scores(factor * residuals * ~is_reached, factor * slope, (factor * deviations) ** 2)
        reach = loss.c * deviations
        moments = self.clipped(mean, reach)
        share = np.minimum(moments.slope, reach / np.maximum(np.abs(residuals), reach))
        return Scores(
            factor * (np.clip(residuals, -reach, reach) - moments.mean) * ~is_reached,
            factor * slope * share,
            factor**2 * (moments.square - moments.mean**2),
        )

    def linearised(self, guess: Guess) -> Block:
        """With the working response for y, and the working weights as leverage weights."""
        known = self.product(guess.coef)
        found = self.scores(known if self.offset is None else known + self.offset, guess.loss)
        response = known + found.score / np.maximum(found.weight, _TINY)
        return self.as_linear(response, np.maximum(found.weight, 0))

    def hat_values(self, guess: Guess, whiten: Array) -> Floats:
        return self.linearised(guess).hat_values(Guess(guess.coef, Square()), whiten)

    def as_linear(self, y: Floats, weights: Floats) -> Block:
        plain = Block(**{one.name: getattr(self, one.name) for one in fields(Block)})
        return replace(plain, y=y, leverage_weights=weights, prior=None)

    def product(self, coef: Array) -> Floats:
        """The linear predictor without the offset."""
        slopes = coef[self.intercept :]
        if self.centre is None:
            return np.asarray(self.x @ slopes + (coef[0] if self.intercept else 0))
        return np.asarray(self.x @ slopes + (coef[0] - self.centre[1 : self.p] @ slopes))
