"""Losses, as functions of the size u of a standardised residual. Each weight function is 1 at zero."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from steadfit.kernels import weights as kernels
from steadfit.support.types import Floats

REJECTED = 0.1  # a row that keeps less than this share of its weight counts as rejected
EXCLUDED = 1e-10  # a leverage weight that is as good as none, yet lets a row alone set its factor level

_SIZES = np.linspace(0, 10, 1001)


class Loss:
    """The weight, psi(u)/u, is compiled into the IRLS step; psi and its slope serve errors and influence."""

    kind: ClassVar[int]

    @property
    def tuning(self) -> Floats:
        return np.array([*vars(self).values(), 0.0, 0.0, 0.0][:3], dtype=float)

    def weight(self, u: Floats) -> Floats:
        squares = np.square(np.minimum(np.abs(u), 1e150), order="C")
        kernels.weigh_all(self.kind, self.tuning, squares.reshape(-1))
        return squares

    def psi(self, u: Floats) -> Floats:
        return u * self.weight(u)

    def slope(self, u: Floats) -> Floats:
        """The derivative of psi at u >= 0."""
        raise NotImplementedError

    def rejection_point(self) -> float:
        """The size from which a residual is rejected, or one that no clean residual reaches."""
        return float(_SIZES[np.argmax(np.append(self.weight(_SIZES[:-1]) < REJECTED, True))])

    def mean_slope(self, u: Floats, parts: int) -> Floats:
        """The slope averaged over directions: across a complex residual it is the weight."""
        return self.slope(u) if parts == 1 else (self.slope(u) + self.weight(u)) / 2


@dataclass(frozen=True)
class Square(Loss):
    kind = kernels.SQUARE

    def slope(self, u: Floats) -> Floats:
        return np.ones_like(u)


@dataclass(frozen=True)
class Huber(Loss):
    c: float = 1.345  # 95% efficient on real Gaussian data, as are the defaults of the next two
    kind = kernels.HUBER

    def slope(self, u: Floats) -> Floats:
        return (u <= self.c).astype(float)


@dataclass(frozen=True)
class Bisquare(Loss):
    c: float = 4.685
    kind = kernels.BISQUARE

    def rho(self, u: Floats) -> Floats:
        """Scaled to rise from 0 to 1."""
        inside = 1 - np.minimum(u / self.c, 1) ** 2
        return np.asarray(1 - inside * inside * inside)

    def slope(self, u: Floats) -> Floats:
        share = np.minimum(u / self.c, 1) ** 2
        return np.asarray((1 - share) * (1 - 5 * share))


@dataclass(frozen=True)
class SkippedBisquare(Bisquare):
    """The loss of stored default fits of 0.2. Rows beyond `end` have no weight and no part in the scale."""

    end: float = math.inf

    def slope(self, u: Floats) -> Floats:
        return super().slope(u) * (u < self.end)


@dataclass(frozen=True)
class Andrews(Loss):
    c: float = 1.339
    kind = kernels.ANDREWS

    def slope(self, u: Floats) -> Floats:
        return np.where(u < np.pi * self.c, np.cos(np.minimum(u / self.c, np.pi)), 0.0)


@dataclass(frozen=True)
class Hampel(Loss):
    c: float = 2.0
    descent: float = 4.0
    end: float = 8.0
    kind = kernels.HAMPEL

    def slope(self, u: Floats) -> Floats:
        falling = (u > self.descent) & (u <= self.end)
        return np.where(falling, -self.c / (self.end - self.descent), (u <= self.c).astype(float))


@dataclass(frozen=True)
class Thomson(Loss):
    """Chave and Thomson (2003), (7) and (9), where the steepness equals the threshold c."""

    c: float
    steepness: float
    kind = kernels.THOMSON

    def slope(self, u: Floats) -> Floats:
        u = np.minimum(u, self.c + 10 / self.steepness)
        return self.weight(u) * (1 - u * self.steepness * np.exp(self.steepness * (u - self.c)))


@dataclass(frozen=True)
class Trimmed(Loss):
    """Least squares on the rows within c, and no weight beyond."""

    c: float
    kind = kernels.TRIMMED

    def slope(self, u: Floats) -> Floats:
        return self.weight(u)


CHOSEN = Trimmed(0.0)  # fixed weights: 1 for the rows whose `residual_factors` is zero, and 0 for the rest
