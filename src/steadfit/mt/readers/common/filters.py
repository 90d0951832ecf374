"""mt-metadata's filters, as MTH5 and mt-io give them, as the stages of a trace."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadfit.mt.calibration.table import Table, ascending, polar
from steadfit.mt.calibration.text import MILLI, QUADRATURE
from steadfit.mt.calibration.units import millivolts, ratio
from steadfit.mt.stage import METRES_PER_KM, Delay, Kind, Stage
from steadfit.mt.trace import Trace
from steadfit.support.types import Array, Floats

_USUAL_UNITS = ("counts", "V", "mV", "mV/km", "V/m", "nT")


@dataclass(frozen=True)
class Gain:
    """The same response at every frequency."""

    factor: float

    def __call__(self, frequencies: Floats) -> Array:
        return np.full(np.shape(frequencies), self.factor, dtype=np.complex128)


@dataclass(frozen=True)
class PolesAndZeros:
    """In radians a second."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    factor: float

    def __call__(self, frequencies: Floats) -> Array:
        s = 2j * np.pi * np.asarray(frequencies)[..., None]
        return np.asarray(self.factor * (s - self.zeros).prod(-1) / (s - self.poles).prod(-1))


def with_stages(trace: Trace, stages: Sequence[Stage]) -> Trace:
    """The trace with these response stages added. A dipole's stage sets its dipole length."""
    marked = []
    for stage in stages:
        metres = _length(stage, trace.dipole_length)
        marked.append(replace(stage, kind="dipole") if metres else stage)
        trace = replace(trace, dipole_length=metres or trace.dipole_length)
    return replace(trace, stages=(*trace.stages, *marked))


def unit_name(unit: str) -> str | None:
    """The usual name of one of mt-metadata's units."""
    if unit.lower() in ("", "unknown"):
        return None
    return next((name for name in _USUAL_UNITS if ratio(unit, name) == 1), unit)


def measured(frequencies: Floats, amplitudes: Floats, phases: Floats, source: str) -> Table:
    """A table of amplitudes and phases in radians. A row for 0 Hz has no place on a log axis."""
    rows = frequencies > 0
    values = polar(amplitudes[rows], phases[rows], source)
    return Table(*ascending(frequencies[rows], values, source), source, "unstated")


def in_millivolts(table: Table) -> Table:
    """Early Metronix files say mV/nT but hold V/(nT Hz).

    A true response's log-log slope is about its phase over 90 degrees, and theirs is 1 less.
    """
    slope, phase = table.low_end()
    if slope - phase / QUADRATURE < -1 / 2:
        return replace(table, values=table.values * table.frequencies * MILLI)
    return table


def as_stage(one: Any, source: str, number: int | None = None) -> Stage:
    """Even a gain is a response, so that the samples stay as the file has them."""
    kind: Kind = "poles and zeros"
    response: Callable[[Floats], Array] = one.complex_response
    if one.type == "time delay":
        kind, response = "delay", Delay(float(one.delay))
    elif one.type == "coefficient" or one.decimation_active:  # flat in the band that decimation keeps
        kind, response = "gain", Gain(float(one.gain))
    elif one.type == "zpk":
        kind, response = rational(one.zeros, one.poles, one.total_gain)
    elif hasattr(one, "amplitudes"):  # mt-metadata would extrapolate a table without limit
        frequencies, amplitudes, phases = np.array([one.frequencies, one.amplitudes, one.phases], np.float64)
        kind = "table"
        response = measured(frequencies, one.gain * amplitudes, phases, f"{source}, filter {one.name}")
    units = unit_name(one.units_in), unit_name(one.units_out)
    return Stage(kind, str(one.name), *units, response=response, number=number)


def rational(zeros: Any, poles: Any, factor: float) -> tuple[Kind, Callable[[Floats], Array]]:
    """StationXML has a gain with units as poles and zeros, with none of either."""
    if not len(zeros) + len(poles):
        return "gain", Gain(float(factor))
    roots = tuple(map(complex, zeros)), tuple(map(complex, poles))
    return "poles and zeros", PolesAndZeros(*roots, float(factor))


def _length(stage: Stage, stated: float | None) -> float | None:
    """The dipole length in a field-to-voltage gain, if its name or size shows that it has no amplifier."""
    field, volts = ratio(stage.units_in, "mV/km"), millivolts(stage.units_out)
    if not (field and volts and isinstance(stage.response, Gain)):
        return None
    metres = abs(stage.response.factor) * volts / field * METRES_PER_KM
    return metres if "dipole" in stage.name.lower() or math.isclose(metres, stated or 0) else None
