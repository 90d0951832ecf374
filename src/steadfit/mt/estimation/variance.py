"""The jackknife of a band: its groups of sections, and what overlap and few groups add to its errors."""

import numpy as np

from steadfit.mt.spectral.spectra import MAGNETIC, PIECE, Spectra
from steadfit.mt.trace import INPUTS
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.types import Array, Floats, Mask

SMALLEST_GROUP = 3  # sections that the jackknife deletes together, so that only neighbouring groups overlap
MOST_GROUPS = 100  # more would steady the errors little, and longer groups allow for noise that persists
TAIL = 0.05  # outside the circle that the errors are scaled for


def _overlap_factor(overlap: float, size: int) -> float:
    """The variance over the jackknife's, which misses that the last section of a group overlaps the next."""
    return 1 + 2 * overlap / (size + 2 * (size - 1) * overlap)


def _student_factor(totals: Floats) -> float:
    """Widens a variance from few groups, as (23) of the 1989 paper does, so that one radius fits all.

    A squared complex error over its estimated variance follows F(2, 2 dof), whose tail is (1 + x/dof)^-dof.
    `totals` are the groups' weights.
    """
    dof = max(1.0, totals.sum() ** 2 / (totals @ totals) - 1)
    return float(dof * (TAIL ** (-1 / dof) - 1) / -np.log(TAIL))


def group_size(spectra: Spectra) -> int:
    """The sections that are deleted together."""
    return int(np.clip(np.count_nonzero(spectra.whole[MAGNETIC]) // MOST_GROUPS, SMALLEST_GROUP, PIECE))


def group_deviations(spectra: Spectra, fit: Estimate, chosen: Mask, size: int, totals: Floats) -> Array:
    """(groups, 2), with zeros for a group that has no chosen section. `totals` are the groups' weights."""
    assert fit.deviations is not None
    deviations = np.zeros((len(totals), len(INPUTS)), np.complex128)
    present = np.logical_or.reduceat(chosen, np.arange(0, len(spectra), size))
    deviations[present] = fit.deviations[:, : len(INPUTS)]
    return np.asarray(deviations * np.sqrt(_overlap_factor(spectra.overlap, size) * _student_factor(totals)))
