"""The DD plot of Olive (2002): robust against classical Mahalanobis distances."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.core import distributions
from steadfit.covariance.estimate import classical_metric
from steadfit.covariance.result import RobustCovariance
from steadfit.covariance.robust import robust_cov
from steadfit.kernels.threads import using_threads
from steadfit.support import arrays
from steadfit.support.checks import check_between
from steadfit.support.errors import InputError
from steadfit.support.types import Floats, Mask
from steadfit.support.words import Table


@dataclass(frozen=True, eq=False)
class Line:
    """The least-squares line of the robust distances on the classical ones, through some of the rows."""

    rows: Mask
    correlation: float
    slope: float
    intercept: float


@dataclass(frozen=True, eq=False, repr=False)
class DD:
    """Rows of the target distribution follow the identity line, and other elliptical ones another line.

    Distances have an entry for each input row, NaN if it was dropped.
    """

    classical: Floats
    robust: Floats  # rescaled so that their median is the target's: (2.2) or (2.3)
    correlation: float
    slope: float
    intercept: float
    weighted: Line  # of the rows whose rescaled distance is under `covariance.cutoff`
    covariance: RobustCovariance

    def summary(self) -> str:
        cells = [["", "rows", "correlation", "slope", "intercept"]]
        counts = np.isfinite(self.robust).sum(), self.weighted.rows.sum()
        for name, count, line in zip(("all", "weighted"), counts, (self, self.weighted), strict=True):
            figures = (f"{getattr(line, field):.3f}" for field in cells[0][2:])
            cells.append([name, f"{count:,}", *figures])
        return "\n".join(
            Table("DD plot: the target distribution gives a correlation and a slope near 1", cells).lines()
        )

    def __repr__(self) -> str:
        return f"DD({self.covariance.n:,} rows, correlation={self.correlation:.3f}, slope={self.slope:.3f})"


def dd(X: Any, *, target: Any = None, method: str = "mcd", seed: int = 0, threads: int | None = None) -> DD:
    """Compare the robust distances of the rows with their classical ones.

    target: a distribution other than the Gaussian: its median Mahalanobis distance, or a sample of it.
    method: "mcd" or "mve".
    """
    table = arrays.real(arrays.as_matrix(X, "X"), "X")
    found = robust_cov(X, method, seed=seed, threads=threads)
    used, median = ~found.dropped, float(np.nanmedian(found.raw_distances))
    if not median:
        raise InputError("at least half the rows are identical, so there are no distances to compare")
    x, gaussian = table[used], math.sqrt(distributions.chi2_quantile(0.5, len(found._metric.inner.location)))
    with using_threads(threads):
        # The reweighting behind the paper's Table 1, which has no small-sample correction.
        kept = found.raw_distances[used] * gaussian / median <= found.cutoff
        distances = np.sqrt(classical_metric(x[kept]).squares(x))
        distances *= (gaussian if target is None else _median_of(target, x.shape[1])) / np.median(distances)
        classical, robust = (arrays.placed(v, used, len(table), np.nan) for v in (_classical(x), distances))
    whole = _line(classical, robust, np.isfinite(robust))
    weighted = _line(classical, robust, robust < found.cutoff)
    return DD(classical, robust, whole.correlation, whole.slope, whole.intercept, weighted, found)


def _classical(x: Floats) -> Floats:
    return np.sqrt(classical_metric(x).squares(x))


def _median_of(target: Any, columns: int) -> float:
    if np.ndim(target) == 0:
        check_between("target", target, 0)
        return float(target)
    sample = arrays.real(arrays.as_matrix(target, "target"), "target")
    if sample.shape[1] != columns or len(sample) <= columns or not np.isfinite(sample).all():
        raise InputError(f"target must be a number, or a complete sample with {columns} columns")
    return float(np.median(_classical(sample)))


def _line(classical: Floats, robust: Floats, rows: Mask) -> Line:
    if rows.sum() < 2 or not (np.ptp(classical[rows]) and np.ptp(robust[rows])):
        return Line(rows, 0.0, 0.0, float(robust[rows].mean()) if rows.any() else 0.0)
    largest = robust[rows].max()  # whose square may overflow
    (xx, xy), (_, yy) = np.cov(classical[rows], robust[rows] / largest)
    slope = float(xy / xx * largest)
    return Line(
        rows, float(xy / np.sqrt(xx * yy)), slope, float((robust[rows] - slope * classical[rows]).mean())
    )
