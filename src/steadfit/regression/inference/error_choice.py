"""Which standard errors the user asked for, and the rule that gives them."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.covariances.classical import Errors, equal_variance
from steadfit.core.covariances.dependence import run_edges, usual_lags
from steadfit.core.covariances.design import design_based
from steadfit.core.covariances.jackknife import jackknife
from steadfit.core.covariances.sandwich import Sandwich
from steadfit.core.data.block import Block
from steadfit.regression.methods.method import Outcome
from steadfit.support.checks import check_count
from steadfit.support.errors import InputError, check_choice

KINDS = ("sandwich", "jackknife", "classical", "hac")
DESIGN, TALLIES = "design", "tallies"  # the sandwiches of rows that have a multiplicity


@dataclass(frozen=True)
class ErrorChoice:
    kind: str | None = None  # None is the method's own
    lags: int | None = None

    @classmethod
    def checked(
        cls, errors: str | None, lags: int | None, *, grouped: bool, timed: bool = False
    ) -> "ErrorChoice":
        kind = errors.lower() if isinstance(errors, str) else errors
        if kind is not None:
            check_choice("errors", kind, KINDS)
        if lags is not None:
            check_count("lags", lags, 0)
            if kind != "hac":
                raise InputError('lags is a setting of errors="hac"; give both, or neither')
        if grouped and kind == "hac" and not timed:
            raise InputError(
                'errors="hac" takes no account of groups without time. Give that too, or use "sandwich" or '
                '"jackknife"'
            )
        if grouped and kind == "classical":
            raise InputError(f'errors="{kind}" takes no account of groups. Use "sandwich" or "jackknife"')
        return cls(kind, None if lags is None else int(lags))

    def with_multiplicity(self, rows: Block, *, are_tallies: bool, is_robust: bool) -> "ErrorChoice":
        if not are_tallies:
            return replace(self, kind=DESIGN)
        if rows.groups is not None:
            return replace(self, kind=TALLIES) if self.kind == "sandwich" else self
        if not is_robust and rows.z is None and self.kind in (None, "classical"):
            return replace(self, kind="classical")
        if self.kind == "classical":
            raise InputError(
                f"the frequency weights add up to {rows.represented.sum():,.0f} rows, which are too many to "
                'repeat for errors="classical". Use "sandwich"'
            )
        return replace(self, kind=TALLIES)

    def for_times(self, block: Block) -> "ErrorChoice":
        """With the lags settled, for rows whose places come from `time`."""
        if self.kind != "hac":
            return self
        assert block.places is not None
        edges = np.array([0, len(block)]) if block.groups is None else run_edges(block.groups)
        lengths = block.places[edges[1:] - 1] - block.places[edges[:-1]] + 1
        whose = "" if block.groups is None else " of the longest group"
        if lengths.max() < 2:
            each = "" if block.groups is None else " in each group"
            raise InputError(f'errors="hac" needs a series, but time has only one value{each}')
        if self.lags is not None and self.lags >= lengths.max():
            raise InputError(f"lags must be fewer than the {lengths.max():,} times{whose}, not {self.lags:,}")
        usual = min(usual_lags(len(run_edges(block.places)) - 1), int(lengths @ lengths / lengths.sum()) - 1)
        return replace(self, lags=usual if self.lags is None else self.lags)

    def of(self, outcome: Outcome) -> Errors:
        problem, state, own = outcome.problem, outcome.state, outcome.errors
        grouped, instrumented = problem.sample.groups is not None, problem.sample.z is not None
        sandwich = own if isinstance(own, Sandwich) else Sandwich()
        if self.kind in (DESIGN, TALLIES):
            sandwich = own if isinstance(own, Sandwich) else Sandwich(widening=outcome.widening)
            return design_based(sandwich, problem, state, are_tallies=self.kind == TALLIES)
        match self.kind:
            case "sandwich":
                return sandwich(problem, state)
            case "hac":
                return sandwich(problem, state, self._lags(problem.rows.n))
            case "classical" if outcome.classical and not instrumented:
                return outcome.classical(problem, state)
            case "classical":
                return equal_variance(problem, state, outcome.widening)
            case None if not grouped and (own is sandwich or not instrumented):
                return own(problem, state)
        return jackknife(problem, state, outcome.widening)

    def _lags(self, n: int) -> int:
        if self.lags is not None and self.lags >= n:
            raise InputError(f"lags must be fewer than the {n:,} rows, not {self.lags:,}")
        return usual_lags(n) if self.lags is None else self.lags


OWN_ERRORS = ErrorChoice()
