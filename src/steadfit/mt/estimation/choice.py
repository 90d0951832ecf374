"""A channel's fits in one band, and the choice among them, which heeds the shorter periods."""

from dataclasses import dataclass, replace

from steadfit.mt.choices.periods import is_standard, standard_step
from steadfit.mt.estimation.activity import (
    PRIOR,
    SUREST,
    is_uncontested,
    is_vaguer,
    odds_against,
)
from steadfit.mt.estimation.all_sections import AllSections
from steadfit.mt.estimation.bursts import Bursts, first_fit, review
from steadfit.mt.estimation.limits import within_limits
from steadfit.mt.estimation.polarisation import polarised
from steadfit.mt.estimation.response import Response, Trial, respond
from steadfit.mt.settings import Settings
from steadfit.mt.sounding import SkippedPeriod
from steadfit.mt.spectral.spectra import Spectra
from steadfit.regression.methods.bounded_influence import BoundedInfluence


@dataclass(frozen=True)
class Verdict:
    """What the shorter periods have shown of a channel."""

    odds: float = PRIOR  # as in `odds_against`
    bursts: Bursts | None = None


@dataclass
class Verdicts:
    """A channel's verdicts along the standard periods.

    Any other period starts from the verdict that its nearest standard one does, and passes none on. Close
    periods share their data, and would count the same evidence twice; distant ones would lose the bursts.
    """

    step: int | None = None  # of the last standard period
    before: Verdict = Verdict()
    after: Verdict = Verdict()

    def settle(self, fits: "Fits") -> Response | SkippedPeriod:
        """The fits must come by ascending period."""
        period = fits.spectra.band.period
        fit, verdict = fits.settle(self.before if standard_step(period) == self.step else self.after)
        if is_standard(period):
            self.step, self.before, self.after = standard_step(period), self.after, verdict
        return fit


@dataclass(frozen=True, eq=False)
class Witness:
    """The fit of the quietest sections, where the louder ones are polarised and there is no remote."""

    response: Response
    direction: float  # of the louder sections


@dataclass(frozen=True, eq=False)
class Fits:
    spectra: Spectra
    channel: str
    settings: Settings  # of the first fit
    first: Trial | SkippedPeriod | None  # by default, of the quiet majority; None if it has not been needed
    active: Trial | SkippedPeriod | None = None  # of all sections; only the default method has it
    witness: Witness | None = None

    @classmethod
    def of(cls, spectra: Spectra, channel: str, settings: Settings) -> "Fits":
        method = settings.method
        if not (
            isinstance(method, BoundedInfluence) and method.start == "robust" and method.far_rows != "reject"
        ):
            return cls(spectra, channel, settings, first_fit(spectra, channel, settings))
        quiet = replace(settings, method=replace(method, far_rows="reject"))
        active = replace(settings, method=AllSections(method._mallows), by_precision=True)
        trial = respond(spectra, channel, active)
        first = (
            None if isinstance(trial, Trial) and is_uncontested(trial) else first_fit(spectra, channel, quiet)
        )
        return cls(spectra, channel, quiet, first, trial, _witness(spectra, channel, active))

    def settle(self, verdict: Verdict) -> tuple[Response | SkippedPeriod, Verdict]:
        """The response, and the verdict for the next period."""
        if self.first is None and verdict == Verdict() and isinstance(self.active, Trial):
            return self._witnessed(self.active.response), verdict
        first = self.first or first_fit(self.spectra, self.channel, self.settings)
        fit, bursts = review(first, verdict.bursts, self.spectra, self.channel, self.settings)
        quiet, odds = fit.response if isinstance(fit, Trial) else fit, verdict.odds
        if not isinstance(self.active, Trial):
            return quiet, Verdict(odds, bursts)
        active, has_remote = self.active.response, self.spectra.references is not None
        if isinstance(quiet, Response):
            odds = odds_against(active, quiet, has_remote, odds)
        is_worse = odds > 0 or (isinstance(quiet, Response) and is_vaguer(active, quiet, has_remote))
        return self._witnessed(quiet if is_worse else active), Verdict(odds, bursts)

    def _witnessed(self, fit: Response | SkippedPeriod) -> Response | SkippedPeriod:
        """A source that is on for most of the time takes both fits with it, and can only be named."""
        if self.witness is None or isinstance(fit, SkippedPeriod):
            return fit
        is_contradicted = odds_against(fit, self.witness.response, False, PRIOR) >= SUREST
        return replace(fit, polarised=self.witness.direction) if is_contradicted else fit


def _witness(spectra: Spectra, channel: str, settings: Settings) -> Witness | None:
    if spectra.references is not None:
        return None
    source = polarised(spectra, within_limits(spectra, settings.selection))
    if source is None:
        return None
    fit = respond(spectra, channel, replace(settings, edges=None), without=~source.quietest)
    return Witness(fit.response, source.direction) if isinstance(fit, Trial) else None
