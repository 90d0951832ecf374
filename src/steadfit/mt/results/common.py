"""What the readers share: numbers, axes, and the one check of what a file held."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from steadfit.mt.derived import reliability
from steadfit.mt.geometry import directions
from steadfit.mt.sounding import period_span
from steadfit.mt.trace import OUTPUTS
from steadfit.mt.transfer import TransferFunction
from steadfit.mt.writers.common import UNKNOWN
from steadfit.support.errors import InputError
from steadfit.support.findings import Finding
from steadfit.support.types import Array, Floats

ELEMENTS = {"impedance": ("zxx", "zxy", "zyx", "zyy"), "tipper": ("tx", "ty")}
UNNAMED_REMOTE = "remote"
HUGE = 1e30  # programs write 1e32 and the like for what is missing
OHM = 1e4 / (4 * math.pi)  # in (mV/km)/nT

_MARKED_WITHIN = 1e-3  # marks give periods to four digits

Quantity = tuple[Array, Array]  # (n, rows, 2) values, and the covariance of their elements


def number(word: str, place: str) -> float:
    """As Fortran may write it. What stands for a missing value is NaN."""
    try:
        value = float(re.sub(r"(?<=[\d.])[dD]", "e", word))
    except ValueError:
        raise InputError(f"{place}: {word.strip()[:40]!r} is not a number") from None
    return value if abs(value) < HUGE else math.nan


def words(text: str) -> list[str]:
    """Of numbers in fields of fixed width, where a minus sign may be all that parts two."""
    return re.sub(r"(?<=\d)-(?=\d*\.)", " -", text).split()


def optional(word: str | None, place: str) -> float | None:
    value = number(word, place) if word and word.strip() else math.nan
    return None if math.isnan(value) else value


def from_elements(values: Mapping[str, Array], variances: Mapping[str, Floats]) -> dict[str, Quantity]:
    """From such as "zxy" and "tx" by period, whose errors are taken as independent."""
    held = {}
    for quantity, names in ELEMENTS.items():
        if given := [name for name in names if name in values]:
            absent = np.full(len(values[given[0]]), np.nan)
            table = np.column_stack([values.get(name, absent) for name in names]).astype(complex)
            diagonal = np.column_stack([variances.get(name, absent) for name in names])
            cov = np.zeros((len(table), len(names), len(names)), complex)
            np.einsum("nii->ni", cov)[:] = np.where(diagonal >= 0, diagonal, np.nan)
            held[quantity] = table.reshape(len(table), -1, 2), cov
    return held


def in_axes(quantity: Quantity, inputs: Any, outputs: Any, rotation: float) -> Quantity:
    """From the azimuths of two inputs and two outputs, for all periods or for each, to orthogonal axes."""
    values, cov = quantity[0].copy(), quantity[1].copy()
    inputs, outputs = (np.broadcast_to(one, (len(values), 2)) - rotation for one in (inputs, outputs))
    for index in range(len(values)):
        right = _directions(inputs[index])
        left = np.linalg.inv(_directions(outputs[index])) if values.shape[1] == 2 else np.eye(1)
        both = np.kron(left, right.T)
        if not np.allclose(both, np.eye(len(both)), atol=1e-6):  # which would only spread a missing value
            values[index], cov[index] = left @ values[index] @ right, both @ cov[index] @ both.T
    return values, cov


def _directions(azimuths: Floats) -> Floats:
    if (along := directions(azimuths)) is None:
        raise InputError("the x and y channels have the same azimuth, or none: correct the file's azimuths")
    return along


def conjugated(held: Mapping[str, Quantity]) -> dict[str, Quantity]:
    """From time as exp(-iwt)."""
    return {name: (values.conj(), cov.conj()) for name, (values, cov) in held.items()}


def assembled(
    periods: Floats,
    held: Mapping[str, Quantity],
    unreliable: Mapping[str, Sequence[float]] | None = None,
    **fields: Any,
) -> TransferFunction:
    """The result, with its periods in order. `unreliable` has the periods that the file marks, by channel."""
    if not np.all(periods > 0) or not np.all(np.isfinite(periods)):
        raise InputError("a period or frequency is missing, zero or negative")
    order = np.argsort(periods, kind="stable")
    for name, (values, cov) in held.items():
        # A row of zeros is no response, but some programs' way of leaving it out.
        known = np.isfinite(values) & (values != 0).any(axis=2, keepdims=True)
        if known.any():
            values = np.where(known, values, UNKNOWN)[order]
            fields[name] = values[:, 0] if name == "tipper" else values
            flat = known.reshape(len(known), -1)
            cov = np.where(flat[:, :, None] & flat[:, None], cov, UNKNOWN)[order]
            fields[f"{name}_cov"] = cov if np.any(np.einsum("nii->ni", cov).real > 0) else None
    if not set(OUTPUTS) & set(fields):
        raise InputError("holds no impedance and no tipper")
    for key in ("coherence", "kept"):
        fields[key] = {name: shares[order] for name, shares in fields.get(key, {}).items()}
    tf = TransferFunction(periods=periods[order], **fields)
    if abs(tf.latitude or 0) > 90 or abs(tf.longitude or 0) > 360:
        raise InputError(f"latitude {tf.latitude} and longitude {tf.longitude} are not a position in degrees")
    if tf.latitude == tf.longitude == 0:  # as programs write an unknown position
        tf = replace(tf, latitude=None, longitude=None)
    return _marked(tf, unreliable or {})


def _marked(tf: TransferFunction, unreliable: Mapping[str, Sequence[float]]) -> TransferFunction:
    """With a finding for the marks that the file's errors do not account for."""
    marks = []
    for name, mask in tf.reliable.items():
        near = np.isclose(tf.periods[:, None], unreliable.get(name, []), rtol=_MARKED_WITHIN, atol=0)
        if len(periods := tf.periods[mask & near.any(axis=1)]):
            text = f"the file that was read marks {name} as unreliable at {period_span(list(periods))}"
            fitted = reliability.fitted_channels(name, 0 if tf._has_one_row else tf.rotation)
            marks.append(Finding("marked-unreliable", text, fitted, periods))
    again = {one.text for one in marks}
    return tf._with_findings([*(one for one in tf.findings if one.text not in again), *marks])
