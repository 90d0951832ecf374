"""Notes that name the values which a wide empty gap parts from the rest of their column."""

import re
from functools import partial

import numpy as np

from steadfit.core.data.block import Block, Guess
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.results.notes.gaps import Gap, find_gaps
from steadfit.support.types import Indices
from steadfit.support.words import counted, number

FAR = "far from the rest"  # marks the notes that quote values

_MOST = 5


def code_notes(estimate: Estimate, names: tuple[str, ...]) -> list[str]:
    """The default looks at all the rows. Other methods look at the sample, to spare a pass over them."""
    problem = estimate.outcome.problem
    is_counted = problem.sample.is_bounded or not problem.is_sampled
    gaps = find_gaps(problem if is_counted else problem.roughly())
    columns = [name for name, aliased in zip(names, estimate.aliased, strict=True) if not aliased]
    columns = columns[problem.sample.intercept :]
    notes: list[str] = []
    for k, gap in enumerate(gaps):
        name = columns[gap.column]
        # A power or a product of a column has that column's gap again.
        if not any(
            one.count == gap.count and _is_word_of(columns[one.column], name)
            for one in gaps[:k]
            if one.column != gap.column
        ):
            rows = (
                counted(gap.count, "row")
                if is_counted
                else f"about {gap.count / len(problem.sample):.2%} of the rows"
            )
            notes.append(
                f"{name} is {_values(gap)} in {rows}, {FAR} ({_span(*gap.rest)}). {_advice(gap, estimate)}"
            )
    return notes[:_MOST]


def _is_word_of(part: str, name: str) -> bool:
    """As age is of I(age^2) and age_sq, but not of wage."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(part)}(?![^\W_])", name))


def _values(gap: Gap) -> str:
    return number(gap.low, 12) if gap.low == gap.high else _span(gap.low, gap.high)


def _span(low: float, high: float) -> str:
    return f"{number(low, 4)} to {number(high, 4)}"


def _advice(gap: Gap, estimate: Estimate) -> str:
    if not gap.is_code:
        return "Check that such values are real."
    problem, guess = estimate.outcome.problem, estimate.outcome.state.guess
    tallies = problem.roughly().rows.map(partial(_rejected, gap, guess))
    if not np.sum(tallies):  # the sample has none of these rows
        tallies = problem.rows.map(partial(_rejected, gap, guess))
    kept, rejected = np.sum(tallies, axis=0)
    if rejected > kept:
        return "That looks like a code for a missing value, and the fit rejects those rows."
    return (
        "That looks like a code for a missing value, but the fit keeps those rows. If it is one, mark it "
        "as missing."
    )


def _rejected(gap: Gap, guess: Guess, block: Block) -> Indices:
    """How many of the gap's rows were kept, and how many rejected."""
    return np.bincount(block.rejected(guess)[gap.rows(block)], minlength=2)
