"""Groups of rows that a gap separates from the bulk of the predictors, as it does codes such as -999.

A long tail has no gap, so it is no group. Whether a group contradicts the fit of the other rows
is for `regression/methods/bulk.py` to test.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.quantiles import quantile
from steadfit.core.leverage.hat import Hat
from steadfit.core.solver.problem import Problem
from steadfit.support.types import Array, Floats, Mask

SEPARATED = 0.2  # the least separation index of a group
STEEP = 10.0  # a ratio of sizes four times as far apart in rank; Cauchy's tail gives 4
OVERLAP = 0.1  # the share of a group that may lie in the gap, or far beyond the group

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Gap:
    """Among sizes."""

    middle: float
    index: float | None  # of separation; None before a scattered group
    ratio: float  # of the sizes beyond it to those within

    @property
    def is_steep(self) -> bool:
        """As before a code: a compact group, ten times as far out as the rest."""
        return self.index is not None and self.ratio > STEEP


@dataclass(frozen=True)
class Group:
    """The rows whose predictors, by their length under the metric, lie beyond the gap."""

    metric: Array
    gap: Gap

    def rows(self, block: Block) -> Mask:
        return np.sqrt(replace(block, prior=None).squared_lengths(self.metric)) > self.gap.middle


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
    return [Group(metric, gap) for metric, one in zip(metrics, sizes, strict=True) for gap in gaps(one)]


def gaps(sizes: Floats) -> list[Gap]:
    """Those with under half of the sizes beyond them: before compact groups, and before scattered ones."""
    descending = np.sort(sizes)[::-1]
    return [*_compact(descending), *_scattered(descending[descending > 0])]


def _compact(descending: Floats) -> Iterator[Gap]:
    """The step of rounded or whole numbers is no gap, and the zeros of a sparse column are no bulk."""
    counts = np.arange(1, (len(descending) + 1) // 2)
    strays = (OVERLAP * counts).astype(int)
    inner, near = descending[counts + strays], descending[counts - 1 - strays]
    index = separation_index(inner + _step(descending), near, descending[strays])
    for k in _peaks(index * (inner > 0), SEPARATED):
        yield Gap(float(inner[k] + near[k]) / 2, float(index[k]), float(near[k] / inner[k]))


def _scattered(descending: Floats) -> Iterator[Gap]:
    """As from wrong units: the sizes fall further from rank k/2 to rank 2k than any ordinary tail does."""
    counts = np.arange(1, len(descending) // 4)
    falls = descending[(counts - 1) // 2] / descending[2 * counts]
    for k in _peaks(falls, STEEP):
        yield Gap(float(descending[2 * counts[k]] * np.sqrt(STEEP)), None, float(falls[k]))


def _step(descending: Floats) -> float:
    """The usual difference between neighbouring distinct sizes."""
    steps = descending[:-1] - descending[1:]
    steps = steps[steps > _ROUNDING * descending[:-1]]
    return quantile(steps, 1 / 4) if len(steps) else 0.0


def _peaks(values: Floats, least: float) -> list[int]:
    """The place of the greatest in each run of values over `least`."""
    above = np.flatnonzero(values > least)
    runs = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1) if len(above) else []
    return [int(run[values[run].argmax()]) for run in runs]
