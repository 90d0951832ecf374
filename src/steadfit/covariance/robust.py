"""`robust_cov`."""

import math
from typing import Any

import numpy as np

from steadfit.core import distributions
from steadfit.core.solver.subsets import covered_rows
from steadfit.covariance.central import CENTRAL
from steadfit.covariance.estimate import Metric, Settings, estimate
from steadfit.covariance.result import RobustCovariance
from steadfit.kernels.threads import using_threads
from steadfit.support import arrays
from steadfit.support.checks import check_coverage, check_flag, check_seed_and_threads
from steadfit.support.errors import InputError, check_choice, warn
from steadfit.support.types import Array
from steadfit.support.words import counted

_ROWS_PER_COLUMN = 5  # with fewer, sound rows often look outlying


def robust_cov(
    X: Any,
    method: str = "mcd",
    *,
    coverage: float = 0.5,
    reweight: bool = True,
    seed: int = 0,
    threads: int | None = None,
) -> RobustCovariance:
    """The centre and covariance of the bulk of the rows. Rows with a missing value are dropped and counted.

    X: (n, columns), real. An array, a list, or a pandas or Polars frame.
    method: "mcd" for the minimum covariance determinant, or "mve" for the minimum volume ellipsoid.
    coverage: the share of rows that the raw estimate covers, from 0.5, which resists the most, to 1.
    reweight: go on to the mean and covariance of the rows that the raw estimate finds not outlying.
    """
    check_choice("method", method, ("mcd", "mve"))
    check_coverage(coverage)
    check_flag("reweight", reweight)
    check_seed_and_threads(seed, threads)
    with using_threads(threads):
        table, labels = arrays.real(arrays.as_matrix(X, "X"), "X"), arrays.row_labels(X)
        names = arrays.column_names(X) or arrays.numbered_names(table.shape[1])
        missing = arrays.missing_rows(table, names, labels)
        x = table if missing is None else table[~missing]
        dropped, (n, p) = np.zeros(len(x), bool) if missing is None else missing, x.shape
        if not p or n < p + 2:
            raise InputError(
                f"too few complete rows: {n} for {counted(p, 'column')}; at least {p + 2} are needed"
            )
        h = covered_rows(n, p, coverage)
        found = estimate(x, h, Settings(method, coverage, reweight, seed))
        raw_distances, distances = (np.sqrt(metric.squares(x)) for metric in (found.raw, found.final))

    def placed(values: Array, fill: float) -> Array:
        return arrays.placed(values, None if missing is None else ~missing, len(table), fill)

    rank = len(found.final.inner.location)
    cutoff = math.sqrt(distributions.chi2_quantile(CENTRAL, rank)) if rank else 0.0
    hyperplane, notes = _equations(found.final, names), []
    if hyperplane:
        on = int(np.isfinite(distances).sum())
        notes.append(
            f"{on:,} of the {n:,} rows lie on the hyperplane {hyperplane}, so the covariance is singular."
        )
        warn(notes[0])
    if found.is_misled:
        remedy = "The reweighting started from those others" if reweight else "Reweighting would mend that"
        notes.append(f"The raw estimate takes in a tight cluster far from the other rows. {remedy}.")
        if not reweight:
            warn(notes[-1])
    if n < _ROWS_PER_COLUMN * p:
        notes.append(
            f"With fewer than {_ROWS_PER_COLUMN} rows for each column, sound rows often look outlying."
        )
    if dropped.any():
        notes.append(f"Dropped {counted(int(dropped.sum()), 'row')} with missing values.")
    raw, final = found.raw.whole(), found.final.whole()
    return RobustCovariance(
        method=method,
        names=names,
        location=final.location,
        covariance=final.covariance,
        distances=placed(distances, np.nan),
        cutoff=cutoff,
        outliers=placed(distances > cutoff, False),
        support=placed(found.support, False),
        raw_location=raw.location,
        raw_covariance=raw.covariance,
        raw_distances=placed(raw_distances, np.nan),
        raw_support=placed(found.raw_support, False),
        h=h,
        n=n,
        dropped=dropped,
        labels=labels,
        hyperplane=hyperplane,
        notes=tuple(notes),
        _metric=found.final,
        _has_names=arrays.column_names(X) is not None,
    )


def _equations(metric: Metric, names: tuple[str, ...]) -> str | None:
    left, equations = list(names), []
    for plane in metric.planes:
        equations.append(plane.equation(left))
        del left[plane.column]
    return " and ".join(equations) or None
