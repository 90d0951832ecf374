"""The regression of one output channel on hx, hy and their slopes, in one band."""

from dataclasses import dataclass

import numpy as np

from steadfit.core.block import Block
from steadfit.core.errors import InputError
from steadfit.core.losses import REJECTED
from steadfit.core.types import Array, Floats, Indices, Mask
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import FEWEST_SECTIONS
from steadfit.mt.cascade import Spectra
from steadfit.mt.transfer import SkippedPeriod
from steadfit.regression.fitting import estimate
from steadfit.regression.method import Method

SMALLEST_GROUP = 3  # sections that the jackknife deletes together, so that only neighbouring groups overlap
MOST_GROUPS = 100  # more would steady the errors little, and longer groups allow for noise that persists
FEWEST_KEPT = 8  # sections' worth of weight
OUTLYING = 4.0  # scales; one Rayleigh residual in 3,000 is larger
TAIL = 0.05  # outside the circle that the errors are scaled for


@dataclass(frozen=True, eq=False)
class Response:
    """How one channel answers to hx and hy."""

    coef: Array  # (2,)
    deviations: Array  # (groups, 2), with cov = D^T conj(D); every channel of a band has the same groups
    coherence: float
    kept: float
    converged: bool
    usable: Mask  # (sections,): no channel of the regression has a gap
    outlying: Mask  # (sections,): usable, and far from the fit

    @property
    def variance(self) -> Floats:
        return np.asarray(np.sum(np.abs(self.deviations) ** 2, axis=0))


def respond(
    spectra: Spectra, channel: str, method: str | Method, seed: int, *, without: Mask | None = None
) -> Response | SkippedPeriod:
    """A channel's response, or the reason why it cannot be had. `without` marks sections to leave out."""
    try:
        return _regress(spectra, channel, method, seed, without)
    except InputError as error:
        return SkippedPeriod(spectra.band.period, str(error))


def _regress(
    spectra: Spectra, channel: str, method: str | Method, seed: int, without: Mask | None
) -> Response:
    output = spectra.outputs[channel]
    sections, bins = output.shape
    usable = _usable_sections(spectra, channel)
    chosen = usable if without is None else usable & ~without
    if chosen.sum() < FEWEST_SECTIONS:
        raise InputError(f"only {chosen.sum()} sections of {channel} are left, of {FEWEST_SECTIONS} needed")
    size = max(SMALLEST_GROUP, int(_whole(spectra.inputs).sum()) // MOST_GROUPS)
    groups = np.repeat(np.flatnonzero(chosen) // size, bins)

    def rows(values: Array) -> Array:
        return np.ascontiguousarray(values if chosen.all() else values[chosen]).reshape(len(groups), -1)

    z = None if spectra.references is None else rows(spectra.references)
    block = Block(rows(spectra.inputs), rows(output).ravel(), z, groups=groups)
    columns = block.p + (0 if z is None or z.shape[1] == block.p else z.shape[1])
    # A slope column says nothing new about the strength of the source.
    is_value = np.arange(columns) % block.p < len(INPUTS)
    try:
        result = estimate(block, method, continuous=is_value, seed=seed)
    except InputError as error:
        instruments = "" if z is None else ", with the remote's as its instruments,"
        raise InputError(f"the regression of {channel} on hx and hy{instruments} fails: {error}") from error

    if result.aliased[: len(INPUTS)].any():
        raise InputError("hx and hy do not vary independently: one may be a copy of the other")
    if result.undetermined[: len(INPUTS)].any():
        raise InputError(f"the sections of {channel} that were kept do not tell the effect of hx from hy's")
    weights = result.per_row().weights
    if weights.sum() < FEWEST_KEPT * bins:
        raise InputError(
            f"fewer than {FEWEST_KEPT} of the {chosen.sum()} sections of {channel} agree on a fit"
        )
    assert result.deviations is not None
    deviations = np.zeros((-(-sections // size), len(INPUTS)), np.complex128)
    deviations[np.unique(groups)] = result.deviations[:, : len(INPUTS)]
    deviations *= np.sqrt(_overlap_factor(spectra.overlap, size) * _student_factor(weights, groups))
    predicted = (spectra.inputs.reshape(-1, block.p) @ result.coef).reshape(output.shape)
    far = np.abs(output - predicted) > (OUTLYING * result.scale or np.inf)
    return Response(
        coef=result.coef[: len(INPUTS)],
        deviations=deviations,
        coherence=_coherence(block.y, rows(predicted).ravel(), weights),
        kept=float(np.sum(weights >= REJECTED) / (usable.sum() * bins)),
        converged=result.converged,
        usable=usable,
        outlying=usable & far.any(axis=1),
    )


def _whole(values: Array) -> Mask:
    return np.asarray(np.isfinite(values).reshape(len(values), -1).all(axis=1))


def _usable_sections(spectra: Spectra, channel: str) -> Mask:
    whole = {channel: _whole(spectra.outputs[channel]), "hx or hy": _whole(spectra.inputs)}
    if spectra.references is not None:
        whole["the remote's hx or hy"] = _whole(spectra.references)
    usable = np.asarray(np.logical_and.reduce(list(whole.values())))
    if usable.sum() < FEWEST_SECTIONS:
        if unknown := sorted(spectra.uncalibrated - (spectra.outputs.keys() - {channel})):
            raise InputError(
                f"the instrument's response is not known at this period for {', '.join(unknown)}"
            )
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
