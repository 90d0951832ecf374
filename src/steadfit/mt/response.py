"""The regression of one output channel on hx, hy and their slopes, in one band."""

from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import numpy as np

from steadfit.core.arrays import LARGEST
from steadfit.core.block import Block
from steadfit.core.errors import InputError
from steadfit.core.irls import State
from steadfit.core.losses import REJECTED
from steadfit.core.rows import LoadedRows, MemoryRows, Rows
from steadfit.core.types import Array, Floats, Mask
from steadfit.mt.align import INPUTS
from steadfit.mt.bands import FEWEST_SECTIONS, Band
from steadfit.mt.inspection import Record, binned, laws_of
from steadfit.mt.screening import check_strength, coherent_sections, usable_sections
from steadfit.mt.settings import Settings
from steadfit.mt.spectra import MAGNETIC, PIECE, Spectra
from steadfit.mt.transfer import SkippedPeriod
from steadfit.regression.estimate import Estimate
from steadfit.regression.fitting import estimate

SMALLEST_GROUP = 3  # sections that the jackknife deletes together, so that only neighbouring groups overlap
MOST_GROUPS = 100  # more would steady the errors little, and longer groups allow for noise that persists
FEWEST_KEPT = 8  # sections' worth of weight
OUTLYING = 4.0  # scales; one Rayleigh residual in 3,000 is larger
TOLERANCE = 1e-2  # of a fit, in standard errors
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
    record: Record | None  # if an inspection was asked for
    bias_variance: Floats | float = 0.0  # of what was taken off `coef` for curvature

    @property
    def variance(self) -> Floats:
        return np.asarray(np.sum(np.abs(self.deviations) ** 2, axis=0))


@dataclass(frozen=True, eq=False)
class Trial:
    """A response with its verdict on each section, which is let go once the band is settled."""

    response: Response
    usable: Mask  # no channel of the regression has a gap
    outlying: Mask  # usable, and far from the fit
    weighty: Mask  # some bin was kept


def respond(
    spectra: Spectra, channel: str, settings: Settings, *, without: Mask | None = None
) -> Trial | SkippedPeriod:
    """A channel's response, or the reason why it cannot be had. `without` marks sections to leave out."""
    try:
        return _regress(spectra, channel, settings, without)
    except InputError as error:
        return SkippedPeriod(spectra.band.period, str(error))


