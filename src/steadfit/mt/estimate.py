"""The regressions of one band: each output channel on hx, hy and their slopes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from steadfit.core.block import Block
from steadfit.core.errors import InputError
from steadfit.core.types import Array, Floats, Indices, Mask
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import FEWEST_SECTIONS
from steadfit.mt.cascade import Spectra
from steadfit.mt.transfer import SkippedPeriod
from steadfit.regression.fitting import estimate

SMALLEST_GROUP = 3  # sections that the jackknife deletes together; the first and the next group's do not meet
MOST_GROUPS = 100  # more would steady the errors little, and longer groups allow for noise that persists
KEPT_WEIGHT = 0.5
FEWEST_KEPT = 8  # sections' worth of weight
TAIL = 0.05  # outside the circle that the errors are scaled for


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


@dataclass(frozen=True, eq=False)
class _Response:
    """One output channel's part of an `Estimate`."""

    coef: Array  # (2,)
    deviations: Array  # (groups, 2), with the same groups for every channel
    coherence: float
    kept: float
    converged: bool


def estimate_band(
    spectra: Spectra, *, quantities: Mapping[str, tuple[str, ...]], method: Any, seed: int
) -> dict[str, Estimate | SkippedPeriod]:
    """Each quantity from its output channels, or the reason why it cannot be had."""
    results: dict[str, Estimate | SkippedPeriod] = {}
    for quantity, names in quantities.items():
        try:
            responses = [_regress(spectra, name, method, seed) for name in names]
        except InputError as error:
            results[quantity] = SkippedPeriod(spectra.band.period, str(error))
            continue
        deviations = np.hstack([one.deviations for one in responses])
        results[quantity] = Estimate(
            coef=np.array([one.coef for one in responses]),
            cov=deviations.T @ deviations.conj(),
            coherence=np.array([one.coherence for one in responses]),
            kept=np.array([one.kept for one in responses]),
            converged=all(one.converged for one in responses),
        )
    return results


def _regress(spectra: Spectra, name: str, method: Any, seed: int) -> _Response:
    output = spectra.outputs[name]
    sections, bins = output.shape
    usable = _usable_sections(spectra, name)
    size = max(SMALLEST_GROUP, sections // MOST_GROUPS)
    groups = np.repeat(np.flatnonzero(usable) // size, bins)

    def rows(values: Array) -> Array:
        return np.ascontiguousarray(values if usable.all() else values[usable]).reshape(len(groups), -1)

    z = None if spectra.references is None else rows(spectra.references)
    block = Block(rows(spectra.inputs), rows(output).ravel(), z, groups=groups)
    columns = block.p + (0 if z is None or z.shape[1] == block.p else z.shape[1])
    # A slope column says nothing new about the strength of the source.
    is_value = np.arange(columns) % block.p < len(INPUTS)
    result = estimate(block, method, continuous=is_value, seed=seed)

    if (result.aliased | result.undetermined)[: len(INPUTS)].any():
        raise InputError("hx and hy do not vary independently: one may be a copy of the other")
    per_row = result.per_row()
    if per_row.weights.sum() < FEWEST_KEPT * bins:
        raise InputError(f"fewer than {FEWEST_KEPT} of the {usable.sum()} sections of {name} agree on a fit")
    deviations = np.zeros((-(-sections // size), len(INPUTS)), np.complex128)
    deviations[np.unique(groups)] = result.deviations[:, : len(INPUTS)]
    deviations *= np.sqrt(_overlap_factor(spectra.overlap, size) * _student_factor(per_row.weights, groups))
    if not np.isfinite(deviations).all():
        raise InputError(f"the fit of {name} rests on one short part of the record, so its error is unknown")
    return _Response(
        coef=result.coef[: len(INPUTS)],
        deviations=deviations,
        coherence=_coherence(block.y, block.y - per_row.residuals, per_row.weights),
        kept=float(np.mean(per_row.weights >= KEPT_WEIGHT)),
        converged=result.converged,
    )


def _usable_sections(spectra: Spectra, name: str) -> Mask:
    """The sections in which no channel of this regression has a gap."""
    parts = {name: spectra.outputs[name], "hx or hy": spectra.inputs}
    if spectra.references is not None:
        parts["the remote"] = spectra.references
    whole = {
        label: np.isfinite(values).reshape(len(values), -1).all(axis=1) for label, values in parts.items()
    }
    usable = np.asarray(np.logical_and.reduce(list(whole.values())))
    if usable.sum() < FEWEST_SECTIONS:
        worst = min(whole, key=lambda label: whole[label].sum())
        raise InputError(
            f"{worst} is missing or constant in {np.sum(~whole[worst]):,} of the {len(usable):,} sections, "
            f"and {FEWEST_SECTIONS} whole ones are needed"
        )
    return usable


def _overlap_factor(overlap: float, size: int) -> float:
    """The variance over the jackknife's, which misses that the last section of a group overlaps the next."""
    return 1 + 2 * overlap / (size + 2 * (size - 1) * overlap)


def _student_factor(weights: Floats, groups: Indices) -> float:
    """Widens a variance from few groups, as (23) of the 1989 paper does, so that one radius fits all.

    A squared complex error over its estimated variance follows F(2, 2 dof), whose tail is (1 + x/dof)^-dof.
    """
    totals = np.bincount(groups, weights)
    dof = max(1.0, totals.sum() ** 2 / (totals @ totals) - 1)
    return float(dof * (TAIL ** (-1 / dof) - 1) / -np.log(TAIL))


def _coherence(observed: Array, predicted: Array, weights: Floats) -> float:
    """The squared coherence of a channel with its prediction, over the rows that were kept."""
    powers = (weights @ np.abs(observed) ** 2) * (weights @ np.abs(predicted) ** 2)
    return min(1.0, float(abs(np.vdot(observed, weights * predicted)) ** 2 / powers)) if powers else 0.0
