"""A StationXML response as the stages of a trace, checked against its own overall sensitivity."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from steadfit.mt.calibration.chain import resolved
from steadfit.mt.calibration.table import Chain, Table
from steadfit.mt.calibration.units import ratio
from steadfit.mt.readers.common.filters import Gain, measured, rational, unit_name, with_stages
from steadfit.mt.stage import Delay, Kind, Stage
from steadfit.mt.trace import Trace
from steadfit.support.types import Array, Floats

AGREEMENT = 0.015  # of the stages with the sensitivity, which is 3% of a resistivity

_Response = Callable[[Floats], Array]


@dataclass(frozen=True)
class Digital:
    """A filter of samples at some rate, as two polynomials in the delay of one sample."""

    numerator: tuple[complex, ...]
    denominator: tuple[complex, ...]
    rate: float

    def __call__(self, frequencies: Floats) -> Array:
        lag = Delay(1 / self.rate)(frequencies)
        return np.asarray(polyval(lag, self.numerator) / polyval(lag, self.denominator))


def with_response(trace: Trace, response: Any, path: Path) -> Trace:
    """The trace with the stages of ObsPy's `Response`, or with the fault that makes them unusable."""
    overall = getattr(response, "instrument_sensitivity", None)
    listed = getattr(response, "response_stages", [])
    if overall is not None and not overall.value:
        overall = None
    if odd := [one for one in listed if one.stage_gain is None or hasattr(one, "approximation_type")]:
        number = odd[0].stage_sequence_number
        return replace(trace, fault=f"as stage {number} in {path.name} is a polynomial or has no gain")
    if listed:
        stages, fault = [_stage(one, _name(one, listed), path) for one in listed], None
    elif overall:
        stages = [Stage("gain", "the overall sensitivity", *_units(overall), response=Gain(overall.value))]
        fault = f"as {path.name} has a sensitivity but no stages (ask the data centre for level=response)"
    else:
        return replace(trace, fault=f"as {path.name} has no response for it")
    last = _units(overall or max(listed, key=lambda one: one.stage_sequence_number))[1]
    trace = with_stages(replace(trace, units=trace.units or last), stages)
    return replace(trace, fault=fault or _disagreement(trace, overall, listed, path))


def _units(one: Any) -> tuple[str | None, str | None]:
    return unit_name(one.input_units or ""), unit_name(one.output_units or "")


def _name(one: Any, listed: list[Any]) -> str:
    """Stages share a name only if they are identical, since the chain finds duplicates by name."""

    def content(stage: Any) -> dict[str, Any]:
        return dict(vars(stage)) | {"stage_sequence_number": None}

    if not one.name:
        return f"stage {one.stage_sequence_number}"
    is_shared = any(other.name == one.name and content(other) != content(one) for other in listed)
    return f"{one.name}, stage {one.stage_sequence_number}" if is_shared else str(one.name)


def _stage(one: Any, name: str, path: Path) -> Stage:
    kind, response = _filter(one, f"{path}, {name}")
    seconds = float(one.decimation_delay or 0)
    if isinstance(response, Digital):
        response, seconds = _digital(response, one, seconds)
    if seconds := seconds - float(one.decimation_correction or 0):  # already applied to the stamps
        kind, response = "delay" if kind == "gain" else kind, Chain(response, Delay(seconds))
    return Stage(kind, name, *_units(one), response=response, number=int(one.stage_sequence_number))


def _filter(one: Any, source: str) -> tuple[Kind, _Response]:
    gain = float(one.stage_gain)
    if hasattr(one, "response_list_elements"):
        return "table", _table(one.response_list_elements, gain, source)
    if hasattr(one, "poles"):
        domain, factor = one.pz_transfer_function_type, gain * one.normalization_factor
        zeros, poles = np.array(one.zeros, complex), np.array(one.poles, complex)
        if "DIGITAL" not in domain or not len(zeros) + len(poles):
            return _analog(zeros, poles, factor, domain)
        above, below = (np.atleast_1d(np.poly(roots)) for roots in (zeros, poles))
        size = max(len(above), len(below))
        above, below = (np.pad(terms, (size - len(terms), 0)) for terms in (above, below))
    else:
        domain = getattr(one, "cf_transfer_function_type", "DIGITAL")
        above = np.array(getattr(one, "numerator", None) or getattr(one, "coefficients", None) or [1], float)
        below = np.array(getattr(one, "denominator", None) or [1], float)
        mirrored = {"EVEN": above[::-1], "ODD": above[-2::-1]}.get(getattr(one, "symmetry", ""), above[:0])
        above = np.r_[above, mirrored]
        if len(above) == len(below) == 1:
            return "gain", Gain(gain * float(np.sign(above[0] * below[0])))
        if "DIGITAL" not in domain:
            return _analog(np.roots(above[::-1]), np.roots(below[::-1]), gain * above[-1] / below[-1], domain)
    return "poles and zeros", Digital(tuple(above), tuple(below), float(one.decimation_input_sample_rate))


def _analog(zeros: Array, poles: Array, factor: float, domain: str) -> tuple[Kind, _Response]:
    scale = 2 * np.pi if "HERTZ" in domain else 1.0
    return rational(scale * zeros, scale * poles, factor * scale ** (len(poles) - len(zeros)))


def _digital(shape: Digital, one: Any, stated: float) -> tuple[_Response, float]:
    """At the stage's gain, and with the delay that its coefficients leave to be added.

    A symmetric (linear-phase) filter's delay is replaced by the stated one, which is 0 if it was centred.
    """
    size = np.abs(shape(np.array(float(one.stage_gain_frequency or 0))))
    is_symmetric = len(shape.denominator) == 1 and np.allclose(shape.numerator, shape.numerator[::-1])
    own = (len(shape.numerator) - 1) / 2 / shape.rate
    return Chain(shape, Gain(float(one.stage_gain / size))), stated - own if is_symmetric else 0.0


def _table(rows: Any, gain: float, source: str) -> Table:
    """The standard has degrees, but mt-metadata writes radians: a rising amplitude needs a phase lead."""
    hertz, sizes, phases = np.array([[row.frequency, row.amplitude, row.phase] for row in rows], float).T
    table = measured(hertz, sizes, np.radians(phases), source)
    if np.abs(phases).max() <= 2 * np.pi and table.low_end()[0] > 1 / 2:
        table = measured(hertz, sizes, phases, source)
    return replace(table, values=gain * table.values)


def _disagreement(trace: Trace, overall: Any, listed: list[Any], path: Path) -> str | None:
    probe = resolved(replace(trace, samples=np.ones(1)))
    if overall is None or probe.stages or probe.fault or probe.response is None:
        return None
    source, target = _units(overall)
    before, after = ratio(source, probe.units), ratio(trace.units, target)
    if before is None or after is None:
        return f"whose stages in {path.name} do not lead from {source} to {target} as its sensitivity does"
    hertz = float(overall.frequency or 0)
    found = np.abs(probe.response(np.array([hertz]))[0]) / probe.samples[:1][0] * before * after
    if overall.value < 0:  # a positive one may be only a magnitude
        found *= np.sign(
            np.prod([one.stage_gain * getattr(one, "normalization_factor", 1) for one in listed])
        )
    if not abs(found / overall.value - 1) > AGREEMENT:  # a table may not reach that frequency
        return None
    return (
        f"whose stages give {found:.5g} {target} per {source} at {hertz:g} Hz, although {path.name} states "
        f"a sensitivity of {overall.value:.5g}"
    )
