"""Groups of rows that a gap separates from the bulk of the predictors, as it does codes such as -999.

A long tail has no gap, so it is no group. A group is only a suspect: whether it contradicts the fit of the
other rows is for `regression/methods/bulk.py` to test.
"""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.leverage.hat import Hat
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Array, Floats, Mask

SEPARATED = 0.2  # the least separation index of a group
OVERLAP = 0.1  # the share of a group that may lie in the gap, or far beyond the group


@dataclass(frozen=True)
class Group:
    """The rows whose predictors have a squared length over `limit` under the metric."""

    metric: Array
    limit: float

    def rows(self, block: Block) -> Mask:
        return replace(block, prior=None).squared_lengths(self.metric) > self.limit


def separation_index(inner: Floats | float, near: Floats | float, far: Floats | float) -> Floats:
    """Qiu and Joe's (2006), for sizes that begin at zero: the gap over the whole range.

    `inner` is where the bulk ends, and the group runs from `near` to `far`.
    """
    return np.asarray((near - inner) / np.maximum(far, np.finfo(float).tiny))


def far_groups(problem: Problem, hat: Hat) -> list[Group]:
    """By the robust distance under `hat`, and by each column's distance from its median."""
    sample = replace(problem.sample, prior=None)
    columns = np.flatnonzero(~problem.indicators[: sample.p])
    metrics = [np.eye(sample.p, 1, -j, sample.y.dtype) for j in columns.tolist()]
    sizes = np.abs(sample.table().T[columns])
    if hat.metric.shape[1] > 1:
        metrics.append(hat.metric)
        sizes = np.vstack([sizes, np.sqrt(hat.squared_distances(sample))])
    return [Group(metric, gap**2) for metric, one in zip(metrics, sizes, strict=True) for gap in gaps(one)]


def gaps(sizes: Floats) -> list[float]:
    """The middle of each gap that has under half of the sizes beyond it."""
    descending, counts = np.sort(sizes)[::-1], np.arange(1, (len(sizes) + 1) // 2)
    strays = (OVERLAP * counts).astype(int)
    inner, near = descending[counts + strays], descending[counts - 1 - strays]
    index = separation_index(inner, near, descending[strays])
    wide = np.flatnonzero(index > SEPARATED)
    if not len(wide):
        return []
    widest = (run[index[run].argmax()] for run in np.split(wide, np.flatnonzero(np.diff(wide) > 1) + 1))
    return [float(inner[k] + near[k]) / 2 for k in widest]
