"""A robust scatter of complete rows: the raw estimate, its reweighting, and any hyperplanes on the way."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core import distributions
from steadfit.core.solver.subsets import covered_rows
from steadfit.covariance import mcd, mve
from steadfit.covariance.central import CENTRAL, without_far_cluster
from steadfit.covariance.hyperplane import Hyperplane
from steadfit.covariance.scatter import Scatter, nearest
from steadfit.support.types import Floats, Mask

_ROWS_PER_COLUMN = 5  # of the h; among fewer, some direction splits any table


@dataclass(frozen=True)
class Settings:
    method: str
    coverage: float
    reweight: bool
    seed: int


@dataclass(frozen=True, eq=False)
class Metric:
    """A scatter inside nested hyperplanes, if there are any. A row off them is infinitely far."""

    inner: Scatter
    planes: tuple[Hyperplane, ...] = ()  # outermost first

    def squares(self, x: Floats) -> Floats:
        inside = np.ones(len(x), bool)
        for plane in self.planes:
            inside &= plane.holds(x)
            x = plane.within(x)
        return np.where(inside, self.inner.squares(x), np.inf)

    def whole(self) -> Scatter:
        scatter = self.inner
        for plane in reversed(self.planes):
            scatter = plane.embed(scatter)
        return scatter

    def inside(self, plane: Hyperplane) -> "Metric":
        return replace(self, planes=(plane, *self.planes))


@dataclass(frozen=True, eq=False)
class Estimate:
    raw: Metric
    raw_support: Mask
    final: Metric
    support: Mask
    is_misled: bool = False  # the raw estimate owes its small volume to a tight, far cluster


def estimate(x: Floats, h: int, settings: Settings) -> Estimate:
    n, p = x.shape
    if not p:
        point = Metric(Scatter(np.zeros(0), np.zeros((0, 0))))
        return Estimate(point, np.arange(n) < h, point, np.ones(n, bool))
    is_mcd = settings.method == "mcd"
    rows = (mcd if is_mcd else mve).best_rows(x, h, settings.seed) if h < n else np.ones(n, bool)
    if plane := Hyperplane.through(x, rows):
        return _in_plane(x, h, settings, plane)

    raw = mcd.raw_scatter(x, rows) if is_mcd else mve.raw_scatter(x, rows, h, settings.coverage)
    squares = raw.squares(x)
    raw_support = rows if is_mcd else nearest(squares, h)
    is_ample = _ROWS_PER_COLUMN * p <= h < n
    others = without_far_cluster(x, raw_support, settings.seed) if is_ample else None
    if others is not None and settings.reweight:
        squares = estimate(others, covered_rows(len(others), p), settings).final.squares(x)
    kept = squares <= distributions.chi2_quantile(CENTRAL, p)
    final = Scatter.of(x, kept)
    if not settings.reweight or final.dependent_column() is not None:  # as when nearly h rows are on a plane
        return Estimate(Metric(raw), raw_support, Metric(raw), raw_support, others is not None)
    shrinkage = distributions.trimmed_variance(CENTRAL, p)
    if is_mcd:
        shrinkage *= distributions.selection_loss(n, p, h, mcd.REWEIGHTED_LOSS)
    return Estimate(Metric(raw), raw_support, Metric(final.scaled(1 / shrinkage)), kept, others is not None)


def _in_plane(x: Floats, h: int, settings: Settings, plane: Hyperplane) -> Estimate:
    """Every subset on the plane has a volume of zero, so the search goes on within it."""
    on = plane.holds(x)
    inner = estimate(plane.within(x[on]), min(h, int(on.sum())), settings)
    raw_support, support = on.copy(), on.copy()
    raw_support[on], support[on] = inner.raw_support, inner.support
    return Estimate(inner.raw.inside(plane), raw_support, inner.final.inside(plane), support)


def classical_metric(x: Floats) -> Metric:
    """The mean and the plain covariance of all the rows."""
    return estimate(x, len(x), Settings("mcd", coverage=1, reweight=False, seed=0)).raw
