"""Notes that name the values which a wide empty gap parts from the rest of their column."""

import re

from steadfit.core.leverage.codes import Gap, find_gaps
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.words import counted, number

_MOST = 5


def code_notes(estimate: Estimate, names: tuple[str, ...]) -> list[str]:
    """A method that did not look for gaps itself is judged on the sample, to spare a pass over the rows."""
    outcome, problem = estimate.outcome, estimate.outcome.problem
    is_counted = outcome.gaps is not None or not problem.is_sampled
    gaps = find_gaps(problem.roughly()) if outcome.gaps is None else outcome.gaps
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
                f"{name} is {_values(gap)} in {rows}, far from the rest ({_span(*gap.rest)}). "
                f"{_advice(gap, outcome.gaps is not None, problem.sample.is_linear)}"
            )
    return notes[:_MOST]


def _is_word_of(part: str, name: str) -> bool:
    """As age is of I(age^2) and age_sq, but not of wage."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(part)}(?![^\W_])", name))


def _values(gap: Gap) -> str:
    return number(gap.low, 12) if gap.low == gap.high else _span(gap.low, gap.high)


def _span(low: float, high: float) -> str:
    return f"{number(low, 4)} to {number(high, 4)}"


def _advice(gap: Gap, is_left_out: bool, is_linear: bool) -> str:
    if not gap.is_code:
        return "Check that such values are real."
    if is_left_out:
        return (
            "That looks like a code for a missing value, so it was rejected. If it is real, use the method "
            f'"{"mm" if is_linear else "huber"}".'
        )
    return (
        "That looks like a code for a missing value, which can ruin this fit. Mark it as missing, or use "
        'the method "bi".'
    )
