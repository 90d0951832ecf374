"""Overdispersion: how far rows scatter beyond their family's variance."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import Rows
from steadfit.core.glm.block import FamilyBlock
from steadfit.core.glm.families import Family
from steadfit.support.types import Array, Floats

ROOTLESS = 10.0  # the dispersion to go on with while Proposal 2 has no root

_MEDIAN_SQUARE = 0.455  # of a standard Gaussian
_SIGNIFICANT = 2.0  # standard errors
_LEAST = 1e-12  # dispersion
_RIDGE = 1e-9  # the terms are collinear where all the means are equal
_GRID = np.linspace(np.log(_LEAST), np.log(1e3), 16)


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


def by_moments(rows: Rows, family: Family, coef: Array) -> Family:
    """From the counted rows' squared Pearson residuals. No overdispersion unless it is significant.

    The rows' own family gives the weights, so this is one step of an iteration.
    """
    from scipy.optimize import nnls  # slow to import

    products, counts, totals = (
        np.sum(one, axis=0) for one in zip(*rows.map(partial(_moments, coef)), strict=True)
    )
    # The fit takes up p degrees of freedom.
    inflation = counts / max(counts - len(coef), 1)
    if family.least_dispersion and (
        counts <= len(coef) or inflation * totals - counts <= _SIGNIFICANT * np.sqrt(2 * counts)
    ):
        return replace(family, excess=())
    gram, moments = products[:, :-2], inflation * products[:, -2] - family.least_dispersion * products[:, -1]
    lengths = np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
    root = np.linalg.cholesky(gram / lengths / lengths[:, None] + _RIDGE * np.eye(len(gram)))
    found = nnls(root.T, np.linalg.solve(root, moments / lengths))[0] / lengths
    if found.any():
        return replace(family, excess=tuple(found.tolist()))
    return replace(family, excess=() if family.least_dispersion else (_LEAST,))


def _moments(coef: Array, block: Block) -> tuple[Floats, int, float]:
    """The weighted products of the dispersion's terms with themselves, the squared residual and 1."""
    rows = cast(FamilyBlock, block)
    rows, family = rows.take(rows.is_counted), rows.family
    mean = rows.means(coef)
    terms, squares = family.dispersion_terms(mean, rows.counts), pearson_squares(rows, mean)
    # The variance of a squared residual grows as the square of the dispersion, and for rare events further.
    rarity = family.least_dispersion / (rows.counts * family.variance(mean))
    weights = 1 / (2 + rarity) / family.dispersion(mean, rows.counts) ** 2
    columns = np.column_stack([terms, squares, np.ones(len(rows))])
    return (terms.T * weights) @ columns, len(rows), float(squares.sum())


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
