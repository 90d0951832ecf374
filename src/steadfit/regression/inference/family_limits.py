"""Limits for a new count or amount."""

from dataclasses import replace

import numpy as np

from steadfit.core.glm.families import Family
from steadfit.support.types import Floats

_MOST_VARIANCE = 50.0  # of a linear predictor


def predictive(family: Family, dispersion: float) -> Family:
    """A method that assumes no overdispersion still predicts with the dispersion that its residuals show."""
    if family.excess or dispersion <= family.least_dispersion:
        return family
    terms = family.dispersion_terms(np.ones(1), 1.0).shape[1]
    return replace(family, excess=(dispersion - family.least_dispersion, *[0.0] * (terms - 1)))


def limits(family: Family, linear: Floats, variance: Floats, prior: Floats, level: float) -> Floats:
    """(n, 2) quantiles of the response, widened for the `variance` of the linear predictor."""
    from scipy import stats

    mean, tails = family.mean(linear)[:, None], np.array([1 - level, 1 + level]) / 2
    unsure = np.expm1(np.minimum(variance, _MOST_VARIANCE))[:, None]  # the mean's squared relative error
    dispersion = np.reshape(family.dispersion(mean[:, 0], 1.0), (-1, 1))
    if not family.least_dispersion:
        spread = (1 + dispersion * family.variance(mean) / mean**2 / prior[:, None]) * (1 + unsure) - 1
        found = stats.gamma.ppf(tails, 1 / spread, scale=mean * spread)
    else:
        excess = np.maximum(dispersion - 1 + mean * unsure, 1e-9)
        found = stats.nbinom.ppf(tails, mean / excess, 1 / (1 + excess))
    return np.where(np.isinf(variance)[:, None], [0, np.inf], found)
