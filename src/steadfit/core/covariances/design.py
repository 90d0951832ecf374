"""The sandwich of rows that have a multiplicity: sampling weights, or tallies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.core.covariances.classical import Errors
from steadfit.core.covariances.dependence import Grouped
from steadfit.core.covariances.jackknife import at_fixed_weights
from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Block
from steadfit.core.solver.irls import State
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Array


@dataclass(frozen=True)
class _Units(Grouped):
    """The independent units are the groups, or else the rows, or each observation of a tallied row."""

    are_tallies: bool

    def within(self, block: Block, scores: Array) -> Any:
        if block.groups is not None:
            return super().within(block, scores)
        assert block.multiplicity is not None
        scores = scores / np.sqrt(block.multiplicity)[:, None] if self.are_tallies else scores
        return scores.T @ scores.conj()


def design_based(sandwich: Sandwich, problem: Problem, state: State, *, are_tallies: bool) -> Errors:
    """Binder's (1983) linearisation, for units drawn with replacement from one stratum."""
    sample, cov = problem.sample, sandwich._covariance(problem, state, _Units(are_tallies))
    if sample.groups is None:
        rule = "robust sandwich" if are_tallies else "design-based sandwich"
        return Errors(rule, cov * (problem.size / (problem.size - 1)), problem.size - sample.p)
    unknown, count = at_fixed_weights(problem, state)[0].unknown, len(np.unique(sample.groups))
    return Errors(
        f"{'' if are_tallies else 'design-based '}sandwich of {count:,} groups",
        cov * (count / (count - 1)),
        count - 1 if are_tallies else max(count - sample.p, 1),
        unknown=unknown,
        groups=count,
    )