def _regress(spectra: Spectra, channel: str, settings: Settings, without: Mask | None) -> Trial:
    chosen = usable = usable_sections(spectra, channel)
    # An hz without coherence is a tipper of zero, and to select its sections would inflate that.
    if settings.min_coherence and channel != "hz":
        chosen = coherent_sections(spectra, channel, usable, settings.min_coherence)
    if without is not None:
        chosen = chosen & ~without
    if (count := np.count_nonzero(chosen)) < FEWEST_SECTIONS:
        raise InputError(f"only {count} sections of {channel} are left, of {FEWEST_SECTIONS} needed")
    size = int(np.clip(np.count_nonzero(spectra.whole[MAGNETIC]) // MOST_GROUPS, SMALLEST_GROUP, PIECE))
    result = _fit(spectra, channel, _rows(spectra, channel, chosen, size), settings)

    bins, values = spectra.inputs.shape[1], len(INPUTS)
    state = result.outcome.state
    by_section, kept = zip(*result.outcome.problem.rows.map(partial(_by_section, state, bins)), strict=True)
    weights, cross = np.zeros(len(spectra), np.float32), _products(state)
    weights[chosen] = np.concatenate(by_section)
    starts = np.arange(0, len(spectra), size)
    totals = bins * np.add.reduceat(weights, starts, dtype=float)
    if spectra.references is not None:
        check_strength(cross[2:, 2:], totals.sum())
    if totals.sum() < FEWEST_KEPT * bins:
        raise InputError(f"fewer than {FEWEST_KEPT} of the {count} sections of {channel} agree on a fit")
    if not result.converged:
        raise InputError(f"the fit of {channel} does not converge")

    assert result.deviations is not None
    deviations = np.zeros((len(starts), values), np.complex128)
    deviations[np.logical_or.reduceat(chosen, starts)] = result.deviations[:, :values]
    deviations *= np.sqrt(_overlap_factor(spectra.overlap, size) * _student_factor(totals))
    record = None
    if settings.edges is not None:
        means = binned(spectra.times[usable], weights[usable], spectra.step, settings.edges)
        record = Record(means, laws_of(spectra.band.period, channel, result, values))
    variances = np.where(result.aliased | result.undetermined, np.inf, result.cov.diagonal().real)
    powers = (cross[0, 0] * cross[1, 1]).real
    response = Response(
        band=spectra.band,
        coef=result.coef[:values],
        slope=result.coef[values:],
        slope_variance=variances[values:].clip(max=LARGEST),
        spread=spectra.spread,
        deviations=deviations,
        coherence=min(1.0, float(abs(cross[0, 1]) ** 2 / powers)) if powers else 0.0,
        kept=sum(kept) / (np.count_nonzero(usable) * bins),
        record=record,
    )
    return Trial(
        response, usable, usable & spectra.each(partial(_far, spectra, channel, result)), weights >= REJECTED
    )


def _rows(spectra: Spectra, channel: str, chosen: Mask, size: int) -> Rows:
    """The chosen sections' bins, in groups of `size` sections."""
    bins, references = spectra.inputs.shape[1], spectra.references

    def load(span: slice, first: int) -> Block:
        places = np.flatnonzero(chosen[span])

        def rows(values: Array) -> Array:
            picked = values if len(places) == len(values) else values[places]
            return np.ascontiguousarray(picked).reshape(len(places) * bins, -1)

        z, groups = (
            None if references is None else rows(references[span]),
            np.repeat((span.start + places) // size, bins),
        )
        return Block(
            rows(spectra.inputs[span]),
            rows(spectra.outputs[channel][span]).ravel(),
            z,
            groups=groups,
            first=first,
        )

    spans = [span for span in spectra.spans(size) if chosen[span].any()]
    *firsts, n = accumulate((bins * int(np.count_nonzero(chosen[span])) for span in spans), initial=0)
    loaders = [partial(load, span, first) for span, first in zip(spans, firsts, strict=True)]
    return MemoryRows([load() for load in loaders]) if spectra.in_memory else LoadedRows(loaders, n)


def _fit(spectra: Spectra, channel: str, rows: Rows, settings: Settings) -> Estimate:
    p = spectra.inputs.shape[-1]
    width = 0 if spectra.references is None else spectra.references.shape[-1]
    # A slope column says nothing new about the strength of the source.
    is_value = np.arange(p + (width if width > p else 0)) % p < len(INPUTS)
    try:
        result = estimate(rows, settings.method, continuous=is_value, seed=settings.seed, tolerance=TOLERANCE)
    except InputError as error:
        instruments = ", with the remote's as its instruments," if width else ""
        raise InputError(f"the regression of {channel} on hx and hy{instruments} fails: {error}") from error
    if result.aliased[: len(INPUTS)].any():
        raise InputError("hx and hy do not vary independently: one may be a copy of the other")
    if result.undetermined[: len(INPUTS)].any():
        raise InputError(f"the sections of {channel} that were kept do not tell the effect of hx from hy's")
    return result


def _by_section(state: State, bins: int, block: Block) -> tuple[Array, int]:
    """Each section's mean weight, and the number of rows kept."""
    weights = block.weights(state.guess)
    means = (weights.reshape(-1, bins) @ np.full(bins, 1 / bins)).astype(np.float32)
    return means, int(np.count_nonzero(weights >= REJECTED))


def _products(state: State) -> Array:
    """The weighted cross-products of the output, its prediction, and the local and remote fields."""
    coef, products = state.guess.coef - state.solution.step, state.solution.products
    p, width = len(coef), len(products)
    both = np.zeros((width, 2), np.complex128)
    both[:p], both[p, 0] = coef[:, None], 1
    of_z = np.arange(width - p - 1) % (2 * len(INPUTS)) < len(INPUTS)
    columns = np.hstack([both, np.eye(width)[:, np.append(np.arange(p + 1) < len(INPUTS), of_z)]])
    return np.asarray(columns.conj().T @ products @ columns)


def _far(spectra: Spectra, channel: str, fit: Estimate, span: slice) -> Mask:
    output = spectra.outputs[channel][span]
    residuals = output.ravel() - spectra.inputs[span].reshape(output.size, -1) @ fit.coef
    far = (np.abs(residuals) > (OUTLYING * fit.scale or np.inf)).reshape(output.shape)
    return np.asarray(np.logical_or.reduce(np.ascontiguousarray(far.T)))


def _overlap_factor(overlap: float, size: int) -> float:
    """The variance over the jackknife's, which misses that the last section of a group overlaps the next."""
    return 1 + 2 * overlap / (size + 2 * (size - 1) * overlap)


def _student_factor(totals: Floats) -> float:
    """Widens a variance from few groups, as (23) of the 1989 paper does, so that one radius fits all.

    A squared complex error over its estimated variance follows F(2, 2 dof), whose tail is (1 + x/dof)^-dof.
    `totals` are the groups' weights.
    """
    dof = max(1.0, totals.sum() ** 2 / (totals @ totals) - 1)
    return float(dof * (TAIL ** (-1 / dof) - 1) / -np.log(TAIL))
