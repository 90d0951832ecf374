"""LEMI-423 (B423), through mt-io: five channels in counts, with a time for each sample."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from steadfit.mt.readers.binary import cut_short
from steadfit.mt.readers.layout import Layout
from steadfit.mt.readers.libraries import library, parsing
from steadfit.mt.readers.stamps import NANOSECONDS, stamped_traces
from steadfit.mt.recording import Recording

DESCRIPTION = "LEMI-423"
HEADER_BYTES = 1024
MICROVOLT = 1e-3  # mV

_COLUMNS = {"hx": "Bx", "hy": "By", "hz": "Bz", "ex": "Ex", "ey": "Ey"}
_SCALES = {"ex": "Ke1", "ey": "Ke2"}  # microvolts in a count


def recognises(head: bytes) -> bool:
    return head.lstrip(b"% ").replace(b"-", b"").upper().startswith(b"LEMI423")


def stations(path: Path, encoding: str | None) -> list[str]:
    return [path.resolve().parent.name]  # the logger names its files by their time


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    lemi = library("mt_io.lemi.lemi423", path)
    row = lemi.Read_Lemi_Data.binary_format
    count, rest = divmod(path.stat().st_size - HEADER_BYTES, row.itemsize)
    if count <= 0 or rest:
        raise cut_short(path, "it ends within its header or a sample")
    with parsing(path, DESCRIPTION):
        header = lemi.Read_Lemi_Header(path).read()
        scales = {name: header["coefficients"][key] * MICROVOLT for name, key in _SCALES.items()}
    # mt-io's own table takes a tick for a millisecond, which holds only at 1000 Hz.
    rows = np.fromfile(path, row, offset=HEADER_BYTES)
    rate = int(rows["tick"].max()) + 1
    times = rows["time"].astype(np.int64) * NANOSECONDS + rows["tick"].astype(np.int64) * NANOSECONDS // rate
    columns = {name: rows[column] for name, column in _COLUMNS.items()}
    traces = [
        replace(one.scaled(scales[one.channel]), units="mV")
        if one.channel in scales
        else replace(one, units="counts")
        for one in stamped_traces(times, columns, str(path), lambda row: f"{path}, sample {row + 1:,}", rate)
    ]
    return Recording.from_traces(
        traces, **{key: header[key] for key in ("latitude", "longitude", "elevation")}
    )
