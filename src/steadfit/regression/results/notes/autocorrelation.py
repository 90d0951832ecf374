"""Notes for dated rows: autocorrelation that the errors ignore, and HAC errors of rows out of order."""

import numpy as np

from steadfit.core.data.block import Block
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inputs.checks import Inputs
from steadfit.support.errors import warn
from steadfit.support.types import Array, Indices

STRONG = 0.3  # at this lag-1 autocorrelation the error of a mean is 1.36 times the one reported

_SIGNIFICANT = 3.0  # standard errors

Dates = tuple[str, Indices]  # a column of the formula, and its `time_codes`


def dated_notes(inputs: Inputs, estimate: Estimate, dates: Dates | None) -> list[str]:
    """The rows are dated by `time`, which gave them their places, or else by `dates`."""
    places, name = inputs.block.places, None
    if places is None and dates is not None:
        name, places = dates[0], dates[1] if inputs.used is None else dates[1][inputs.used]
    if places is None or estimate.scale == 0:
        return []
    if estimate.choice.kind == "hac":
        return _out_of_order(name, places) if name else []
    if inputs.block.groups is not None or (found := _autocorrelation(estimate, places)) is None:
        return []
    remedy = f'errors="hac" with time="{name}"' if name else 'errors="hac"'
    return [
        f"The residuals are autocorrelated ({found:.2f} from one time to the next). These standard errors "
        f"assume independent rows, and are probably too small. Use {remedy}."
    ]


def _out_of_order(name: str, places: Indices) -> list[str]:
    steps = np.diff(places)
    if (steps >= 0).all() or (steps <= 0).all():
        return []
    note = (
        f"The rows are not in the order of {name}, and the HAC errors take them in the order given. "
        f'Give time="{name}" (--time), with groups if the table holds several series.'
    )
    warn(note)
    return [note]


def _autocorrelation(estimate: Estimate, places: Indices) -> float | None:
    """At lag 1, of each period's total of the weighted residuals. None unless strong and significant."""
    rows, guess = estimate.outcome.problem.working(estimate.outcome.state.guess)

    def weighted(block: Block) -> Array:
        prior = 1.0 if block.prior is None else block.prior
        return np.asarray(block.residuals(guess.coef) * np.sqrt(prior * block.weights(guess)))

    residuals = np.concatenate(rows.map(weighted))
    totals = np.zeros(places.max() + 1, residuals.dtype)
    np.add.at(totals, places, residuals / estimate.scale)
    products = (totals[1:] * totals[:-1].conj()).real
    power = np.vdot(totals, totals).real
    if products.sum() <= max(STRONG * power, _SIGNIFICANT * np.linalg.norm(products)):
        return None
    return float(products.sum() / power)
