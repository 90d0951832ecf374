"""LEMI-423 (B423): a header of text, then five channels in counts, with a time for each sample."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.stamps import NANOSECONDS, stamped_traces
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.mt.trace import Trace

DESCRIPTION = "LEMI-423"
HEADER_BYTES = 1024
MICROVOLT = 1e-3  # mV

# In the order of a row. They are the mV in a count of a coil, and the microvolts in one of a dipole.
_COEFFICIENTS = {"hx": "Kmx", "hy": "Kmy", "hz": "Kmz", "ex": "Ke1", "ey": "Ke2"}
_ROW = np.dtype(
    [("time", "<u4"), ("tick", "<u2"), *((name, "<i4") for name in _COEFFICIENTS), ("rest", "V4")]
)
_AMPLIFIER = Stage("gain", "as set in the logger, taken to be 1", "mV", "mV", is_default=True)
_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"


def recognises(head: bytes) -> bool:
    return head.lstrip(b"% ").replace(b"-", b"").upper().startswith(b"LEMI423")


def stations(path: Path, encoding: str | None) -> list[str]:
    return [path.resolve().parent.name]  # the logger names its files by their time


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    count, rest = divmod(path.stat().st_size - HEADER_BYTES, _ROW.itemsize)
    if count <= 0 or rest:
        raise cut_short(path, "it ends within its header or a sample")
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES).decode("latin-1")
    rows = np.fromfile(path, _ROW, offset=HEADER_BYTES)
    rate = int(rows["tick"].max()) + 1  # a tick counts the samples of its second
    times = rows["time"].astype(np.int64) * NANOSECONDS + rows["tick"].astype(np.int64) * NANOSECONDS // rate
    columns = {name: rows[name] for name in _COEFFICIENTS}
    traces = stamped_traces(times, columns, str(path), lambda row: f"{path}, sample {row + 1:,}", rate)
    return Recording.from_traces((_with_chain(one, header) for one in traces), **_place(header))


def _with_chain(trace: Trace, header: str) -> Trace:
    key, is_electric = _COEFFICIENTS[trace.channel], trace.channel.startswith("e")
    if not (stated := re.search(rf"\b{key}\s*=\s*{_NUMBER}\s", header)) or not float(stated[1]):
        return replace(trace, units="counts")
    millivolts = float(stated[1]) * (MICROVOLT if is_electric else 1)
    converter = Stage.gain(f"by {key}", 1 / millivolts, "mV", "counts")
    return replace(trace, units="counts", stages=(converter,) if is_electric else (_AMPLIFIER, converter))


def _place(header: str) -> dict[str, Any]:
    """The fields have fixed widths, so from 1,000 m up no blank follows `Alt`. Angles are as in DDMM.MM."""
    place = {}
    for name, key in (("latitude", "Lat"), ("longitude", "Lon")):
        if stated := re.search(rf"%{key}\s*{_NUMBER}\s*,\s*([NSEW])", header):
            degrees, minutes = divmod(float(stated[1]), 100)
            place[name] = (degrees + minutes / 60) * (-1 if stated[2] in "SW" else 1)
    if not any(place.values()):  # there was no fix
        return {}
    return place | ({"elevation": float(up[1])} if (up := re.search(rf"%Alt\s*{_NUMBER}", header)) else {})
