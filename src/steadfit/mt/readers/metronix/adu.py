"""What ATS and ATSS files share: the filters of Metronix's ADU loggers, and the sensors' directions."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from steadfit.mt.stage import Stage
from steadfit.support.errors import warn
from steadfit.support.findings import Finding
from steadfit.support.types import Array, Floats

LEVEL = 1.0  # degrees of tilt that draw no warning
RADIO_FILTERS_FROM = 512.0  # Hz of sample rate; their corners are at some kHz


@dataclass(frozen=True)
class BoardFilter:
    """A ratio of polynomials in i f / corner, the highest power first."""

    corner: float  # Hz
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]

    def __call__(self, frequencies: Floats) -> Array:
        p = 1j * np.asarray(frequencies) / self.corner
        return np.asarray(np.polyval(self.numerator, p) / np.polyval(self.denominator, p))


_FILTERS = {  # from the maker's calibration.md
    "LF-LP-4Hz": BoardFilter(4.0, (1,), (1, 1.414, 1)),
    "HF-HP-1Hz": BoardFilter(1.0, (1, 0), (1, 1)),
    "HF-HP-500Hz": BoardFilter(482.0, (1, 0), (1, 1)),
}


def unused(where: Path, text: str, *channels: str) -> None:
    warn(Finding("field-unused", f"{where}: {text}", channels))


def filter_stages(path: Path, channel: str, rate: float, names: Iterable[str]) -> tuple[Stage, ...]:
    """They are switched channel by channel, and so need not cancel."""
    words = {name.strip().lower() for name in names}
    if channel == "hx" and rate > RADIO_FILTERS_FROM and any("-rf-" in word for word in words):
        unused(
            path.parent,
            "the logger's radio filters are not divided out. They differ between electrodes and coils, "
            "which can turn phases by a degree or more above 100 Hz",
        )
    return tuple(
        Stage("poles and zeros", name, response=one)
        for name, one in _FILTERS.items()
        if name.lower() in words
    )


def tilt_stages(path: Path, channel: str, tilt: float) -> tuple[Stage, ...]:
    """Tilt is in degrees below the horizontal. For hz, 0 is one that nobody entered."""
    is_vertical = channel == "hz"
    if tilt and abs(abs(tilt) - 90 * is_vertical) > LEVEL:
        taken = "vertical" if is_vertical else "level"
        unused(path, f"{channel} has a tilt of {tilt:.3g} degrees, but is taken to be {taken}", channel)
    return (Stage.gain("points up", -1),) if is_vertical and tilt < 0 else ()


def azimuth(path: Path, channel: str, degrees: float | None, of_x: Callable[[], float]) -> float | None:
    """0 also stands for a direction that nobody entered. A y sensor lay north if its x lay east or west."""
    if degrees is None or channel == "hz":
        return None
    if degrees or channel.endswith("x"):
        return float(degrees)
    other = of_x()
    if abs(math.sin(math.radians(other))) > math.sqrt(0.5):
        return 0.0
    if other % 180:
        unused(
            path,
            f"{channel} has an azimuth of 0 beside {channel[0]}x at {other:g} degrees, and is taken to point "
            f"east. If it did not, give --azimuth {channel}=DEGREES",
            channel,
        )
    return None
