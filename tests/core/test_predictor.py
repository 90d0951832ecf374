"""The loop knows a model only through `Predictor`, so one that is not dense can share it."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize

from steadfit.core.data.block import Block, Guess
from steadfit.core.data.rows import MemoryRows
from steadfit.core.losses import Huber
from steadfit.core.solver.irls import irls
from steadfit.core.solver.problem import prepare
from steadfit.core.solver.scales import mad


@dataclass
class Decay:
    """y = a exp(-k t), by Gauss-Newton steps."""

    t: np.ndarray
    y: np.ndarray
    tolerance, most_steps, is_linear = 1e-8, 200, False

    def residuals(self, coef):
        return self.y - coef[0] * np.exp(-coef[1] * self.t)

    def residuals_at(self, coef):
        jacobian = np.exp(-coef[1] * self.t)[:, None] * np.c_[np.ones(len(self.t)), -coef[0] * self.t]
        return prepare(MemoryRows([Block(jacobian, self.residuals(coef) + jacobian @ coef)]))

    def rounding_error(self, coef):
        return 1e-14

    def step(self, guess):
        return self.residuals_at(guess.coef).step(guess)

    def approximate_step(self, guess, earlier):
        return None

    def limited(self, coef, move):
        return move


def test_a_nonlinear_predictor_reaches_scipys_huber_fit():
    t = np.linspace(0, 5, 80)
    y = 3 * np.exp(-0.7 * t) + 0.05 * np.random.default_rng(0).standard_normal(80) + (np.arange(80) % 9 == 4)
    model = Decay(t, y)
    state = irls(model, Guess(np.array([2.0, 0.5]), Huber()), rescale=mad)
    coef, scale = state.guess.coef, state.guess.scale
    assert scale == pytest.approx(np.median(np.abs(model.residuals(coef))) / 0.6745, rel=1e-4)
    peer = optimize.least_squares(model.residuals, [2, 0.5], loss="huber", f_scale=1.345 * scale, ftol=1e-14)
    assert coef == pytest.approx(peer.x, rel=1e-5)
