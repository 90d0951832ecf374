"""The distributions of a count and of a positive response, and their moments once they are clipped.

The Poisson, binomial, negative binomial and gamma distributions all have, with D the variance over the
mean and g(k) = E[Y - mean; Y > k],

    E[(Y - mean)^2; Y > k] = variance * P(Y > k) + (k + D - mean) * g(k),

so every moment that Cantoni and Ronchetti (2001) need follows from P and g at the two corners.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from steadfit.support.types import Floats


@dataclass(frozen=True)
class Clipped:
    """Of h = clip(Y - mean, -reach, reach)."""

    mean: Floats
    slope: Floats  # E[h (Y - mean)] over the variance: 1 if nothing is clipped
    square: Floats


@dataclass(frozen=True)
class Distribution(ABC):
    """One for each row."""

    mean: Floats
    ratio: Floats  # the variance over the mean

    step = 1.0  # between the values that it takes

    @abstractmethod
    def above(self, k: Floats) -> Floats:
        """P(Y > k), for any k."""

    @abstractmethod
    def _log_density(self, k: Floats) -> Floats:
        """For k within the distribution's range."""

    def tail(self, y: Floats) -> Floats:
        """The chance of a value as far out as y, on its own side."""
        is_high = y > self.mean
        above = self.above(y - self.step * is_high)
        return np.where(is_high, above, 1 - above)

    def clipped(self, reach: Floats) -> Clipped:
        variance = self.mean * self.ratio
        (p1, g1, s1), (p2, g2, s2) = (self._beyond(self.mean + side * reach) for side in (-1, 1))
        return Clipped(
            mean=reach * (p2 - (1 - p1)) + g1 - g2,
            slope=(reach * (g1 + g2) + s1 - s2) / variance,
            square=reach**2 * (p2 + (1 - p1)) + s1 - s2,
        )

    def _beyond(self, corner: Floats) -> tuple[Floats, Floats, Floats]:
        """The partial moments of order 0, 1 and 2 about the mean."""
        k = np.floor(corner) if self.step else corner
        share = self.above(k)
        with np.errstate(all="ignore"):  # outside the distribution's range
            first = np.exp(self._log_density(k)) * (self.step * (self.mean - k) + self.ratio * k)
        first = np.where((k >= 0) & (share > 0) & np.isfinite(first), first, 0.0)
        return share, first, self.mean * self.ratio * share + (k + self.ratio - self.mean) * first


class PoissonDistribution(Distribution):
    def above(self, k: Floats) -> Floats:
        return np.where(k < 0, 1.0, special.gammainc(np.maximum(k + 1, 0), self.mean))

    def _log_density(self, k: Floats) -> Floats:
        return np.asarray(k * np.log(self.mean) - self.mean - special.gammaln(k + 1))


class NegativeBinomialDistribution(Distribution):
    def above(self, k: Floats) -> Floats:
        size, chance = self._parameters()
        return np.where(k < 0, 1.0, special.betainc(np.maximum(k + 1, 1), size, chance))

    def _log_density(self, k: Floats) -> Floats:
        size, chance = self._parameters()
        logs = size * np.log1p(-chance) + k * np.log(chance)
        return np.asarray(logs - np.log(k + size) - special.betaln(size, k + 1))

    def _parameters(self) -> tuple[Floats, Floats]:
        excess = np.maximum(self.ratio - 1, np.finfo(float).eps)
        return self.mean / excess, excess / self.ratio


@dataclass(frozen=True)
class BinomialDistribution(Distribution):
    """Its ratio is the chance of a failure."""

    trials: Floats

    def above(self, k: Floats) -> Floats:
        inside = (k > -1) & (k < self.trials)
        a, b = np.where(inside, k + 1, 1), np.where(inside, self.trials - k, 1)
        return np.where(inside, special.betainc(a, b, self.mean / self.trials), k < 0)

    def _log_density(self, k: Floats) -> Floats:
        rest = self.trials - k
        logs = k * np.log(self.mean / self.trials) + rest * np.log(self.ratio)
        return np.asarray(logs - np.log1p(self.trials) - special.betaln(k + 1, rest + 1))


class BernoulliDistribution(BinomialDistribution):
    """With two values, the moments are quicker by hand."""

    def tail(self, y: Floats) -> Floats:
        return np.where(y > self.mean, self.mean, self.ratio)

    def clipped(self, reach: Floats) -> Clipped:
        up, down = np.minimum(self.ratio, reach), np.minimum(self.mean, reach)
        return Clipped(
            self.mean * up - self.ratio * down, up + down, self.mean * up**2 + self.ratio * down**2
        )


class GammaDistribution(Distribution):
    step = 0.0

    def above(self, k: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.mean / self.ratio, np.maximum(k, 0) / self.ratio))

    def _log_density(self, k: Floats) -> Floats:
        shape, u = self.mean / self.ratio, k / self.ratio
        return np.asarray(shape * np.log(u) - u - special.gammaln(shape) - np.log(k))
