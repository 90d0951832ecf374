"""The closed forms against sums and integrals over SciPy's laws."""

import numpy as np
import pytest
from scipy import stats

from steadfit.core.glm import distributions


def one(value):
    return np.array([float(value)])


CASES = {
    "rare": (distributions.PoissonDistribution(one(0.02), one(1)), stats.poisson(0.02)),
    "poisson": (distributions.PoissonDistribution(one(7.3), one(1)), stats.poisson(7.3)),
    "negative binomial": (distributions.NegativeBinomialDistribution(one(9), one(4)), stats.nbinom(3, 0.25)),
    "binomial": (distributions.BinomialDistribution(one(9.6), one(0.2), one(12)), stats.binom(12, 0.8)),
    "one trial": (distributions.BinomialDistribution(one(0.1), one(0.9), one(1)), stats.binom(1, 0.1)),
    "bernoulli": (distributions.BernoulliDistribution(one(0.1), one(0.9), one(1)), stats.binom(1, 0.1)),
    "gamma": (distributions.GammaDistribution(one(6), one(2)), stats.gamma(3, scale=2)),
    "skewed gamma": (distributions.GammaDistribution(one(1), one(2)), stats.gamma(0.5, scale=2)),
}


@pytest.mark.parametrize("c", [0.7, 1.345, 4.0])
@pytest.mark.parametrize("name", CASES)
def test_clipped_moments(name, c):
    ours, theirs = CASES[name]
    mean, reach = theirs.mean(), c * theirs.std()
    edges = np.arange(-0.5, 400) if ours.step else np.linspace(0, 11, 20_001) ** 2
    values, chances = (edges[1:] + edges[:-1]) / 2 - mean, np.diff(theirs.cdf(edges))
    h = np.clip(values, -reach, reach)
    found = ours.clipped(one(reach))
    expected = [chances @ h, chances @ (h * values) / theirs.var(), chances @ h**2]
    assert np.concatenate([found.mean, found.slope, found.square]) == pytest.approx(expected, abs=1e-5)


def test_a_tail_includes_the_value_itself():
    law = distributions.PoissonDistribution(np.full(2, 7.3), np.ones(2))
    assert law.tail(np.array([1.0, 15.0])) == pytest.approx(
        [stats.poisson.cdf(1, 7.3), stats.poisson.sf(14, 7.3)]
    )
