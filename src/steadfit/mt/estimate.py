"""The regressions of all bands, gathered into impedances and tippers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from steadfit.core.types import Array, Floats
from steadfit.kernels.threads import map_in_order
from steadfit.mt.bursts import Bursts, review
from steadfit.mt.cascade import Spectra
from steadfit.mt.response import Response, respond
from steadfit.mt.transfer import SkippedPeriod
from steadfit.regression.method import Method


@dataclass(frozen=True, eq=False)
class Estimate:
    """The response of k output channels to hx and hy, at one period."""

    coef: Array  # (k, 2)
    cov: Array  # (2k, 2k)
    coherence: Floats  # (k,)
    kept: Floats  # (k,)
    converged: bool

    @classmethod
    def missing(cls, k: int) -> Self:
        nothing = complex(np.nan, np.nan)
        return cls(np.full((k, 2), nothing), np.full((2 * k, 2 * k), nothing), np.zeros(k), np.zeros(k), True)


def estimate_bands(
    levels: Iterable[Sequence[Spectra]], quantities: Mapping[str, Sequence[str]], method: Method, seed: int
) -> Iterator[tuple[float, dict[str, Estimate | SkippedPeriod]]]:
    """Each period, with each quantity from its output channels. The bands must come by ascending period."""
    bursts: dict[str, Bursts | None] = {}
    for level in levels:
        tasks = [(spectra, channel) for spectra in level for channel in spectra.outputs]
        fits = iter(map_in_order(lambda task: respond(*task, method, seed), tasks))
        for spectra in level:
            responses: dict[str, Response | SkippedPeriod] = {}
            for name in spectra.outputs:
                responses[name], bursts[name] = review(
                    next(fits), bursts.get(name), spectra, name, method, seed
                )
            joined = {key: _join([responses[name] for name in names]) for key, names in quantities.items()}
            yield spectra.band.period, joined


def _join(outcomes: Sequence[Response | SkippedPeriod]) -> Estimate | SkippedPeriod:
    responses = []
    for outcome in outcomes:
        if isinstance(outcome, SkippedPeriod):
            return outcome
        responses.append(outcome)
    deviations = np.hstack([one.deviations for one in responses])
    return Estimate(
        coef=np.array([one.coef for one in responses]),
        cov=deviations.T @ deviations.conj(),
        coherence=np.array([one.coherence for one in responses]),
        kept=np.array([one.kept for one in responses]),
        converged=all(one.converged for one in responses),
    )
