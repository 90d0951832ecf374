"""What the user says about files that do not describe themselves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from steadfit.mt.calibration.chain import through
from steadfit.mt.stage import Stage
from steadfit.mt.times import When, as_text, instant
from steadfit.mt.trace import CHANNELS, Trace, channel_name, checked_rate, known_channel
from steadfit.support.errors import InputError

SKIP = ("-", "_")  # in place of a column's name

Names = str | Iterable[str]


@dataclass(frozen=True)
class Layout:
    """The options of `read`, checked."""

    columns: tuple[str | None, ...] | None = None  # None within it for a column to skip
    sample_rate: float | None = None
    start: Fraction | None = None
    flip: frozenset[str] = frozenset()
    inventories: tuple[Path, ...] = ()  # StationXML files that were given as calibrations
    is_oriented: bool = False  # a declination or azimuths were given, or are not needed

    @classmethod
    def checked(
        cls,
        *,
        columns: Names | None = None,
        sample_rate: float | str | None = None,
        start: When | None = None,
        flip: Names = (),
    ) -> "Layout":
        return cls(
            None if columns is None else _columns(columns),
            None if sample_rate is None else checked_rate(sample_rate),
            None if start is None else instant(start),
            frozenset(map(channel_name, _words(flip))),
        )

    def applied(self, trace: Trace) -> Trace:
        """The trace, reversed if that was asked. An option that contradicts its file is an error."""
        if self.sample_rate is not None and not math.isclose(self.sample_rate, trace.sample_rate):
            raise InputError(
                f"{trace.source}: states a sample rate of {trace.sample_rate:.12g} Hz, but "
                f"{self.sample_rate:.12g} Hz was given. Leave the rate out, or correct the file"
            )
        if self.start is not None and trace.start is not None and trace.start != self.start:
            raise InputError(
                f"{trace.source}: states a start at {as_text(trace.start)} UTC, but {as_text(self.start)} "
                "was given. Leave the start out, or correct the file"
            )
        return through(trace, Stage.gain("flipped", -1)) if trace.channel in self.flip else trace


def _words(names: Names) -> list[str]:
    if isinstance(names, str):
        return names.replace(",", " ").split()
    if not isinstance(names, Iterable):
        raise InputError(f"channels are named as in 'ex,ey' or ['ex', 'ey'], not {names!r}")
    return [str(name) for name in names]


def _columns(names: Names) -> tuple[str | None, ...]:
    words = _words(names)
    channels = tuple(map(known_channel, words))
    for word, channel in zip(words, channels, strict=True):
        if channel is None and word not in SKIP:
            raise InputError(
                f"the column name {word!r} is not a channel: use {', '.join(CHANNELS)}, or - to skip a column"
            )
        if channel and channels.count(channel) > 1:
            raise InputError(f"the columns name {channel} twice")
    if not any(channels):
        raise InputError("the columns name no channel: give them as in hx,hy,hz,ex,ey")
    return channels
