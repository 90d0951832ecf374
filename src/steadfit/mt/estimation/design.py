"""A band's coefficients as the rows of a regression, and their fit."""

from functools import partial
from itertools import accumulate

import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import LoadedRows, MemoryRows, Rows
from steadfit.mt.estimation.neighbours import SectionWeights
from steadfit.mt.estimation.refusal import NotEstimable
from steadfit.mt.settings import Settings
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.trace import INPUTS
from steadfit.regression.fitting import estimate
from steadfit.regression.inference.estimate import Estimate
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Mask

TOLERANCE = 1e-2  # of a fit, in standard errors
MOST_STEPS = 200  # a band needs about five, but with a remote that is unrelated it wanders for ever


def band_rows(
    spectra: Spectra, channel: str, chosen: Mask, size: int, weights: SectionWeights | None
) -> Rows:
    """The chosen sections' bins, in groups of `size` sections."""
    bins, references = spectra.inputs.shape[1], spectra.references

    def load(span: slice, first: int) -> Block:
        places = np.flatnonzero(chosen[span])

        def rows(values: Array) -> Array:
            picked = values if len(places) == len(values) else values[places]
            return np.ascontiguousarray(picked).reshape(len(places) * bins, -1)

        x, y = rows(spectra.inputs[span]), rows(spectra.outputs[channel][span]).ravel()
        z, prior = None if references is None else rows(references[span]), None
        if weights is not None:
            prior, gains = (np.repeat(one[span][places], bins) for one in (weights.precision, weights.gain))
            z = (x if z is None else z) * gains[:, None]
        return Block(x, y, z, prior=prior, groups=np.repeat((span.start + places) // size, bins), first=first)

    spans = [span for span in spectra.spans(size) if chosen[span].any()]
    *firsts, n = accumulate((bins * int(np.count_nonzero(chosen[span])) for span in spans), initial=0)
    loaders = [partial(load, span, first) for span, first in zip(spans, firsts, strict=True)]
    return MemoryRows([load() for load in loaders]) if spectra.in_memory else LoadedRows(loaders, n)


def band_fit(spectra: Spectra, channel: str, rows: Rows, settings: Settings) -> Estimate:
    p = spectra.inputs.shape[-1]
    width = 0 if spectra.references is None else spectra.references.shape[-1]
    # A slope column says nothing new about the strength of the source.
    is_value = np.arange(p + (width if width > p else 0)) % p < len(INPUTS)
    try:
        result = estimate(
            rows,
            settings.method,
            continuous=is_value,
            seed=settings.seed,
            tolerance=TOLERANCE,
            most_steps=MOST_STEPS,
        )
    except InputError as error:
        instruments = ", with the remote's as its instruments," if width else ""
        raise NotEstimable(
            "singular-inputs", f"the regression of {channel} on hx and hy{instruments} fails: {error}"
        ) from error
    if result.aliased[: len(INPUTS)].any():
        raise NotEstimable(
            "singular-inputs", "hx and hy do not vary independently: one may be a copy of the other"
        )
    if result.undetermined[: len(INPUTS)].any():
        raise NotEstimable(
            "singular-inputs",
            f"the sections of {channel} that were kept do not tell the effect of hx from hy's",
        )
    return result
