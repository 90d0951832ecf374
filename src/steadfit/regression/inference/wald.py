"""Intervals by the t distribution, Wald tests, and the type II test of each term."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.inference.small_sample import SmallSample
from steadfit.support import arrays
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import Table, counted, listed, number, p_value

MOST_DOF = 1e10  # stands in for infinitely many, which SciPy's distributions do not take

_SINGULAR = 1e-12
Term = tuple[str, ...]  # its variables


@dataclass(frozen=True)
class WaldTest:
    """An F test that some combinations of the coefficients have given values."""

    statistic: float
    dof: tuple[float, float]
    pvalue: float


def interval(centre: Array, variance: Floats, dof: float | Floats, level: float) -> Array:
    """(n, 2) limits by the t distribution. For complex data they hold for each part on its own."""
    parts = 2 if centre.dtype.kind == "c" else 1
    reach = special.stdtrit(parts * np.minimum(dof, MOST_DOF), (1 + level) / 2) * np.sqrt(variance / parts)
    reach = reach if parts == 1 else np.repeat(reach, 2).view(complex)
    return np.column_stack([centre - reach, centre + reach])


def wald(small: SmallSample, names: Sequence[str], hypothesis: Any, value: Any) -> WaldTest:
    estimate = small.estimate
    matrix = _constraints(hypothesis, names, estimate)
    values = arrays.as_vector(np.atleast_1d(value), "value")
    if len(values) not in (1, len(matrix)) or not np.isfinite(values).all():
        raise InputError(f"value must be one number, or one for each of the {len(matrix)} constraints")
    if np.any(matrix[:, estimate.aliased | estimate.undetermined]):
        raise InputError("the hypothesis involves a coefficient that is aliased, or whose error is unknown")
    rows = matrix @ estimate.outcome.problem.uncentring()[0]
    if (test := f_test(small, rows, matrix @ estimate.coef - values)) is None:
        if not small.is_limited or np.linalg.matrix_rank(matrix) < len(matrix):
            raise InputError("the constraints are not independent")
        raise refusal(small, len(rows))
    return test


def refusal(small: SmallSample, count: int) -> InputError:
    if not small.is_limited:
        return InputError(f"the covariance of the {counted(count, 'constraint')} is singular")
    remedy = "" if small.lags is None else ", or give fewer lags"
    return InputError(
        f"{small.shortage} inform these {counted(count, 'constraint')} to test them together. "
        f"Test fewer at a time{remedy}"
    )


def f_test(small: SmallSample, rows: Array, misses: Array) -> WaldTest | None:
    """Of combinations of the centred coefficients. None if their covariance cannot test so many."""
    estimate = small.estimate
    cov = rows @ estimate.centred_cov @ rows.conj().T
    units = np.sqrt(np.maximum(cov.diagonal().real, np.finfo(float).tiny))
    correlation, misses = cov / units / units[:, None], misses / units
    if np.linalg.eigvalsh(correlation)[0] < _SINGULAR:
        return None
    statistic = float(np.vdot(misses, np.linalg.solve(correlation, misses)).real / len(rows))
    parts = estimate.outcome.problem.sample.parts
    if (reference := small.reference(rows)) is None:
        return None
    statistic, dof = statistic * reference.factor, (float(parts * len(rows)), parts * float(reference.dof))
    return WaldTest(statistic, dof, float(special.fdtrc(dof[0], min(dof[1], MOST_DOF), statistic)))


def _constraints(hypothesis: Any, names: Sequence[str], estimate: Estimate) -> Array:
    terms = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    if not (isinstance(terms, list | tuple) and terms and all(isinstance(term, str) for term in terms)):
        matrix = arrays.as_matrix(np.atleast_2d(hypothesis), "the hypothesis")
        if matrix.shape[1] != len(names) or not np.isfinite(matrix).all():
            raise InputError(f"the hypothesis must be names, or a matrix with {len(names)} columns")
        return matrix
    chosen: list[int] = []
    for term in terms:
        levels = [j for j, name in enumerate(names) if _term_of(name) == term and not estimate.aliased[j]]
        if not (found := [names.index(term)] if term in names else levels):
            raise InputError(f"there is no coefficient or term {term!r}; the fit has {listed(names)}")
        chosen += found
    return np.eye(len(names))[list(dict.fromkeys(chosen))]


def _term_of(name: str) -> str:
    """Such as "site:x" for "site[T.south]:x"."""
    return re.sub(r"\[.*?\](?=:|$)", "", name)


@dataclass(frozen=True, repr=False)
class Anova:
    """Each term's test, given all terms that do not contain it. `anova["site"]` is one of them."""

    tests: dict[str, WaldTest]
    untested: dict[str, str]  # the other terms, each with the reason

    def __getitem__(self, term: str) -> WaldTest:
        return self.tests[term]

    def __repr__(self) -> str:
        return "\n".join(self._table().lines())

    def _table(self) -> Table:
        cells = [["", "df", "F", "p"]]
        for term, test in self.tests.items():
            size = f"{test.statistic:.2f}" if test.statistic < 1e6 else number(test.statistic)
            cells.append([term, f"{test.dof[0]:.0f}", size, p_value(test.pvalue)])
        cells += [[term, "", reason, ""] for term, reason in self.untested.items()]
        return Table("Terms: Wald tests of type II", cells)


def anova(small: SmallSample, terms: Sequence[Term]) -> Anova:
    """`terms` has one for each coefficient; the intercept's is empty."""
    estimate = small.estimate
    matrix = estimate.outcome.problem.uncentring()[0]
    found = Anova({}, {})
    distinct = [term for term in dict.fromkeys(terms) if term]
    codes = np.array([distinct.index(term) if term else -1 for term in terms])
    products = [(k, set(term)) for k, term in enumerate(distinct) if len(term) > 1]
    for k, term in enumerate(distinct):
        own = (codes == k) & ~estimate.aliased
        above = np.isin(codes, [j for j, other in products if set(term) < other]) & ~estimate.aliased
        if isinstance(result := _test(small, matrix, own, above), str):
            found.untested[":".join(term)] = result
        else:
            found.tests[":".join(term)] = result
    return found


def _test(small: SmallSample, matrix: Array, own: Mask, above: Mask) -> WaldTest | str:
    """Of the coefficients that the term would have without the terms above it, at the same weights."""
    estimate = small.estimate
    if not own.any():
        return "aliased"
    if estimate.scale == 0:
        return "exact fit"
    if estimate.undetermined[own | above].any():
        return "unknown"
    rows = matrix[own]
    if above.any():
        whiten = estimate.outcome.state.solution.whiten
        higher = matrix[above] / np.linalg.norm(matrix[above] @ whiten, axis=1)[:, None]
        rows = rows - np.linalg.lstsq((higher @ whiten).T, (rows @ whiten).T)[0].T @ higher
    return f_test(small, rows, rows @ estimate.outcome.state.guess.coef) or small.shortage
