"""The rows against which leverage is measured.

Rejecting the farthest rows shrinks the ellipsoid of the rest, and the next rows then look far in turn. For
Gaussian predictors that stops at once. For skewed ones, two modes or the powers of one variable, it goes on
until much of a sound table is gone. So only a few rows that agree with the fit may be left out.
"""

from dataclasses import replace

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.core.solver.scales import window
from steadfit.support.arrays import LARGEST
from steadfit.support.types import Array, Floats

_FEW_ROWS, _FEW_SHARE = 5, 0.01
_FELLOWS = 1.5  # so that a group stays out if two fifths of it disagree


def yardstick(
    sample: Block, weights: Floats, leverage_weights: Floats, guess: Guess, whiten: Array
) -> Floats:
    """`weights`, with the nearest of the agreeing rows given back what leverage took from them.

    A row agrees if it is within three standard errors of its prediction; `whiten` is that of the fit. Far
    rows that disagree let more stay out, which may be of the same group. Nothing is given back
    where there are instruments: a row whose instruments alone are wild agrees with any fit.
    """
    lost, allowed = 1 - leverage_weights, _FEW_ROWS + _FEW_SHARE * len(sample)
    if sample.z is not None or lost.sum() <= allowed:
        return weights
    variance = sample.squared_lengths(whiten).clip(max=LARGEST)
    judged = replace(sample, residual_factors=1 / (1 + variance))
    agreeing = lost * judged.weights(replace(guess, loss=window(sample.parts)))
    allowed += _FELLOWS * (lost.sum() - agreeing.sum())
    farthest_first = np.argsort(-variance)
    agreeing = agreeing[farthest_first]
    restored = weights.copy()
    restored[farthest_first] += np.clip(np.cumsum(agreeing) - allowed, 0, agreeing)
    return restored
