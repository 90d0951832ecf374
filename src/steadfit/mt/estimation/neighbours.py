"""What the sections about each section say of it: its noise, and how much of its magnetic field is signal."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from steadfit.core.data.quantiles import quantile
from steadfit.mt.spectral.spectra import Spectra
from steadfit.mt.spectral.windows import CrossSpectra, WindowFit, ratio
from steadfit.mt.trace import INPUTS
from steadfit.support.types import Floats, Mask

QUIET = 0.3  # the quantile of the noise that stands for the undisturbed time, which may be under half
BY_CHANCE = 3.0  # the factor by which the power of so few sections can exceed the usual

# Windows of sections. One section alone would fit exactly, and each overlaps two on either side.
_NEAREST, _NEAR = np.ones(3), np.ones(7)
_RING = np.concatenate([np.ones(6), np.zeros(5), np.ones(6)])
_EMPHASIS = 8  # a power of the coherence, under which the chance values of three sections have no say
_E = 2 * len(INPUTS)  # the column that follows hx, hy and their slopes
_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class SectionWeights:
    """From 0 to 1."""

    precision: Floats  # of the output: a prior weight
    gain: Floats  # of the instrument: the share of it that is signal, as in a Wiener filter

    @classmethod
    def of(cls, spectra: Spectra, channel: str, usable: Mask) -> "SectionWeights":
        """The noise is what the neighbours' own fit leaves.

        So a section is imprecise for being noisy, but not for following another response: that stays in its
        residual. Without a remote only coherence tells the signal in hx and hy. It is taken from sections
        that share no samples with this one, or it would favour noise that happens to fit, and inflate Z.
        """

        def fit(window: Floats, span: slice) -> WindowFit:
            return WindowFit.of(spectra.inputs[span], spectra.outputs[channel][span], usable[span], window)

        noise = spectra.each(lambda span: fit(_NEAR, span).noise)
        precision = _ratio_under_one(BY_CHANCE * quantile(noise[usable], QUIET), noise)
        if spectra.references is not None:
            key = np.packbits(usable).tobytes()  # the channels of a band mostly have the same gaps
            return cls(precision, spectra.once(key, partial(_remote_gains, spectra, usable)))
        return cls(precision, spectra.each(lambda span: fit(_RING, span).coherence) ** 2)


def _remote_gains(spectra: Spectra, usable: Mask) -> Floats:
    """The share of the louder station's magnetic power that the other has too."""
    references, own = spectra.references, range(len(INPUTS))
    assert references is not None
    theirs = [_E + k for k in range(references.shape[-1]) if k % _E in own]
    pairs = [*((k, k) for k in (*own, *theirs)), *((j, k) for j in own for k in theirs)]

    def of_piece(span: slice) -> Floats:
        cross = CrossSpectra.of(spectra.inputs[span], references[span], pairs, usable[span], _NEAREST)
        powers = len(own) + len(theirs)
        here, there = cross.real[: len(own)].sum(axis=0), cross.real[len(own) : powers].sum(axis=0)
        shared = sum(np.einsum("ij,ij->j", one[powers:], one[powers:]) for one in (cross.real, cross.imag))
        return np.column_stack([ratio(there, here), ratio(np.asarray(shared), here * there)])

    ratios, coherence = spectra.each(of_piece).T
    # Either station may be disturbed for most of the time, so the coherent sections say what is usual.
    votes = coherence[usable] ** _EMPHASIS + _TINY
    usual = np.quantile(ratios[usable], 1 / 2, weights=votes, method="inverted_cdf")
    return _ratio_under_one(BY_CHANCE * usual, ratios) * _ratio_under_one(BY_CHANCE * ratios, usual)


def _ratio_under_one(above: Floats | float, below: Floats | float) -> Floats:
    """1 where the ratio is more, or is no positive number."""
    is_less = np.less(above, below) & np.greater(above, 0)
    return np.asarray(np.where(is_less, above, 1) / np.where(is_less, below, 1))
