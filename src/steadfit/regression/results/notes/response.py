"""Notes on a response that a robust fit describes only in part. They go by the problem's sample."""

from dataclasses import replace

import numpy as np
from scipy import special

from steadfit.core.losses import REJECTED, Square
from steadfit.core.solver.solve import solve_plainly
from steadfit.regression.inference import tails
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.results.notes.errors import variances
from steadfit.support.errors import warn
from steadfit.support.types import Floats, Mask
from steadfit.support.words import listed, number, rounded

_ONE_SIDED, _BY_CHANCE = 0.8, 1e-3  # a share of the rejected rows, and its chance under symmetry
_FAR_FROM_MEAN = 0.2  # in scales
_FEWEST_ROWS, _SKEWED = 20, 0.3
_MANY_TIED, _FEW_TIED = 0.2, 10  # a share of the rows, and a count


def response_notes(estimate: Estimate, names: tuple[str, ...]) -> list[str]:
    outcome = estimate.outcome
    if outcome.problem.sample.parts == 2:
        return []
    found = (
        [] if isinstance(outcome.state.guess.loss, Square) else [_one_sided(estimate, names), _tied(estimate)]
    )
    return [note for note in (*found, _other_family(outcome.problem.sample.y)) if note]


def _other_family(y: Floats) -> str | None:
    """A count is taken to begin at zero and to lean to the right, as a year or a score does not."""
    values = np.unique(y)
    if len(y) < _FEWEST_ROWS:
        return None
    if len(values) == 2:
        return 'The response has two values, so the family "binomial" would suit it better than a line.'
    if values[0] == 0 and np.all(values == np.floor(values)) and _skewness(y) > _SKEWED:
        return 'The response looks like a count, which the family "poisson" may suit better than a line.'
    return None


def _one_sided(estimate: Estimate, names: tuple[str, ...]) -> str | None:
    """Gross errors beyond a gap are left out: to ignore those is what the fit is for."""
    sample, guess = estimate.outcome.problem.sample, estimate.outcome.state.guess
    if estimate.scale == 0:
        return None
    rejected = guess.loss.weight(sample.standardised(guess)) < REJECTED
    if 0.5 ** rejected.sum() > _BY_CHANCE:
        return None
    residuals = sample.residuals(guess.coef)
    factors = (np.ones(len(sample)) if sample.prior is None else np.sqrt(sample.prior)) / estimate.scale
    u = tails.dithered(residuals, sample.y) * factors
    sound = ~(tails.beyond_gap(u) | tails.beyond_valley(u))
    shift = float(np.mean((residuals * factors)[sound])) if sound.any() else 0.0
    total, beyond = int(np.sum(rejected & sound)), int(np.sum(rejected & sound & (u * shift > 0)))
    if (
        abs(shift) < _FAR_FROM_MEAN
        or beyond <= _ONE_SIDED * total
        or special.bdtr(total - beyond, total, 0.5) > _BY_CHANCE
    ):
        return None
    side, other = ("above", "below") if shift > 0 else ("below", "above")
    return (
        f"The residuals are skewed: the rejected rows lie mostly {side} the fit, which is about "
        f"{rounded(abs(residuals[sound].mean()), 2)} {other} the mean response. It describes "
        'a typical row. For means or totals, transform the response or use the method "ols".'
    ) + _resting_on_tail(estimate, names, ~rejected, sound)


def _resting_on_tail(estimate: Estimate, names: tuple[str, ...], kept: Mask, sound: Mask) -> str:
    """Which rows of a tail are rejected varies from sample to sample, by more than the errors allow for."""
    problem = estimate.outcome.problem
    matrix, sample = problem.uncentring()[0], problem.sample.without_instruments()
    of_kept, with_tail = (
        variances(matrix, solve_plainly(replace(sample, leverage_weights=rows.astype(float))).inverse)
        for rows in (kept, kept | sound)
    )
    if not (resting := np.flatnonzero(of_kept > 2 * with_tail)).size:
        return ""
    return (
        f" The rejected rows hold most of the information on {listed([names[j] for j in resting])}, "
        "so the intervals there may be too narrow."
    )


def _tied(estimate: Estimate) -> str | None:
    sample = estimate.outcome.problem.sample
    y = sample.y
    values, counts = np.unique(y, return_counts=True)
    most = int(counts.argmax())
    if counts[most] < max(_MANY_TIED * len(y), _FEW_TIED) or len(values) == 1:
        return None
    note = (
        f"Many responses are tied: about {counts[most] / len(y):.0%} equal {number(values[most], 6)}. Ties "
        "shrink the scale and draw a robust fit towards them. A model for counts or for a censored response "
        "may suit better."
    )
    weights = sample.weights(estimate.outcome.state.guess)
    if estimate.scale and 2 * weights[y == values[most]].sum() > weights.sum():
        note += " They hold most of this fit's weight, so it says little about the other rows."
        warn(note)
    return note


def _skewness(y: Floats) -> float:
    deviations = (y - y.mean()) / (np.ptp(y) or 1)
    return float(np.mean(deviations**3) / (deviations.std() ** 3 or 1))
