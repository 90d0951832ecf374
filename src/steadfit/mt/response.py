"""The regression of one output channel on hx, hy and their slopes, in one band."""

from dataclasses import dataclass

import numpy as np

from steadfit.core.arrays import LARGEST
from steadfit.core.block import Block
from steadfit.core.errors import InputError
from steadfit.core.losses import REJECTED
from steadfit.core.types import Array, Floats, Indices, Mask
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import DECIMATION, FEWEST_SECTIONS, Band
from steadfit.mt.cascade import Spectra
from steadfit.mt.inspection import Record, laws_of
from steadfit.mt.screening import check_strength, coherent_sections, usable_sections, whole
from steadfit.mt.settings import Settings
from steadfit.mt.transfer import SkippedPeriod
from steadfit.regression.fitting import estimate

SMALLEST_GROUP = 3  # sections that the jackknife deletes together, so that only neighbouring groups overlap
MOST_GROUPS = 100  # more would steady the errors little, and longer groups allow for noise that persists
FEWEST_KEPT = 8  # sections' worth of weight
OUTLYING = 4.0  # scales; one Rayleigh residual in 3,000 is larger
TAIL = 0.05  # outside the circle that the errors are scaled for


@dataclass(frozen=True, eq=False)
class Response:
    """How one channel answers to hx and hy."""

    band: Band
    coef: Array  # (2,)
    slope: Array  # (2,): Z1 of `Kernels`
    slope_variance: Floats
    spread: float  # as in `Kernels`
    deviations: Array  # (groups, 2), with cov = D^T conj(D); every channel of a band has the same groups
    coherence: float
    kept: float
    usable: Mask  # (sections,): no channel of the regression has a gap
    outlying: Mask  # (sections,): usable, and far from the fit
    weighty: Mask  # (sections,): some bin was kept
    record: Record | None  # if an inspection was asked for
    bias_variance: Floats | float = 0.0  # of what was taken off `coef` for curvature

    @property
    def variance(self) -> Floats:
        return np.asarray(np.sum(np.abs(self.deviations) ** 2, axis=0))


def respond(
    spectra: Spectra, channel: str, settings: Settings, *, without: Mask | None = None
) -> Response | SkippedPeriod:
    """A channel's response, or the reason why it cannot be had. `without` marks sections to leave out."""
    try:
        return _regress(spectra, channel, settings, without)
    except InputError as error:
        return SkippedPeriod(spectra.band.period, str(error))


def _regress(spectra: Spectra, channel: str, settings: Settings, without: Mask | None) -> Response:
    output = spectra.outputs[channel]
    sections, bins = output.shape
    usable = usable_sections(spectra, channel)
    chosen = usable
    # An hz without coherence is a tipper of zero, and to select its sections would inflate that.
    if settings.min_coherence and channel != "hz":
        chosen = coherent_sections(spectra, channel, usable, settings.min_coherence)
    if without is not None:
        chosen = chosen & ~without
    if chosen.sum() < FEWEST_SECTIONS:
        raise InputError(f"only {chosen.sum()} sections of {channel} are left, of {FEWEST_SECTIONS} needed")
    size = max(SMALLEST_GROUP, int(whole(spectra.inputs).sum()) // MOST_GROUPS)
    groups = np.repeat(np.flatnonzero(chosen) // size, bins)

    def rows(values: Array) -> Array:
        return np.ascontiguousarray(values if chosen.all() else values[chosen]).reshape(len(groups), -1)

    z = None if spectra.references is None else rows(spectra.references)
    block = Block(rows(spectra.inputs), rows(output).ravel(), z, groups=groups)
    columns = block.p + (0 if z is None or z.shape[1] == block.p else z.shape[1])
    # A slope column says nothing new about the strength of the source.
    is_value = np.arange(columns) % block.p < len(INPUTS)
    try:
        result = estimate(block, settings.method, continuous=is_value, seed=settings.seed)
    except InputError as error:
        instruments = "" if z is None else ", with the remote's as its instruments,"
        raise InputError(f"the regression of {channel} on hx and hy{instruments} fails: {error}") from error

    if result.aliased[: len(INPUTS)].any():
        raise InputError("hx and hy do not vary independently: one may be a copy of the other")
    if result.undetermined[: len(INPUTS)].any():
        raise InputError(f"the sections of {channel} that were kept do not tell the effect of hx from hy's")
    per_row = result.per_row()
    weights = per_row.weights
    if z is not None:
        check_strength(block.x, z, weights)
    if weights.sum() < FEWEST_KEPT * bins:
        raise InputError(
            f"fewer than {FEWEST_KEPT} of the {chosen.sum()} sections of {channel} agree on a fit"
        )
    if not result.converged:
        raise InputError(f"the fit of {channel} does not converge")
    assert result.deviations is not None
    deviations = np.zeros((-(-sections // size), len(INPUTS)), np.complex128)
    deviations[np.unique(groups)] = result.deviations[:, : len(INPUTS)]
    deviations *= np.sqrt(_overlap_factor(spectra.overlap, size) * _student_factor(weights, groups))
    predicted = (spectra.inputs.reshape(-1, block.p) @ result.coef).reshape(output.shape)
    far = np.abs(output - predicted) > (OUTLYING * result.scale or np.inf)
    by_section = np.zeros(sections)
    by_section[chosen] = weights.reshape(-1, bins).mean(axis=1)
    band, record = spectra.band, None
    if settings.inspect:
        laws = laws_of(band.period, channel, result, per_row, block.x[:, : len(INPUTS)])
        step = band.hop * DECIMATION**band.level / band.sample_rate
        record = Record(spectra.times[usable], by_section[usable], step, laws)
    return Response(
        band=band,
        slope=result.coef[len(INPUTS) :],
        slope_variance=np.where(result.aliased | result.undetermined, np.inf, result.cov.diagonal().real)[
            len(INPUTS) :
        ].clip(max=LARGEST),
        spread=spectra.spread,
        weighty=by_section >= REJECTED,
        record=record,
        coef=result.coef[: len(INPUTS)],
        deviations=deviations,
        coherence=_coherence(block.y, rows(predicted).ravel(), weights),
        kept=float(np.sum(weights >= REJECTED) / (usable.sum() * bins)),
        usable=usable,
        outlying=usable & far.any(axis=1),
    )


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
