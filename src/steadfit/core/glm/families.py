"""Families of generalised linear models. A binomial response is held as the share of its trials."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from steadfit.core.glm import distributions
from steadfit.support.types import Floats


@dataclass(frozen=True)
class Family(ABC):
    """A row's variance is its dispersion times `variance(mean)`, over its trials. The link is the log."""

    excess: tuple[float, ...] = ()  # the coefficients of `dispersion_terms`; none for the plain distribution

    name: ClassVar[str]
    link_name: ClassVar[str] = "log"
    ratios: ClassVar[str]  # what the exponentials of the coefficients are called, if they mean anything
    least_dispersion: ClassVar[float] = 1.0  # 1 for counts; 0 if the dispersion is a free parameter
    has_zeros: ClassVar[bool] = True
    limit: ClassVar[float] = 100.0  # of the linear predictor, within which the variance is a usable number

    @property
    def limits(self) -> tuple[float, float]:
        return -self.limit, self.limit

    def link(self, mean: Floats) -> Floats:
        return np.log(mean)

    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.clip(linear, -self.limit, self.limit))

    def slope(self, mean: Floats) -> Floats:
        """Of the mean against the linear predictor."""
        return mean

    def unit(self, y: Floats) -> float:
        """The size of a Pearson residual that the response's units imply."""
        return 1.0

    def first_mean(self, y: Floats, trials: Floats | float) -> Floats:
        """A mean near y that has a finite link."""
        return y

    def dispersion(self, mean: Floats, trials: Floats | float) -> Floats | float:
        if not self.excess:
            return 1.0
        return np.asarray(self.least_dispersion + self.dispersion_terms(mean, trials) @ self.excess)

    @abstractmethod
    def variance(self, mean: Floats) -> Floats: ...

    @abstractmethod
    def dispersion_terms(self, mean: Floats, trials: Floats | float) -> Floats:
        """(n, terms)."""

    @abstractmethod
    def distribution(
        self, mean: Floats, trials: Floats | float, dispersion: Floats | float
    ) -> distributions.Distribution:
        """Of the response times its trials."""

    def tail(self, y: Floats, mean: Floats, trials: Floats | float, dispersion: Floats | float) -> Floats:
        return self.distribution(mean, trials, dispersion).tail(y)


@dataclass(frozen=True)
class Binomial(Family):
    """With the logit link. Overdispersion is Williams's (1982): a correlation between a row's trials."""

    name, link_name, ratios, limit = "binomial", "logit", "Odds ratios", 30.0

    def link(self, mean: Floats) -> Floats:
        return np.asarray(special.logit(mean))

    def mean(self, linear: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-np.clip(linear, -self.limit, self.limit))))

    def slope(self, mean: Floats) -> Floats:
        return self.variance(mean)

    def first_mean(self, y: Floats, trials: Floats | float) -> Floats:
        return (trials * y + 0.5) / (trials + 1)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def dispersion_terms(self, mean: Floats, trials: Floats | float) -> Floats:
        return np.broadcast_to(trials - 1, mean.shape)[:, None]

    def distribution(
        self, mean: Floats, trials: Floats | float, dispersion: Floats | float
    ) -> distributions.Distribution:
        kind = distributions.BinomialDistribution if np.ndim(trials) else distributions.BernoulliDistribution
        return kind(mean * trials, 1 - mean, np.broadcast_to(trials, mean.shape))

    def tail(self, y: Floats, mean: Floats, trials: Floats | float, dispersion: Floats | float) -> Floats:
        """Correlated trials count as fewer."""
        effective = trials / dispersion if np.ndim(trials) else trials
        return self.distribution(mean, effective, 1.0).tail(y * effective)


@dataclass(frozen=True)
class Probit(Binomial):
    link_name, ratios, limit = "probit", "", 7.4

    def link(self, mean: Floats) -> Floats:
        return np.asarray(special.ndtri(mean))

    def mean(self, linear: Floats) -> Floats:
        return np.asarray(special.ndtr(np.clip(linear, -self.limit, self.limit)))

    def slope(self, mean: Floats) -> Floats:
        return np.asarray(np.exp(-(self.link(mean) ** 2) / 2) / np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class ComplementaryLogLog(Binomial):
    """log(-log(1 - mean)), as when the response is whether a Poisson count is positive."""

    link_name, ratios = "cloglog", "Hazard ratios"

    @property
    def limits(self) -> tuple[float, float]:
        return -self.limit, math.log(self.limit)

    def link(self, mean: Floats) -> Floats:
        return np.log(-np.log1p(-mean))

    def mean(self, linear: Floats) -> Floats:
        return -np.expm1(-np.exp(np.clip(linear, *self.limits)))

    def slope(self, mean: Floats) -> Floats:
        return (mean - 1) * np.log1p(-mean)


@dataclass(frozen=True)
class Poisson(Family):
    """Overdispersion is the negative binomial's, with both of its usual forms of variance."""

    name, ratios = "poisson", "Rate ratios"

    def first_mean(self, y: Floats, trials: Floats | float) -> Floats:
        return y + 0.5

    def variance(self, mean: Floats) -> Floats:
        return mean

    def dispersion_terms(self, mean: Floats, trials: Floats | float) -> Floats:
        return np.column_stack([np.ones_like(mean), mean])

    def distribution(
        self, mean: Floats, trials: Floats | float, dispersion: Floats | float
    ) -> distributions.Distribution:
        kind = (
            distributions.NegativeBinomialDistribution if self.excess else distributions.PoissonDistribution
        )
        return kind(mean, np.broadcast_to(dispersion, mean.shape))


@dataclass(frozen=True)
class Gamma(Family):
    """Its dispersion is the squared coefficient of variation."""

    name, ratios, least_dispersion, has_zeros = "gamma", "Ratios of means", 0.0, False

    def variance(self, mean: Floats) -> Floats:
        return mean**2

    def dispersion_terms(self, mean: Floats, trials: Floats | float) -> Floats:
        return np.ones((len(mean), 1))

    def distribution(
        self, mean: Floats, trials: Floats | float, dispersion: Floats | float
    ) -> distributions.Distribution:
        return distributions.GammaDistribution(mean, dispersion * mean)


@dataclass(frozen=True)
class QuasiPoisson(Family):
    """Any amount from zero, with a variance proportional to its mean. Its tails are taken as gamma."""

    name, ratios, least_dispersion = "quasipoisson", "Ratios of means", 0.0

    def unit(self, y: Floats) -> float:
        return math.sqrt(y.mean())

    def first_mean(self, y: Floats, trials: Floats | float) -> Floats:
        return np.asarray(y + y.mean() / 10)

    def variance(self, mean: Floats) -> Floats:
        return mean

    def dispersion_terms(self, mean: Floats, trials: Floats | float) -> Floats:
        return np.ones((len(mean), 1))

    def distribution(
        self, mean: Floats, trials: Floats | float, dispersion: Floats | float
    ) -> distributions.Distribution:
        return distributions.GammaDistribution(mean, np.broadcast_to(dispersion, mean.shape))


FAMILIES: dict[str, Family] = {one.name: one for one in (Binomial(), Poisson(), QuasiPoisson(), Gamma())}
BINOMIAL_LINKS: dict[str, Family] = {
    one.link_name: one for one in (Binomial(), Probit(), ComplementaryLogLog())
}
