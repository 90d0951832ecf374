"""Quantile-quantile data against truncated distributions (Chave and Thomson, 2003, Appendix C)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from steadfit.core import distributions
from steadfit.support.types import Floats, Indices

_KNOTS = 2_000  # quantiles that are computed; a longer sample's are interpolated


@dataclass(frozen=True, eq=False)
class QQ:
    """The kept rows in ascending order, beside what the distribution expects of them."""

    law: str
    expected: Floats
    observed: Floats
    rows: Indices
    anderson_darling: float  # A^2; above about 2.5 the distribution is in doubt


def residual_qq(values: Floats, rows: Indices, parts: int, limit: float) -> QQ:
    """`values` are standardised residuals, or their moduli. The distribution is truncated at `limit`."""
    if parts == 1:
        return _against("Gaussian", values, rows, special.ndtr, special.ndtri, (-limit, limit))
    return _against(
        "Rayleigh",
        values,
        rows,
        lambda u: -np.expm1(-u * u / 2),
        lambda p: np.sqrt(-2 * np.log1p(-p)),
        (0, limit),
    )


def hat_qq(values: Floats, rows: Indices, shape: tuple[float, int, int, bool], limit: float) -> QQ:
    """`values` and `limit` are in units of m/M. `shape` is as for `hat_distribution`."""
    (a, b, least), mean = distributions.hat_distribution(*shape), shape[1] / shape[0]

    def cdf(t: Floats) -> Floats:
        return np.asarray(special.betainc(a, b, np.clip((t * mean - least) / (1 - least), 0, 1)))

    def quantile(p: Floats) -> Floats:
        return np.asarray((least + (1 - least) * special.betaincinv(a, b, p)) / mean)

    return _against("beta", values, rows, cdf, quantile, (0, limit))


def _against(
    law: str,
    values: Floats,
    rows: Indices,
    cdf: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats],
    limits: tuple[float, float],
) -> QQ:
    order, n = np.argsort(values), len(values)
    observed, (low, high) = values[order], cdf(np.array(limits))
    places = (np.arange(n) + 0.5) / n
    logits = special.logit(places)
    knots = logits if n <= _KNOTS else np.linspace(logits[0], logits[-1], _KNOTS)
    expected = np.interp(logits, knots, quantile(low + (high - low) * special.expit(knots)))
    shares = np.clip((cdf(observed) - low) / (high - low), 1e-16, 1 - 1e-16)
    statistic = -n - 2 * places @ (np.log(shares) + np.log1p(-shares[::-1]))
    return QQ(law, expected, observed, rows[order], float(statistic))
