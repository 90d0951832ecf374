"""The end of the subset search: from promising candidates to the best subset that can be found.

Concentration stops at the first subset that it cannot improve. Exchanging one row inside for one outside
(Hawkins, 1994) often still can, and in a small table every exchange can be judged at once.
"""

import numpy as np

from steadfit.core.solver.solve import cholesky_basis
from steadfit.core.solver.subsets import MAX_STEPS, Subsets
from steadfit.support.types import Array, Floats, Mask

EXCHANGED_ROWS = 600  # the most rows for which exchanges are tried

_NEAR_THE_EDGE = 50  # rows on each side of it that may be exchanged
_MOST_EXCHANGES = 200
_BETTER = 1 - 1e-10
_SINGULAR = 1e-8


def best_subset(subsets: Subsets, candidates: Floats, finalists: int) -> tuple[Floats, Mask]:
    """The best candidate under the trimmed mean, as LTS and MCD need, and its h rows."""
    found = subsets.best(candidates, MAX_STEPS, finalists)
    if subsets.h < subsets.n <= EXCHANGED_ROWS:
        supports = [_exchange(subsets, candidate) for candidate in found]
        found = subsets.best(subsets.fitted_to(supports), MAX_STEPS, 1)
    return found[0], subsets.support(found[0])


def _exchange(subsets: Subsets, candidate: Floats) -> Mask:
    """The objective is the determinant of all the cross-products over that of the given columns'."""
    table = np.ascontiguousarray(subsets.data.T)
    table, given = (table.view(complex), subsets.given // 2) if subsets.is_complex else (table, subsets.given)
    order = np.argsort(subsets.squares(candidate), kind="stable")
    inside, outside = order[: subsets.h], order[subsets.h : subsets.h + _NEAR_THE_EDGE]
    edge = inside[-_NEAR_THE_EDGE:]  # a view, so that an exchange changes `inside` too
    for _ in range(_MOST_EXCHANGES):
        basis = cholesky_basis(table[inside].conj().T @ table[inside])
        if basis is None:  # an exact fit, which nothing can better
            break
        leaving, entering = table[edge] @ basis[0], table[outside] @ basis[0]
        with np.errstate(
            over="ignore", invalid="ignore", divide="ignore"
        ):  # extreme rows; they are passed over
            whole, part = _growth(leaving, entering), _growth(leaving[:, :given], entering[:, :given])
            ratios = np.where((part > _SINGULAR) & (part < 1 / _SINGULAR), whole / part, np.inf)
        out, back = np.unravel_index(np.argmin(np.nan_to_num(ratios, nan=np.inf)), ratios.shape)
        if not 0 <= ratios[out, back] < _BETTER:
            break
        edge[out], outside[back] = outside[back], edge[out]
    support = np.zeros(subsets.n, bool)
    support[inside] = True
    return support


def _growth(leaving: Array, entering: Array) -> Floats:
    """The factor by which each exchange multiplies the determinant of whitened cross-products."""
    out, back = (np.square(np.abs(rows)).sum(axis=1) for rows in (leaving, entering))
    return np.asarray(np.outer(1 - out, 1 + back) + np.square(np.abs(leaving @ entering.conj().T)))
