"""The filters that an MTH5 channel lists, with the conventions of mth5's own clients."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from steadfit.mt.calibration.chain import resolved
from steadfit.mt.calibration.table import Table
from steadfit.mt.calibration.units import field_unit, millivolts, ratio
from steadfit.mt.readers.common.filters import as_stage, in_millivolts, with_stages
from steadfit.mt.readers.common.libraries import library
from steadfit.mt.readers.common.stated import Notes
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace

# The clients list these without storing them: a Metronix board's settings, and a Phoenix receiver's filter.
_SETTING = re.compile(r"(adb|lf|mf|hf|bb)[-_].*|mtu.*_lowpass")
_PHOENIX_COIL = re.compile(r"mtu.*_\d+")  # without it the chain stops at volts, which draws a warning
_PHOENIX_MARK = "v_to_mv"
_METRONIX_COIL = re.compile(r".*_chopper_\w+")


class _Entry(NamedTuple):
    name: str
    applied: bool
    number: int | None = None


def filtered(trace: Trace, data: Any, path: Path, notes: Notes) -> Trace:
    """The trace, with the filters whose response is still to be removed from its samples."""
    if not (listed := _listed(data)):
        return trace
    store = library("mth5.groups", path).FiltersGroup(data.parent.parent.parent.parent["Filters"])
    held = store.filter_dict
    absent = [one.name for one in listed if one.name not in held]
    if settings := [name for name in absent if _SETTING.fullmatch(name)]:
        names = "its receiver's low-pass filter" if settings[0].startswith("mtu") else ", ".join(settings)
        notes.add("field-unused", trace.channel, f"the file names {names} without a response to divide out")
    entries = [one for one in listed if one.name not in settings]
    entries = [one for one in entries if one.name in held or not _PHOENIX_COIL.fullmatch(one.name)]
    # Older files mark every filter of raw data as not applied, and newer ones as applied.
    entries = [one for one in entries if one.applied] or ([] if _is_field(trace.units, trace) else entries)
    numbers = {one.number for one in entries if one.number}
    is_numbered = len(numbers) == len(listed)
    stages = [
        as_stage(store.to_filter_object(name), str(trace.source), number if is_numbered else None)
        for name, _, number in entries
        if name in held
    ]
    if any(stage.name == _PHOENIX_MARK for stage in stages):
        stages = [_from_the_field(stage, trace) for stage in stages]
    lacking = next((one.name for one in entries if one.name not in held), None)
    result = _chained(trace, [_with_metronix_units_fixed(stage) for stage in stages], notes)
    if _is_field(trace.units, trace) and (lacking or resolved(result).stages):
        notes.add(
            "filters-unused", trace.channel, f"the samples are in {trace.units}, so no filter was divided out"
        )
        return trace
    return replace(result, fault=f"whose filter {lacking!r} is not in the file") if lacking else result


def check_coils(traces: Sequence[Trace], notes: Notes) -> None:
    """The Metronix client names a table for the coil's model, and so stores one for all of that model."""
    users: dict[str, list[Trace]] = {}
    for trace in traces:
        for stage in trace.stages:
            if _METRONIX_COIL.fullmatch(stage.name):
                users.setdefault(stage.name, []).append(trace)
    for name, group in users.items():
        if len({trace.sensor for trace in group}) > 1:
            text = f"several coils share the one table {name}. The ATSS files have each coil's own"
            for trace in group:
                notes.add("other-coil", trace.channel, text)


def text_of(data: Any, key: str) -> str:
    """An attribute, which is empty if it was never set."""
    value = data.attrs.get(key, "")
    text = value.decode() if isinstance(value, bytes) else str(value)
    return "" if text.lower() == "none" else text


def _chained(trace: Trace, stages: Sequence[Stage], notes: Notes) -> Trace:
    result = with_stages(trace, stages)
    stated, used = trace.dipole_length, result.dipole_length
    if stated and used and not math.isclose(stated, used, rel_tol=1e-3):
        notes.unused(trace.channel, f"a dipole length of {stated:g} m beside its filter's {used:g} m")
    if trace.units is None and any(stage.units_out == "counts" for stage in stages):
        result = replace(result, units="counts")
    numbers = [stage.number for stage in stages if stage.number]
    # A gap in the stage numbers is a lost filter. It may not be the dipole's, so the length cannot fill it.
    if numbers and max(numbers) > len(numbers) and all(stage.kind != "dipole" for stage in result.stages):
        result = replace(result, dipole_length=None)
    return result


def _from_the_field(stage: Stage, trace: Trace) -> Stage:
    """The Phoenix client labels a dipole and a coil from mV to the field, but holds mV over the field."""
    if millivolts(stage.units_in) and _is_field(stage.units_out, trace):
        return replace(stage, units_in=stage.units_out, units_out=stage.units_in)
    return stage


def _with_metronix_units_fixed(stage: Stage) -> Stage:
    if isinstance(stage.response, Table) and _METRONIX_COIL.fullmatch(stage.name):
        return replace(stage, response=in_millivolts(stage.response))
    return stage


def _is_field(units: str | None, trace: Trace) -> bool:
    return ratio(units, field_unit(trace.channel)) is not None


def _listed(data: Any) -> list[_Entry]:
    if text := text_of(data, "filters"):
        found = [entry.get("applied_filter", entry) for entry in json.loads(text)]
        entries = [_Entry(one["name"], one.get("applied", True), one.get("stage")) for one in found]
    else:
        names, flags = (_older_list(data.attrs.get(f"filter.{key}", [])) for key in ("name", "applied"))
        applied = [flag.lower() in ("true", "1") for flag in flags]
        entries = list(map(_Entry, names, applied if len(applied) == len(names) else [True] * len(names)))
    return [one._replace(name=one.name.replace("/", " per ").lower()) for one in entries]


def _older_list(value: Any) -> list[str]:
    items = value.strip("[]").split(",") if isinstance(value, str) else value
    words = [
        (item.decode() if isinstance(item, bytes) else str(item)).strip(" '\"")
        for item in (items if hasattr(items, "__len__") else [items])
    ]
    return [word for word in words if word.lower() not in ("", "none")]
