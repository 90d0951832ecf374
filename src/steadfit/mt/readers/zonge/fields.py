"""What a Z3D file says of its channel. A field that bears on the result is used, or reported as not used."""

import math
from pathlib import Path
from typing import Any

from steadfit.mt.geometry import NOMINAL_AZIMUTHS
from steadfit.mt.readers.common.filters import Gain
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace, channel_name
from steadfit.support.errors import warn
from steadfit.support.findings import Finding

VOLTS_IN_A_COUNT = 2.048 / 2**31  # the converter spans 2.048 V on each side of zero
METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048, "km": 1e3}
ASSUMED_SPACING = 100  # the length that mt-io gives to a step of 1 in the stations' numbers


def described(zen: Any, path: Path) -> Trace:
    """The channel of one of mt-io's Z3D objects, without samples."""
    channel = channel_name(zen.component)
    fields = _Fields(zen, channel, path.parent)
    is_electric = channel.startswith("e")
    fields.check_tilt()
    upward = [Stage.gain("z points up", -1)] if channel == "hz" and fields.is_z_up else []
    return Trace(
        channel,
        (),
        float(zen.sample_rate),
        units="counts",
        azimuth=None if channel == "hz" else fields.azimuth(),
        source=str(path),
        dipole_length=fields.dipole_length() if is_electric else None,
        sensor=None if is_electric or zen.coil_number is None else str(zen.coil_number),
        stages=(*upward, *fields.converter()),
    )


class _Fields:
    def __init__(self, zen: Any, channel: str, folder: Path) -> None:
        self.zen, self.channel, self.folder = zen, channel, folder
        self.stated = {
            key: str(word).strip()
            for key, word in (vars(zen.header) | vars(zen.metadata)).items()
            if isinstance(word, str | int | float) and str(word).strip()
        }
        self.is_z_up = self.stated.get("rx_zpositive") == "up"

    def number(self, key: str) -> float | None:
        return float(self.stated[key]) if key in self.stated else None

    def unused(self, field: str, remedy: str) -> None:
        """It names the folder, so that a day's files give one finding."""
        text = f"{self.folder}: {field} in the Z3D files of {self.channel} was not used. {remedy}"
        warn(Finding("field-unused", text, [self.channel]))

    def converter(self) -> list[Stage]:
        """Empty where Ch.Factor does not show a gain that is set: its effect is not documented."""
        name, volts = self.channel, self.number("ch_factor") or VOLTS_IN_A_COUNT
        mask = int(self.stated.get("attenchannelsmask", "0").partition(".")[0], 16)
        number = self.number("channel")
        if number and mask >> int(number) - 1 & 1:
            self.unused(
                f"the attenuator (AttenChannelsMask = {mask:#x})",
                f"Its ratio is not stated: give its output over its input as --gain {name}=N",
            )
        gain = (self.number("ad_gain") or 1) * (self.number("channelgain") or 1)
        if gain != 1 and not math.isclose(volts * gain, VOLTS_IN_A_COUNT, rel_tol=1e-3):
            self.unused(
                f"a converter gain of {gain:g}",
                f"If it scales the counts, give --gain {name}={gain * 1e-3 / volts:.0f} --units {name}=mV",
            )
            return []
        counts = float(f"{1e-3 / volts:.12g}")  # the header has 13 digits
        return [Stage("gain", f"converter, {counts:.7g}", "mV", "counts", response=Gain(counts))]

    def dipole_length(self) -> float | None:
        length, unit = float(self.zen.dipole_length), self.stated.get("unit_length", "m")
        if not self.stated.keys() & {"ch_length", "ch_offset_xyz1"} and (spacing := self.number("rx_aspace")):
            length *= spacing / (self.number("rx_sspace") or 1) / ASSUMED_SPACING
        if (metres := METRES.get(unit.removesuffix("s"))) is None:
            self.unused(f"a length of {length:g} {unit}", f"Give --dipole {self.channel}=METRES")
            return None
        return length * metres or None

    def azimuth(self) -> float | None:
        """The channel's own, or else that of its axis. A y channel's 0 may be a direction nobody entered."""
        own, x = self.number("ch_azimuth"), self.number("rx_xazimuth")
        axis, nominal = x, NOMINAL_AZIMUTHS[self.channel[1]]
        if self.channel[1] == "y":
            axis = self.number("rx_yazimuth")
            if axis is None or axis == (x or 0):
                axis = ((x or 0) + (-90 if self.is_z_up else 90)) % 360  # the axes are right-handed
            if own == 0 and axis % 360:
                self.unused("CH.AZIMUTH=0", self._instead(axis, own))
                return axis
        if own is not None and axis is not None and (axis - nominal) % 360 and (axis - own) % 180:
            self.unused(f"an axis at {axis:g} degrees", self._instead(own, axis))
        return axis if own is None else own

    def _instead(self, taken: float, other: float) -> str:
        return f"The azimuth is taken as {taken:g}; otherwise give --azimuth {self.channel}={other:g}"

    def check_tilt(self) -> None:
        tilt = self.number("ch_incl")
        if tilt and (self.channel != "hz" or tilt != 90):
            way = "level" if self.channel != "hz" else "upward" if self.is_z_up else "downward"
            self.unused(f"CH.INCL={tilt:g}", f"The sensor is taken to be {way}; --flip reverses it")
