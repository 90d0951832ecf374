"""Zonge Z3D, through mt-io: one channel in counts, with a GPS stamp before each second."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.common.libraries import library, parsing
from steadfit.mt.readers.zonge.fields import described
from steadfit.mt.recording import Recording
from steadfit.mt.times import instant
from steadfit.support.errors import InputError, warn
from steadfit.support.findings import Finding
from steadfit.support.types import Array

DESCRIPTION = "Zonge Z3D"
TICKS = 1024  # of a stamp's clock in a second
WEEK = 604_800  # seconds, after which that clock starts again
WORD = 4  # bytes


def recognises(head: bytes) -> bool:
    return head.lstrip(b"\0\r\n ").startswith(b"GPS Brd3")


def stations(path: Path, encoding: str | None) -> list[str]:
    with parsing(path, DESCRIPTION):
        zen = library("mt_io.zen", path).Z3D(path)
        zen.read_all_info()
        return [str(zen.station or path.stem.partition("_")[0])]


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    with parsing(path, DESCRIPTION):
        zen = library("mt_io.zen", path).Z3D(path)
        zen.read_z3d()
        if (zen.file_size - zen.metadata.m_tell) % WORD:
            raise cut_short(path, "it ends within a sample")
        model = described(zen, path)
        traces = [replace(model, start=start, samples=samples) for start, samples in _runs(zen, path)]
        place = {"latitude": zen.latitude, "longitude": zen.longitude, "elevation": zen.elevation}
    return Recording.from_traces(traces, **(place if place["latitude"] or place["longitude"] else {}))


def _runs(zen: Any, path: Path) -> list[tuple[Fraction, Array]]:
    """The unbroken runs. mt-io's own series drops each sample that is 0, and closes gaps: both move time."""
    rate, words = int(zen.sample_rate), np.trim_zeros(zen.raw_data, "b")
    stamp_words = zen.gps_stamps.dtype.itemsize // WORD
    places = np.array(zen.get_gps_stamp_index(zen.raw_data, zen.header.old_version))[zen.num_sec_to_skip :]
    seconds = np.round(zen.raw_data[places + (1 if zen.header.old_version else 2)] / TICKS).astype(np.int64)
    seconds = (seconds - round(float(zen.gps_stamps["time"][0])) + WEEK // 2) % WEEK - WEEK // 2
    seconds = np.unwrap(seconds, period=WEEK)
    blocks = [words[first + stamp_words : end] for first, end in pairwise([*places, len(words)])]
    whole = np.array([len(block) == rate for block in blocks])
    whole[-1] = 0 < len(blocks[-1]) <= rate
    if not whole.any():
        raise InputError(f"{path}: has no whole second between two GPS stamps. Leave the file out")
    if lost := int((~whole[:-1]).sum()):
        warn(
            Finding(
                "bad-time-stamps",
                f"{path}: {lost:,} s were left out, as their GPS stamps do not enclose {rate} samples",
            )
        )
    if 0 < (zen.file_size - zen.metadata.m_tell) // WORD - places[-1] - stamp_words < rate:
        warn(
            Finding(
                "cut-short",
                f"{path}: ends within a second, so the copy may be cut short, or the logger lost power",
            )
        )
    kept = np.flatnonzero(whole)
    origin = instant(zen.start.isoformat())
    return [
        (origin + int(seconds[run[0]]), np.concatenate([blocks[index] for index in run]))
        for run in np.split(kept, np.flatnonzero(np.diff(seconds[kept]) != 1) + 1)
    ]
