"""The regression of one output channel on hx, hy and their slopes, in one band."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.losses import REJECTED
from steadfit.core.solver.irls import State
from steadfit.mt.estimation.all_sections import AllSections
from steadfit.mt.estimation.design import band_fit, band_rows
from steadfit.mt.estimation.inspect import Record, recorded
from steadfit.mt.estimation.limits import allowed_sections
from steadfit.mt.estimation.neighbours import SectionWeights
from steadfit.mt.estimation.refusal import NotEstimable
from steadfit.mt.estimation.screening import check_strength, coherent_sections, usable_sections
from steadfit.mt.estimation.variance import group_deviations, group_size
from steadfit.mt.settings import Settings
from steadfit.mt.sounding import SkippedPeriod
from steadfit.mt.spectral.bands import FEWEST_SECTIONS, Band
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.trace import INPUTS
from steadfit.regression.inference.estimate import Estimate
from steadfit.regression.methods.method import Outcome
from steadfit.support.arrays import LARGEST
from steadfit.support.types import Array, Floats, Mask

FEWEST_KEPT = 8  # sections' worth of weight
OUTLYING = 4.0  # scales; one Rayleigh residual in 3,000 is larger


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
    polarised: float | None = None  # the direction of H in a local source that seems to have taken the fit

    @property
    def variance(self) -> Floats:
        return np.asarray(np.sum(np.abs(self.deviations) ** 2, axis=0))


@dataclass(frozen=True, eq=False)
class Trial:
    """A response with its verdict on each section, which is let go once the band is settled."""

    response: Response
    usable: Mask  # no channel of the regression has a gap, and the user's limits are met
    outlying: Mask  # usable, and far from the fit
    weighty: Mask  # some bin was kept
    outcome: Outcome  # on the fit's sample of rows alone


def respond(
    spectra: Spectra, channel: str, settings: Settings, *, without: Mask | None = None
) -> Trial | SkippedPeriod:
    """A channel's response, or the reason why it cannot be had. `without` marks sections to leave out."""
    try:
        return _regress(spectra, channel, settings, without)
    except NotEstimable as refusal:
        return SkippedPeriod(spectra.band.period, str(refusal), refusal.code)


def _regress(spectra: Spectra, channel: str, settings: Settings, without: Mask | None) -> Trial:
    whole = usable_sections(spectra, channel)
    usable = allowed_sections(spectra, channel, settings.selection, whole)
    chosen = _chosen_sections(spectra, channel, settings, usable, without)
    size = group_size(spectra)
    section_weights = SectionWeights.of(spectra, channel, usable) if settings.by_precision else None
    precision = np.ones(len(spectra)) if section_weights is None else section_weights.precision
    rows = band_rows(spectra, channel, chosen, size, section_weights)
    fit = band_fit(spectra, channel, rows, _sharing_leverage(spectra, settings, usable, chosen))
    weights, kept = _section_weights(spectra, fit, chosen)
    totals = spectra.inputs.shape[1] * np.add.reduceat(weights, np.arange(0, len(spectra), size), dtype=float)
    cross = _products(fit.outcome.state)
    _check_support(spectra, channel, fit, chosen, totals.sum(), cross)
    values = len(INPUTS)
    variances = np.where(fit.aliased | fit.undetermined, np.inf, fit.cov.diagonal().real)
    response = Response(
        band=spectra.band,
        coef=fit.coef[:values],
        slope=fit.coef[values:],
        slope_variance=variances[values:].clip(max=LARGEST),
        spread=spectra.spread,
        deviations=group_deviations(spectra, fit, chosen, size, totals),
        coherence=_coherence(cross),
        kept=kept / (np.count_nonzero(whole) * spectra.inputs.shape[1]),
        record=None
        if settings.edges is None
        else recorded(spectra, channel, fit, weights * precision, whole, settings.edges),
    )
    outlying = usable & spectra.each(partial(_far, spectra, channel, fit, precision))
    return Trial(
        response,
        usable,
        outlying,
        weights >= REJECTED,
        replace(fit.outcome, problem=fit.outcome.problem.roughly()),
    )


