"""What one regression adds to an inspection: its weights by time, and its q-q data."""

from dataclasses import dataclass, replace

import numpy as np

from steadfit.core.losses import REJECTED
from steadfit.core.qq import QQ, hat_qq, residual_qq
from steadfit.mt.inspection import Laws
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.trace import INPUTS
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.types import Array, Floats, Mask

MOST_POINTS = 2000
TAIL_POINTS = 250  # at each end, all kept
COMPLEX = 2  # parts of a number


@dataclass(frozen=True, eq=False)
class Record:
    """What one regression adds to an inspection."""

    weights: Floats  # the mean between each pair of edges
    laws: Laws


def recorded(
    spectra: Spectra, channel: str, fit: Estimate, weights: Array, usable: Mask, edges: Floats
) -> Record:
    """`weights` has each section's mean weight."""
    means = binned(spectra.times[usable], weights[usable], spectra.step, edges)
    return Record(means, laws_of(spectra.band.period, channel, fit, len(INPUTS)))


def binned(times: Floats, weights: Array, step: float, edges: Floats) -> Floats:
    """The sections' mean weight between each pair of edges. Each stands for one `step` about its middle."""
    last = np.maximum(np.searchsorted(times - step / 2, edges, side="right") - 1, 0)
    part = np.clip((edges - times[last]) / step + 0.5, 0, 1)
    totals = np.cumsum(weights, dtype=float)
    weight, covered = np.diff(totals[last] - (1 - part) * weights[last]), np.diff(last + part)
    return np.asarray(
        np.divide(weight, covered, out=np.full(len(weight), np.nan), where=covered > 0).clip(0, 1)
    )


def laws_of(period: float, channel: str, fit: Estimate, columns: int) -> Laws:
    """From the fit's sample of rows. Leverage is judged by the first `columns`, the local field."""
    sample, guess = fit.outcome.problem.sample, fit.outcome.state.guess
    kept = np.flatnonzero(sample.weights(guess) >= REJECTED)
    beyond = 1 + 1 / len(kept)
    sizes = sample.sizes(guess.coef)[kept] / (fit.scale or 1.0)
    limit = max(guess.loss.rejection_point(), sizes.max() * beyond)
    hats = np.sum(np.abs(np.linalg.qr(sample.x[kept, :columns])[0]) ** 2, axis=1) * len(kept) / columns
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
