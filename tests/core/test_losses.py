import numpy as np
import pytest
from scipy import stats

from steadfit.core import distributions
from steadfit.core.losses import Andrews, Bisquare, Hampel, Huber, Thomson
from steadfit.core.solver.scales import RAYLEIGH_IQR, RAYLEIGH_MAD, S_LOSS
from steadfit.regression.methods.m import loss_named

U = np.linspace(0.013, 12, 300)


def test_thomson_weight_is_equation_9():
    expected = np.exp(np.exp(-9.0) - np.exp(3 * (U - 3)))
    assert Thomson(3, 3).weight(U) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("loss", [Huber(), Bisquare(), Andrews(), Hampel(), Thomson(3, 3)], ids=str)
def test_slope_is_the_derivative_of_psi(loss):
    assert loss.slope(U) == pytest.approx((loss.psi(U + 1e-5) - loss.psi(U - 1e-5)) / 2e-5, abs=1e-5)
    assert loss.weight(np.zeros(1)) == pytest.approx(1)


@pytest.mark.parametrize("name", ["huber", "bisquare", "andrews"])
@pytest.mark.parametrize("parts", [1, 2])
def test_default_constants_are_95_percent_efficient(name, parts):
    loss = loss_named(name, parts)
    slope = distributions.expectation(lambda u: loss.mean_slope(u, parts), parts)
    power = distributions.expectation(lambda u: loss.psi(u) ** 2, parts) / parts
    assert slope**2 / power == pytest.approx(0.95, abs=0.002)


@pytest.mark.parametrize("parts", [1, 2])
def test_the_s_constant_breaks_down_at_a_half(parts):
    assert distributions.expectation(S_LOSS[parts - 1].rho, parts) == pytest.approx(0.5, abs=1e-4)


def test_rayleigh_constants():
    low, median, high = stats.rayleigh.ppf([0.25, 0.5, 0.75])
    inside = stats.rayleigh.cdf(median + RAYLEIGH_MAD) - stats.rayleigh.cdf(median - RAYLEIGH_MAD)
    assert (inside, high - low) == pytest.approx((0.5, RAYLEIGH_IQR), abs=1e-5)


def test_the_papers_leverage_cutoff_for_the_stars():
    assert distributions.leverage_cutoff(0.99, 47, 2, parts=2, intercept=False) == pytest.approx(
        3.191, abs=1e-3
    )
