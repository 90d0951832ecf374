"""The sections that the user's limits on polarisation and coherence leave out.

To choose coefficients by their own values biases their fit: a limit on coherence picks the noise that
happens to agree, or to disagree. So a section is judged by its neighbours, with which it shares no samples.
Those before it and those after it are judged apart, and either can rule it out. That also takes the sections
at a source's edge, which hold too little of it to show, but enough to matter.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from steadfit.mt.choices.selection import HALF_TURN, Selection
from steadfit.mt.estimation.polarisation import direction, stokes
from steadfit.mt.estimation.refusal import NotEstimable
from steadfit.mt.estimation.screening import COHERENCE_SECTIONS
from steadfit.mt.spectral.bands import FEWEST_SECTIONS, HOPS
from steadfit.mt.spectral.spectra import Spectra, finite
from steadfit.mt.spectral.windows import CrossSpectra, WindowFit, greatest_near
from steadfit.mt.trace import ELECTRIC, INPUTS
from steadfit.support.types import Array, Floats, Mask

LOUD = 5.0  # times the magnetic power of the quieter side; natural sections seldom differ so by chance
LEAST_DEGREE = 0.4  # of linear polarisation; below it, a window's direction is mostly chance
FEWEST = 4  # whole sections in a window; fewer would be coherent by chance

_REACH = HOPS + COHERENCE_SECTIONS - 1
_PLACES = np.arange(-_REACH, _REACH + 1)
BEFORE, AFTER = _PLACES <= -HOPS, _PLACES >= HOPS
ABOUT = np.roll(AFTER, -HOPS - COHERENCE_SECTIONS // 2)


@dataclass(frozen=True, eq=False)
class Measures:
    """Of a window of sections at each section. They are NaN where it has too few."""

    power: Floats  # of hx and hy
    direction: Floats  # of H, in degrees east of north; NaN where it has none
    coherence: dict[str, Floats]  # squared, of each electric channel with hx and hy
    remote: Floats | None  # that of hx or hy, whichever is lower, with the remote that is best

    def break_limits(self, selection: Selection) -> Mask:
        broken = [one > selection.max_coherence for one in self.coherence.values()]
        broken += [
            (self.direction - first) % HALF_TURN <= (last - first) % HALF_TURN
            for first, last in selection.directions
        ]
        if self.remote is not None:
            broken.append(self.remote < selection.min_remote_coherence)
        return np.asarray(np.any([np.zeros(len(self.power), bool), *broken], axis=0))


class Piece:
    """Some sections, read once, from which any window's measures follow."""

    def __init__(self, spectra: Spectra, span: slice) -> None:
        self.magnetic = here = spectra.inputs[span]
        self._whole, count = _known(here), len(INPUTS)
        electric = {name: values[span] for name, values in spectra.outputs.items() if name in ELECTRIC}
        self._electric = {name: (values, finite(values)) for name, values in electric.items()}
        there = here[..., :0] if spectra.references is None else spectra.references[span]
        firsts = range(0, there.shape[-1], here.shape[-1])
        remotes = [np.ascontiguousarray(there[..., first : first + count]) for first in firsts]
        self._remotes = [(remote, _known(remote)) for remote in remotes]

    def over(self, window: Mask) -> Measures:
        here = self.magnetic
        cross = CrossSpectra.of(here, here, [(0, 0), (1, 1), (0, 1)], self._whole, window)
        xx, yy, xy = np.where(cross.counts >= FEWEST, cross.real, np.nan)
        power, q, u = xx + yy, xx - yy, 2 * xy  # Stokes's parameters

        def coherence(inputs: Array, output: Array, known: Mask) -> Floats:
            fit = WindowFit.of(inputs, output, self._whole & known, window)
            return np.where((fit.counts >= FEWEST) & (fit.power > 0), fit.coherence.clip(0, 1), np.nan)

        remotes = [
            np.min([coherence(remote, here[..., k], known) for k in range(len(INPUTS))], axis=0)
            for remote, known in self._remotes
        ]
        return Measures(
            power,
            np.where(np.hypot(q, u) >= LEAST_DEGREE * power, direction(q, u), np.nan),
            {name: coherence(here, values, known) for name, (values, known) in self._electric.items()},
            np.fmax.reduce(remotes) if remotes else None,
        )


def within_limits(spectra: Spectra, selection: Selection) -> Mask:
    """The same sections for every channel: a source that shows in one is in hx and hy, and so in all."""
    if not selection.limits:
        return np.ones(len(spectra), bool)
    return spectra.once(selection, lambda: ~spectra.each(partial(_ruled_out, spectra, selection)))


def allowed_sections(spectra: Spectra, channel: str, selection: Selection, whole: Mask) -> Mask:
    """Those of a channel's whole sections that are within the limits. There are enough of them."""
    allowed = whole & within_limits(spectra, selection)
    if (count := np.count_nonzero(allowed)) < FEWEST_SECTIONS:
        limits = " and ".join(f"{name} = {value}" for name, value in selection.limits.items())
        raise NotEstimable(
            "outside-limits",
            f"only {count} of the {whole.sum():,} sections of {channel} are left by {limits}, "
            f"and {FEWEST_SECTIONS} are needed",
        )
    return allowed


def _ruled_out(spectra: Spectra, selection: Selection, span: slice) -> Mask:
    reach = _REACH + HOPS
    first = max(0, span.start - reach)
    piece = Piece(spectra, slice(first, min(len(spectra), span.stop + reach)))
    before, after, about = (piece.over(window) for window in (BEFORE, AFTER, ABOUT))
    # The neighbours miss a burst that is shorter than a section, and it is too loud to be chosen by chance.
    power = stokes(piece.magnetic)[:, 0]
    stands_out = ~(power <= LOUD * np.fmin(before.power, after.power))  # also if it has no neighbours
    ruled_out = before.break_limits(selection) | after.break_limits(selection)
    ruled_out |= greatest_near(stands_out & about.break_limits(selection), HOPS - 1)
    return ruled_out[span.start - first : span.stop - first]


def _known(fields: Array) -> Mask:
    """The sections without a gap. A remote is zero where others stand in for it."""
    return np.asarray(finite(fields) & fields[..., 0].any(axis=1))
