"""What an inspection shows of the data at a few periods: the measures on which limits can be set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from steadfit.mt.cleaning.series import Recorded
from steadfit.mt.estimation.limits import ABOUT, Piece, within_limits
from steadfit.mt.estimation.screening import COHERENCE_SECTIONS, with_sound_remotes, without_loud_bins
from steadfit.mt.inspection import Conditions
from steadfit.mt.settings import Settings
from steadfit.mt.spectral.bands import HOPS
from steadfit.mt.spectral.cascade import cascade
from steadfit.mt.spectral.plan import Plan, plan_bands
from steadfit.mt.spectral.spectra import Spectra
from steadfit.support.types import Floats, Mask

SHOWN = (0.15, 0.45, 0.75)  # places among the periods; the longest have too few sections to show much
MOST_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Watch:
    """Takes the conditions from the bands as they pass."""

    periods: frozenset[float]
    settings: Settings
    origin: Fraction
    seen: dict[float, Conditions] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, settings: Settings, origin: Fraction) -> "Watch":
        periods = frozenset(plan.wanted[int(place * len(plan.wanted))] for place in SHOWN)
        return cls(periods, settings, origin)

    @property
    def conditions(self) -> tuple[Conditions, ...]:
        return tuple(one for _, one in sorted(self.seen.items()))

    def __call__(self, spectra: Spectra) -> None:
        if (period := spectra.band.period) in self.periods and period not in self.seen:
            self.seen[period] = self._conditions(spectra)

    def read(self, records: Sequence[Recorded]) -> None:
        """Make the bands anew, from records that still have the windows that were excluded."""
        for rate, bands in plan_bands([one.stretch for one in records], self.settings).bands.items():
            if shown := [band for band in bands if band.period in self.periods - self.seen.keys()]:
                own = [one for one in records if one.stretch.sample_rate == rate]
                for level in cascade(own, shown, self.settings, self.origin):
                    for spectra in level:
                        self(with_sound_remotes(without_loud_bins(spectra)))

    def _conditions(self, spectra: Spectra) -> Conditions:
        """A long record is sampled, not averaged, so that the points scatter as a limit finds them."""
        places = np.arange(0, len(spectra), -(-len(spectra) // MOST_POINTS))
        reach, parts = COHERENCE_SECTIONS, []
        for span in spectra.spans():
            first = max(0, span.start - reach)
            measures = Piece(spectra, slice(first, min(len(spectra), span.stop + reach))).over(ABOUT)
            parts.append((measures, places[(span.start <= places) & (places < span.stop)] - first))
        times, selection = spectra.times[places], self.settings.selection
        return Conditions(
            spectra.band.period,
            times,
            np.concatenate([one.direction[at] for one, at in parts]),
            {
                name: np.concatenate([one.coherence[name][at] for one, at in parts])
                for name in parts[0][0].coherence
            },
            None
            if spectra.references is None
            else np.concatenate([one.remote[at] for one, at in parts if one.remote is not None]),
            within_limits(spectra, selection)[places] & ~self._excluded(times, HOPS * spectra.step / 2),
        )

    def _excluded(self, times: Floats, reach: float) -> Mask:
        excluded = np.zeros(len(times), bool)
        whole = self.origin, self.origin + Fraction(times[-1] + reach)
        for first, last in (span for one in self.settings.selection.windows for span in one.spans(*whole)):
            excluded |= (times + reach > float(first - self.origin)) & (
                times - reach < float(last - self.origin)
            )
        return excluded
