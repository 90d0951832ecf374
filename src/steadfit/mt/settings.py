"""The choices that processing leaves to the user."""

from dataclasses import dataclass, field
from numbers import Integral, Real

from steadfit import __version__
from steadfit.mt.choices.periods import Periods
from steadfit.mt.choices.selection import Selection
from steadfit.regression.methods.method import Method
from steadfit.support.errors import InputError
from steadfit.support.types import Floats

TIME_BANDWIDTH = 2.0
TIME_BANDWIDTHS = (1, 4)
HIGHEST_ORDER = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The arguments of `process`, checked."""

    method: Method
    despike: bool
    min_coherence: float | None
    mains: str | float | None
    time_bandwidth: float
    prewhitening: int
    seed: int
    memory: float  # bytes
    by_precision: bool = False  # whether sections are weighted by their neighbours' noise
    clock: str | bool | None = "auto"
    periods: Periods = field(default_factory=Periods)
    selection: Selection = field(default_factory=Selection)
    edges: Floats | None = None  # of the bins of time in an inspection, if one is wanted

    def __post_init__(self) -> None:
        if self.min_coherence is not None and not _within(self.min_coherence, 0, 1):
            raise InputError(f"min_coherence must be from 0 to 1, or None, not {self.min_coherence!r}")
        if self.min_coherence and self.min_coherence >= self.selection.max_coherence < 1:
            raise InputError(
                f"max_coherence, {self.selection.max_coherence:g}, must be above min_coherence, "
                f"{self.min_coherence:g}"
            )
        if self.mains not in ("auto", 50, 60, None):
            raise InputError(f"mains must be 'auto', 50, 60 or None, not {self.mains!r}")
        if not (isinstance(self.clock, bool | None) or self.clock in ("auto", "off")):
            raise InputError(f"clock must be 'auto' or 'off', not {self.clock!r}")
        if not _within(self.time_bandwidth, *TIME_BANDWIDTHS):
            low, high = TIME_BANDWIDTHS
            raise InputError(f"time_bandwidth must be from {low} to {high}, not {self.time_bandwidth!r}")
        if not (isinstance(self.prewhitening, Integral) and _within(self.prewhitening, 0, HIGHEST_ORDER)):
            raise InputError(
                f"prewhitening must be a whole number from 0 to {HIGHEST_ORDER}, not {self.prewhitening!r}"
            )

    @property
    def corrects_clocks(self) -> bool:
        return self.clock in ("auto", True)

    def recorded(self) -> dict[str, str | int | float]:
        """As output files state them."""
        leverage = getattr(self.method, "leverage_quantile", None)
        return {
            "version": __version__,
            "method": self.method.name,
            **({} if leverage is None else {"leverage_quantile": leverage}),
            "despike": "yes" if self.despike else "no",
            "min_coherence": self.min_coherence or "none",
            "mains": self.mains or "none",
            "clock": "auto" if self.corrects_clocks else "off",
            "seed": self.seed,
            **self.periods.recorded(),
            **self.selection.recorded(),
            "time_bandwidth": self.time_bandwidth,
            "prewhitening_order": self.prewhitening,
        }


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
