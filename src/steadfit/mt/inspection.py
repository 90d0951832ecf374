"""What a report shows of the regressions behind a transfer function."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.losses import REJECTED
from steadfit.core.qq import QQ, hat_qq, residual_qq
from steadfit.core.types import Array, Floats
from steadfit.regression.estimate import Estimate, PerRow

TIME_BINS = 300
MOST_POINTS = 2000
TAIL_POINTS = 250  # at each end, all kept
COMPLEX = 2  # parts of a number


@dataclass(frozen=True, eq=False)
class Laws:
    """One regression's kept rows, against the laws that clean data follow."""

    period: float
    channel: str
    residual_qq: QQ
    hat_qq: QQ


@dataclass(frozen=True, eq=False)
class Inspection:
    """The weights by time and period, and the laws at a few periods."""

    edges: Floats  # (bins + 1,) seconds from the transfer function's start
    weights: Mapping[str, Floats]  # by output channel, (periods, bins): the mean weight, NaN without data
    laws: tuple[Laws, ...]


@dataclass(frozen=True, eq=False)
class Record:
    """What one regression adds to an inspection."""

    times: Floats  # of the middles of the sections without a gap
    weights: Floats  # their mean weights
    step: float  # seconds from one section to the next
    laws: Laws

    def binned(self, edges: Floats) -> Floats:
        """The mean weight between each pair of edges. A section stands for one step about its middle."""
        knots = (self.times[:, None] + [-self.step / 2, self.step / 2]).ravel()

        def integral(values: Floats) -> Floats:
            totals = np.repeat(np.r_[0, np.cumsum(values)], 2)[1:-1]
            return np.asarray(np.diff(np.interp(edges, np.maximum.accumulate(knots), totals)))

        weight, covered = integral(self.weights), integral(np.ones(len(self.weights)))
        return np.asarray(
            np.divide(weight, covered, out=np.full(len(weight), np.nan), where=covered > 0).clip(0, 1)
        )


def laws_of(period: float, channel: str, fit: Estimate, rows: PerRow, magnetic: Array) -> Laws:
    """`magnetic` is the (rows, 2) local field, whose hat matrix is the one that leverage is judged by."""
    kept = np.flatnonzero(rows.weights >= REJECTED)
    beyond = 1 + 1 / len(kept)
    sizes = np.abs(rows.residuals[kept]) / (fit.scale or 1.0)
    limit = max(fit.outcome.state.guess.loss.rejection_point(), sizes.max() * beyond)
    columns = magnetic.shape[1]
    hats = np.sum(np.abs(np.linalg.qr(magnetic[kept])[0]) ** 2, axis=1) * len(kept) / columns
    cutoff = max(getattr(fit.outcome.details, "leverage_cutoff", None) or np.inf, hats.max() * beyond)
    return Laws(
        period,
        channel,
        _thinned(residual_qq(sizes, kept, COMPLEX, limit)),
        _thinned(hat_qq(hats, kept, (len(kept), columns, COMPLEX, False), cutoff)),
    )


def _thinned(qq: QQ) -> QQ:
    count = len(qq.rows)
    if count <= MOST_POINTS:
        return qq
    middle = np.linspace(TAIL_POINTS, count - TAIL_POINTS - 1, MOST_POINTS - 2 * TAIL_POINTS).astype(int)
    shown = np.r_[:TAIL_POINTS, middle, count - TAIL_POINTS : count]
    return replace(qq, expected=qq.expected[shown], observed=qq.observed[shown], rows=qq.rows[shown])