def _sharing_leverage(spectra: Spectra, settings: Settings, usable: Mask, chosen: Mask) -> Settings:
    """A remote gives the same instruments to every channel that has the same sections."""
    if spectra.references is None or not isinstance(settings.method, AllSections):
        return settings
    key = AllSections, np.packbits([usable, chosen]).tobytes()
    return replace(settings, method=replace(settings.method, once=partial(spectra.once, key)))


def _chosen_sections(
    spectra: Spectra, channel: str, settings: Settings, usable: Mask, without: Mask | None
) -> Mask:
    chosen = usable
    # An hz without coherence is a tipper of zero, and to select its sections would inflate that.
    if settings.min_coherence and channel != "hz":
        chosen = coherent_sections(spectra, channel, usable, settings.min_coherence)
    if without is not None:
        chosen = chosen & ~without
    if (count := np.count_nonzero(chosen)) < FEWEST_SECTIONS:
        raise NotEstimable(
            "too-few-sections", f"only {count} sections of {channel} are left, of {FEWEST_SECTIONS} needed"
        )
    return chosen


def _section_weights(spectra: Spectra, fit: Estimate, chosen: Mask) -> tuple[Array, int]:
    """Every section's mean weight, and the number of rows kept."""
    of_block = partial(_by_section, fit.outcome.state, spectra.inputs.shape[1])
    means, kept = zip(*fit.outcome.problem.rows.map(of_block), strict=True)
    weights = np.zeros(len(spectra), np.float32)
    weights[chosen] = np.concatenate(means)
    return weights, sum(kept)


def _check_support(
    spectra: Spectra, channel: str, fit: Estimate, chosen: Mask, weight: float, cross: Array
) -> None:
    """Refuse a fit that rests on too little."""
    if spectra.references is not None:
        check_strength(cross[2:, 2:], weight)
    if weight < FEWEST_KEPT * spectra.inputs.shape[1]:
        count = np.count_nonzero(chosen)
        raise NotEstimable(
            "no-agreement", f"fewer than {FEWEST_KEPT} of the {count} sections of {channel} agree on a fit"
        )
    if not fit.converged:
        raise NotEstimable("no-convergence", f"the fit of {channel} does not converge")


def _coherence(cross: Array) -> float:
    """Squared, of the output with its prediction."""
    powers = (cross[0, 0] * cross[1, 1]).real
    return min(1.0, float(abs(cross[0, 1]) ** 2 / powers)) if powers else 0.0


def _by_section(state: State, bins: int, block: Block) -> tuple[Array, int]:
    """Each section's mean weight, and the number of rows kept."""
    of_residuals = state.guess.loss.weight(block.standardised(state.guess))
    weights = of_residuals if block.leverage_weights is None else of_residuals * block.leverage_weights
    means = (weights.reshape(-1, bins) @ np.full(bins, 1 / bins)).astype(np.float32)
    return means, int(np.count_nonzero(of_residuals * block.rejecting_weights >= REJECTED))


def _products(state: State) -> Array:
    """The weighted cross-products of the output, its prediction, and the local and remote fields."""
    coef, products = state.guess.coef - state.solution.step, state.solution.products
    p, width = len(coef), len(products)
    both = np.zeros((width, 2), np.complex128)
    both[:p], both[p, 0] = coef[:, None], 1
    of_z = np.arange(width - p - 1) % (2 * len(INPUTS)) < len(INPUTS)
    columns = np.hstack([both, np.eye(width)[:, np.append(np.arange(p + 1) < len(INPUTS), of_z)]])
    return np.asarray(columns.conj().T @ products @ columns)


def _far(spectra: Spectra, channel: str, fit: Estimate, precision: Floats, span: slice) -> Mask:
    output = spectra.outputs[channel][span]
    residuals = output.ravel() - spectra.inputs[span].reshape(output.size, -1) @ fit.coef
    sizes = np.abs(residuals).reshape(output.shape) * np.sqrt(precision[span, None])
    far = sizes > (OUTLYING * fit.scale or np.inf)
    return np.asarray(np.logical_or.reduce(np.ascontiguousarray(far.T)))
