"""Phoenix MTU-5C: raw A/D converter counts, in numbered frames. They stay on disk."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from steadfit.mt.readers.common.binary import FULL_SCALE, SAMPLE_BYTES, Mapped, Packed, cut_short
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.phoenix.folder import companions, recording, stations
from steadfit.mt.readers.phoenix.header import HEADER_BYTES, NATIVE, Header, is_of_kind, read_header
from steadfit.mt.recording import Recording
from steadfit.mt.stage import Stage
from steadfit.support.errors import InputError
from steadfit.support.types import Array

__all__ = ["DESCRIPTION", "companions", "read", "recognises", "stations"]

DESCRIPTION = "Phoenix MTU-5C (native bin)"
FULL_SCALE_VOLTS = 5.0
FRAME_BYTES, FOOTER_BYTES = 64, 4
COUNTER_PERIOD = 2**28  # frames; the footer's other bits are flags

_PLACES = range(0, FRAME_BYTES - FOOTER_BYTES, SAMPLE_BYTES)
_EARLY_BOARDS = ("BCM01", "BCM03", "BCM05-A")


def recognises(head: bytes) -> bool:
    return is_of_kind(head, NATIVE)


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    header = read_header(path)
    if (header.sample_bytes, header.frame_bytes) != (SAMPLE_BYTES, FRAME_BYTES):
        raise InputError(f"{path}: its frames are not of {len(_PLACES)} 24-bit samples, so it cannot be read")
    stages = (
        Stage.gain("amplifiers", _amplification(header), "V", "V"),
        Stage.gain("converter", FULL_SCALE / FULL_SCALE_VOLTS, "V", "counts"),
    )
    return recording(path, header, list(_runs(path, header)), "counts", stages)


def _amplification(header: Header) -> float:
    """DAA09 does not explain the switches. Their meaning is that in Phoenix's own reader, PhoenixGeoPy."""
    first, second, _, _, fifth, *_ = header.switches
    is_early = header.board.startswith(_EARLY_BOARDS)
    main = ((1, 4, 16, 32) if is_early else (1, 4, 6, 8))[first >> 2 & 3]
    if not second & 0x08:  # magnetic: a single-ended sensor is halved
        return main * (1.0 if second & 0x01 else 0.5)
    preamplifier = (4 if is_early and header.board != "BCM01-L" else 8) if first & 0x10 else 1
    attenuator = (0.1 if is_early else 523 / 5223) if fifth & 0x01 else 1.0
    return main * preamplifier * attenuator / 2


def _runs(path: Path, header: Header) -> Iterator[tuple[Fraction, Packed]]:
    """The unbroken runs of frames. The counter begins with the recording, so it dates each."""
    count, rest = divmod(path.stat().st_size - HEADER_BYTES, FRAME_BYTES)
    if rest:
        raise cut_short(path, "it ends within a frame")
    duration = len(_PLACES) / Fraction(header.sample_rate)
    whole = round(header.period / duration)
    numbers = _numbers(path, count, header.sequence * whole, max(count - 1, 1))
    edges = [0, count]
    if numbers[-1] - numbers[0] != count - 1:  # only then need every frame be looked at
        numbers = _numbers(path, count, header.sequence * whole, 1)
        edges[1:1] = (np.flatnonzero(np.diff(numbers) != 1) + 1).tolist()
    if (np.diff(numbers) <= 0).any() or np.abs(numbers - header.sequence * whole).max() > 2 * whole:
        raise InputError(
            f"{path}: is damaged: its frames are out of order, or not of the time that its header gives. "
            "Copy the file again, or leave it out"
        )
    for begin, end in pairwise(edges):
        frames = Mapped(path.resolve(), "u1", HEADER_BYTES + begin * FRAME_BYTES, (end - begin) * FRAME_BYTES)
        start = header.utc(header.stamp) + int(numbers[begin]) * duration
        yield start, Packed(frames, FRAME_BYTES, _PLACES, is_big_endian=True)


def _numbers(path: Path, count: int, near: int, step: int) -> Array:
    """Of every so many frames, with the counter's overflows restored."""
    words = FRAME_BYTES // FOOTER_BYTES
    footers = Mapped(path, "<u4", HEADER_BYTES, count * words)[words - 1 :: words * step].astype(np.int64)
    return np.asarray(near + (footers - near + COUNTER_PERIOD // 2) % COUNTER_PERIOD - COUNTER_PERIOD // 2)
