"""Phoenix MTU-5C: decimated samples, in volts at the receiver's input. They stay on disk."""

import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from steadfit.mt.readers.common.binary import Mapped, cut_short, mapped_to_end
from steadfit.mt.readers.common.layout import Layout
from steadfit.mt.readers.phoenix.folder import companions, recording, stations
from steadfit.mt.readers.phoenix.header import DECIMATED, HEADER_BYTES, Header, is_of_kind, read_header
from steadfit.mt.recording import Recording

__all__ = ["DESCRIPTION", "companions", "read", "recognises", "stations"]

DESCRIPTION = "Phoenix MTU-5C (td_150, td_24k and the like)"
FASTEST_CONTINUOUS = 150  # Hz; faster rates are recorded in segments
SETTLING = 1  # seconds at the start of a recording, which fill the decimation filters

_SAMPLE = "<f4"
_SEGMENT = struct.Struct("<II24x")  # its stamp, and its number of samples


def recognises(head: bytes) -> bool:
    return is_of_kind(head, DECIMATED)


def read(path: Path, station: str, layout: Layout, encoding: str | None) -> Recording:
    header = read_header(path)
    is_segmented = header.sample_rate > FASTEST_CONTINUOUS
    runs = list(_segments(path, header)) if is_segmented else [_continuous(path, header)]
    if not runs:
        raise cut_short(path, "it has no samples")
    return recording(path, header, runs, "V")


def _continuous(path: Path, header: Header) -> tuple[Fraction, Mapped]:
    samples = mapped_to_end(path, _SAMPLE, HEADER_BYTES)
    lapse = max(header.period * (header.sequence - 1), SETTLING)
    full = round((header.period * header.sequence - lapse) * header.sample_rate)
    following = path.with_stem(f"{path.stem.rpartition('_')[0]}_{header.sequence + 1:08X}")
    if len(samples) < full and following.is_file() and following.stat().st_size > HEADER_BYTES:
        raise cut_short(path, f"it has {len(samples):,} of the {full:,} samples before the next file")
    return Fraction(header.utc(header.stamp) + lapse), samples


def _segments(path: Path, header: Header) -> Iterator[tuple[Fraction, Mapped]]:
    offset, size = HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        while offset < size:
            file.seek(offset)
            stamp, length = _SEGMENT.unpack(file.read(_SEGMENT.size).ljust(_SEGMENT.size, b"\0"))
            first = offset + _SEGMENT.size
            offset = first + length * struct.calcsize("f")
            if offset > size:
                raise cut_short(path, "it ends within a segment")
            if length:
                yield Fraction(header.utc(stamp)), Mapped(path.resolve(), _SAMPLE, first, length)
