"""What a fit took its weights to be, and notes where they look like something else."""

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.losses import Square
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inputs.checks import Given
from steadfit.regression.methods.population import effective_size
from steadfit.regression.results.notes.errors import FEW_GROUPS
from steadfit.support.errors import warn
from steadfit.support.types import Floats

_ASK, _WARN = 2.5, 4.0  # standard errors
_UNEQUAL = 1.1  # Kish's design effect, below which the type of the weights hardly matters
_LARGE = 1.5  # a mean weight that changes standard errors by a fifth
_DOMINANT = 0.25  # of the total weight
_FEWEST_ROWS = 8

_TALLIES = 'If they count identical rows, give weight_type="frequency" (--weight-type frequency).'
_SAMPLING = 'If they are survey weights, give weight_type="sampling" (--weight-type sampling).'
_KEEP = 'To keep this fit, give "precision".'


def weight_meaning(given: Given, estimate: Estimate) -> str | None:
    """In words. None without weights."""
    description = given.description
    if description.weight_type == "frequency":
        return "frequencies; each row counts that many times"
    if description.weight_type == "sampling":
        return "sampling weights; they multiply each row's equation, and not its residual"
    if given.block.prior is None:
        return None
    if not (description.family and description.family.least_dispersion):
        meaning = "precisions; a row's variance is in inverse proportion to its weight"
    elif estimate.rule == "classical":
        meaning = "they multiply each row's equation, and the standard errors take them for frequencies"
    else:
        meaning = "they multiply each row's equation, and the standard errors count each row once"
    return meaning + " (no weight_type was given)" * (description.weight_type is None)


def weight_notes(given: Given, estimate: Estimate) -> list[str]:
    """Those where the answer is likely to mislead are also warnings."""
    description, sample = given.description, estimate.outcome.problem.sample
    if sample.multiplicity is not None:
        return _of_tallies(estimate) if description.weight_type == "frequency" else _of_sampling(estimate)
    if description.weight_type or given.block.prior is None or estimate.scale == 0:
        return []
    assert sample.prior is not None
    is_count = description.family and description.family.least_dispersion
    note, misleads = (
        _of_counts(estimate, sample.prior) if is_count else _of_precisions(estimate, sample.prior)
    )
    if misleads:
        warn(note)
    return [note] if note else []


def _of_tallies(estimate: Estimate) -> list[str]:
    if isinstance(estimate.outcome.state.guess.loss, Square):
        return []
    return [
        f"The {estimate.outcome.problem.size:,} observations are too many to repeat, so the start, the scale "
        "and the rejections come from fewer in nearly the same proportions."
    ]


def _of_sampling(estimate: Estimate) -> list[str]:
    sample, notes = estimate.outcome.problem.sample, []
    assert sample.multiplicity is not None
    weights = sample.multiplicity
    share = np.sort(weights)[-sample.p :].sum() / weights.sum()
    if share > max(_DOMINANT, 3 * sample.p / len(weights)):
        notes.append(
            f"A few rows dominate: {share:.0%} of the sampling weight is in the heaviest {sample.p:,}, and "
            f"the effective sample size is {effective_size(weights):,.0f}. The fit cannot resist errors in "
            "those rows, and its standard errors may be far too small. Trim the weights."
        )
        warn(notes[-1])
    if estimate.groups is not None and estimate.groups < FEW_GROUPS:
        notes.append(f"With only {estimate.groups} sampling units the standard errors may be too small.")
    return notes


def _of_counts(estimate: Estimate, weights: Floats) -> tuple[str, bool]:
    """A count's variance is set by its mean, so the residuals cannot tell what the weights are."""
    mean, are_whole = float(weights.mean()), _are_whole(weights)
    if estimate.rule != "classical":
        note = "The weights look like tallies, but the standard errors count each row once."
        return (f"{note} {_TALLIES} {_SAMPLING} {_KEEP}", mean > _LARGE) if are_whole else ("", False)
    note = "These standard errors take the weights for tallies of identical rows"
    if are_whole:
        return f'{note}. If they are, give weight_type="frequency". {_SAMPLING}', False
    if (is_off := not 1 / _LARGE < mean < _LARGE) or _design_effect(weights) > _UNEQUAL:
        misleads = is_off or _design_effect(weights) > _LARGE
        return f"{note}, but they are not whole numbers. {_SAMPLING} {_KEEP}", misleads
    return "", False


def _of_precisions(estimate: Estimate, weights: Floats) -> tuple[str, bool]:
    """The sizes of groups are whole numbers too. But means are fractional, and vary less in larger groups."""
    sample, are_whole = estimate.outcome.problem.sample, _are_whole(weights)
    if are_whole and _looks_tallied(sample):
        note = f"The weights look like tallies, but were taken as precisions. {_TALLIES} {_KEEP}"
        return note, bool(weights.mean() > _LARGE)
    if (evidence := _against_precisions(estimate, weights)) < _ASK:
        return "", False
    if not are_whole and _design_effect(weights) < _UNEQUAL:
        return "", False
    note = (
        "The weights were taken as precisions, but heavy rows scatter about as much as light ones, so they "
        f"are given too small a variance. {f'{_TALLIES} ' * are_whole}{_SAMPLING} {_KEEP}"
    )
    return note, evidence > _WARN


def _looks_tallied(sample: Block) -> bool:
    """A few values of the response recur, in rows of which no two are alike."""
    if 2 * len(np.unique(sample.y)) > len(sample):
        return False
    is_discrete = np.array_equal(sample.y, np.round(sample.y))
    return is_discrete and len(np.unique(np.column_stack([sample.x, sample.y]), axis=0)) == len(sample)


def _against_precisions(estimate: Estimate, weights: Floats) -> float:
    """In standard errors. On log-log axes a scaled residual's size against the weight has the slope 0 for
    precisions, and 1/2 if the variance is constant. Nothing counts unless the slope is nearer the latter.
    """
    sample, state = estimate.outcome.problem.sample, estimate.outcome.state
    rest = 1 - sample.hat_values(state.guess, state.solution.whiten)
    known = rest > 0.01
    if known.sum() < _FEWEST_ROWS or np.ptp(x := np.log(weights[known])) < 1e-6:
        return 0.0
    sizes = sample.sizes(state.guess.coef)[known] / np.sqrt(rest[known])
    if not (typical := np.median(sizes)):
        return 0.0
    x, y = x - x.mean(), np.log(np.clip(sizes / typical, 0.02, 50))
    slope = x @ y / (x @ x)
    return float(slope * np.sqrt(x @ x) / max(y.std(), 1e-6)) if slope > 1 / 4 else 0.0


def _are_whole(weights: Floats) -> bool:
    return bool(weights.max() > 1 and np.array_equal(weights, np.floor(weights)))


def _design_effect(weights: Floats) -> float:
    return len(weights) / effective_size(weights)
