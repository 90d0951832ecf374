"""How far rows scatter beyond their family's variance, and which are too improbable even then."""

from dataclasses import replace

import numpy as np

from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Family
from steadfit.core.solver.irls import State
from steadfit.support.types import Array, Floats, Mask

FALSE_DISCOVERIES = 0.05  # the share of the rejected rows that may be sound
ROOTLESS = 10.0  # the dispersion to go on with while Proposal 2 has no root

_MEDIAN_SQUARE = 0.455  # of a standard Gaussian
_SIGNIFICANT = 2.0  # standard errors
_LEAST = 1e-12  # dispersion
_GRID = np.linspace(np.log(_LEAST), np.log(1e3), 16)
_ALLOWANCE = 2.5  # standard errors of a row's linear predictor
_ORDINARY = 2.0  # a Pearson residual


def pearson_squares(block: FamilyBlock, mean: Floats) -> Floats:
    """Against the family's plain variance."""
    plain = replace(block, family=replace(block.family, excess=()))
    return np.asarray(np.minimum(np.abs(block.y - mean) / plain.deviations(mean), 1e100) ** 2)


def by_median(block: FamilyBlock, coef: Array) -> Family:
    """A start that outliers do not inflate. It is too small where most counts are zero."""
    family, mean = block.family, block.means(coef)
    terms = family.dispersion_terms(mean, block.counts)
    excess = np.median(pearson_squares(block, mean)) / _MEDIAN_SQUARE - family.least_dispersion
    if family.least_dispersion and (excess <= 0 or not np.median(terms[:, -1])):
        return replace(family, excess=())
    last = max(excess, _LEAST) / np.median(terms[:, -1])
    return replace(family, excess=(*[0.0] * (terms.shape[1] - 1), float(last)))


def by_moments(block: FamilyBlock, coef: Array) -> Family:
    """From these rows' squared Pearson residuals. No overdispersion unless it is significant."""
    from scipy.optimize import nnls  # slow to import

    family, mean = block.family, block.means(coef)
    terms = family.dispersion_terms(mean, block.counts)
    excess = (
        pearson_squares(block, mean) * len(block) / max(len(block) - block.p, 1) - family.least_dispersion
    )
    if family.least_dispersion and excess.sum() <= _SIGNIFICANT * np.sqrt(2 * len(block)):
        return replace(family, excess=())
    # The variance of a squared residual grows as the square of the dispersion, and for rare events further.
    dispersion = np.broadcast_to(family.dispersion(mean, block.counts), mean.shape)
    rarity = family.least_dispersion / (block.counts * family.variance(mean))
    weights = 1 / (dispersion * np.sqrt(2 + rarity))
    found = nnls(terms * weights[:, None], excess * weights)[0]
    if family.least_dispersion and not found.any():
        return replace(family, excess=())
    return replace(family, excess=tuple(found.tolist()) if found.any() else (_LEAST,))


def by_proposal_2(block: FamilyBlock, coef: Array, c: float) -> Family:
    """Huber's: the clipped residuals have their expected squares. For a family with one term."""
    from scipy.optimize import brentq

    mean = block.means(coef)
    squares = pearson_squares(block, mean)
    typical = block.take(
        slice(None if block.prior is not None else 1)
    )  # without weights all distributions are alike

    def surplus(logarithm: float) -> float:
        trial = replace(typical, family=replace(block.family, excess=(np.exp(logarithm),)))
        deviations = trial.deviations(mean[: len(trial)])
        expected = trial.clipped(mean[: len(trial)], c * deviations).square / deviations**2
        return float(np.minimum(squares / np.exp(logarithm), c**2).mean() - expected.mean())

    # The surplus is not monotone, and has no root while the fit is far below the mean.
    surpluses = np.array([surplus(one) for one in _GRID])
    k = int(np.argmax(surpluses < 0))
    root = brentq(surplus, *_GRID[k - 1 : k + 1], xtol=1e-10) if k else _GRID[0]
    root = root if surpluses[k] < 0 else np.log(ROOTLESS)
    return replace(block.family, excess=(float(np.exp(root)),))


def tails(block: FamilyBlock, state: State, dispersion: float) -> Floats:
    """Two-sided p-values, at the nearest mean that the fit's own error allows. `dispersion` is its mean."""
    found, coef = np.ones(len(block)), state.guess.coef
    rows = np.flatnonzero(block.sizes(coef) > _ORDINARY)
    some = block.take(rows)
    if not len(rows):
        return found
    errors = np.sqrt(dispersion * replace(some, prior=None).squared_lengths(state.solution.whiten))
    side = np.sign(some.residuals(coef))
    mean = some.family.mean(some.linear(coef) + side * _ALLOWANCE * errors)
    tail = some.family.tail(some.y, mean, some.counts, some.dispersions(mean))
    found[rows] = np.where(side * (some.y - mean) > 0, np.minimum(2 * tail, 1), 1)
    return found


def threshold(pvalues: Floats, rows: int) -> float:
    """Benjamini and Hochberg's (1995), from a sample of so many rows' p-values."""
    limits = FALSE_DISCOVERIES * np.arange(1, len(pvalues) + 1) / len(pvalues)
    passed: Mask = np.sort(pvalues) <= limits
    return float(limits[passed].max(initial=FALSE_DISCOVERIES / rows))
