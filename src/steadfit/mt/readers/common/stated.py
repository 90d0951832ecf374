"""Sensor orientations from an archive's metadata, and warnings about the fields that are not used."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace
from steadfit.support.errors import warn
from steadfit.support.findings import Finding

LEVEL = 0.1  # degrees; a smaller tilt mixes under 0.2% of one component into another


@dataclass
class Notes:
    """Findings about a file, each reported once however many runs and channels it concerns."""

    path: Path
    channels: dict[tuple[str, str], set[str]] = field(default_factory=dict)

    def add(self, code: str, channel: str, text: str) -> None:
        self.channels.setdefault((code, text), set()).add(channel)

    def unused(self, channel: str, what: str) -> None:
        self.add("field-unused", channel, f"the file states {what}, which is not used")

    def tell(self) -> None:
        for (code, text), names in self.channels.items():
            warn(Finding(code, f"{self.path}: for {', '.join(sorted(names))}, {text}", sorted(names)))


def directed(traces: Sequence[Trace]) -> list[Trace]:
    """An azimuth is 0 until it is set, so a y sensor points north only if its x sensor does not."""
    turned = {trace.channel[0] for trace in traces if trace.channel.endswith("x") and trace.azimuth}
    return [
        replace(trace, azimuth=None) if trace.azimuth == 0 and trace.channel[0] not in turned else trace
        for trace in traces
    ]


def tilted(trace: Trace, degrees: float | None, notes: Notes) -> Trace:
    """With a tilt in degrees below the horizontal. It is 0 until it is set, even for hz."""
    if not degrees:
        return trace
    tilt = (degrees + 180) % 360 - 180
    if abs(abs(tilt) - (90 if trace.channel == "hz" else 0)) > LEVEL:
        notes.unused(trace.channel, f"a tilt of {degrees:g} degrees")
    if trace.channel != "hz" or not -135 < tilt < -45:
        return trace
    upward = replace(Stage.gain("the sensor points up", -1), number=0)  # before the file's stage 1
    return replace(trace, stages=(upward, *trace.stages))


def from_magnetic_north(path: Path, station: str, layout: Layout, declination: float | None = None) -> None:
    """Warn of azimuths from magnetic north, unless the user has given the directions."""
    if layout.is_oriented:
        return
    is_known = declination and math.isfinite(declination)
    remedy = f"the file gives --declination {declination:g}" if is_known else "give --declination"
    text = f"{path}: the azimuths of {station} are from magnetic north. For geographic axes, {remedy}"
    warn(Finding("magnetic-north", text))
