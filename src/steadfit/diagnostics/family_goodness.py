"""How well a family's means fit the responses: deviance, AUC and calibration. None assumes a link."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from steadfit.diagnostics.bins import bin_means, case_weights, equal_bins
from steadfit.regression.results.fit import Fit, fitted_source
from steadfit.support.errors import InputError
from steadfit.support.types import Floats, Mask

_BIN_TRIALS, _BINS = 20, (3, 10)
_Z = 1.959964  # for 95%


@dataclass(frozen=True)
class Deviance:
    """Over the kept rows, and not divided by the dispersion."""

    residual: float  # at the fit's own coefficients, which minimise it only for maximum likelihood
    residual_dof: int
    null: float  # of a constant and the offset, by maximum likelihood
    null_dof: int


@dataclass(frozen=True)
class Calibration:
    """An entry for each bin of the fitted probability."""

    fitted: Floats
    observed: Floats
    low: Floats  # Wilson's 95% limits of the observed share
    high: Floats


def deviance(fit: Fit) -> Deviance:
    from scipy.optimize import minimize_scalar

    inputs, kept = fitted_source(fit).inputs, ~(fit.outliers | fit.dropped)
    if (family := inputs.description.family) is None:
        raise InputError("the deviance needs a fit with a family")
    y, weights, count = inputs.y[kept], case_weights(fit)[kept], round(inputs.observations[kept].sum())

    def at(mean: Floats) -> float:
        return max(float(weights @ unit_deviance(family.name, y, mean)), 0.0)

    overall = np.average(y, weights=weights, keepdims=True)
    null = at(overall)
    with np.errstate(divide="ignore"):  # with no successes or no failures, the constant fits exactly
        start = float(family.link(overall)[0])
    if inputs.offset is not None and np.isfinite(start):
        offset = inputs.offset[kept] - np.average(inputs.offset[kept], weights=weights)
        null = minimize_scalar(lambda level: at(family.mean(level + offset)), (start - 0.1, start)).fun
    rank = len(fit.coef) - len(fit.aliased)
    return Deviance(at(fit.fitted[kept]), max(count - rank, 0), float(null), count - 1)


def unit_deviance(family: str, y: Floats, mean: Floats) -> Floats:
    """A binomial response is a share, and its deviance that of one trial. A count need not be whole."""
    if family == "binomial":
        return np.asarray(2 * (special.rel_entr(y, mean) + special.rel_entr(1 - y, 1 - mean)))
    if family in ("poisson", "quasipoisson"):
        return np.asarray(2 * special.kl_div(y, mean))
    return np.asarray(2 * (y / mean - 1 - np.log(y / mean)))


def auc(fit: Fit, rows: Mask) -> float:
    """The area under the ROC curve of these rows, with a tie as a half. NaN if they have one outcome."""
    y, mean, weights = _binomial(fit, rows)
    ranks = np.unique(mean, return_inverse=True)[1]
    events, others = np.bincount(ranks, weights * y), np.bincount(ranks, weights * (1 - y))
    pairs = events.sum() * others.sum()
    return float(events @ (np.cumsum(others) - others / 2) / pairs) if pairs else float("nan")


def calibration(fit: Fit, rows: Mask) -> Calibration:
    """The limits take Kish's effective count of trials, over the dispersion if that exceeds 1."""
    y, mean, weights = _binomial(fit, rows)
    inputs = fit._source.inputs
    given = inputs.block.trials
    trials = inputs.observations[rows] * (1 if given is None else inputs.per_input_row(given, 0)[rows])
    bins = equal_bins(mean, int(np.clip(trials.sum() // _BIN_TRIALS, *_BINS)))
    share = bin_means(bins, y, weights).clip(0, 1)
    count = np.bincount(bins, weights) ** 2 / np.bincount(bins, weights**2 / trials) / max(fit.scale**2, 1)
    centre = (count * share + _Z**2 / 2) / (count + _Z**2)
    reach = _Z * np.sqrt(count * share * (1 - share) + _Z**2 / 4) / (count + _Z**2)
    return Calibration(bin_means(bins, mean, weights), share, centre - reach, centre + reach)


def _binomial(fit: Fit, rows: Mask) -> tuple[Floats, Floats, Floats]:
    """These rows' shares of successes, fitted probabilities and weights."""
    return fit._source.inputs.y[rows], fit.fitted[rows], case_weights(fit)[rows]
