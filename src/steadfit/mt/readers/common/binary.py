"""Helpers for binary formats: memory-mapped samples, packed 24-bit samples, truncation and float32 rates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from steadfit.support.errors import InputError
from steadfit.support.types import Array

FULL_SCALE = 2**23  # counts, of a signed 24-bit sample
SAMPLE_BYTES = 3


@dataclass(frozen=True)
class Mapped:
    """Samples in a file. Each slice maps it anew, so threads share nothing and a pickle holds no samples."""

    path: Path  # absolute
    dtype: str
    offset: int  # bytes
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice, /) -> Array:
        try:
            return np.array(np.memmap(self.path, self.dtype, "r", self.offset, (self.length,))[part])
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path}: was moved or changed while it was in use ({error})") from error


@dataclass(frozen=True)
class Packed:
    """One channel's signed 24-bit samples in fixed-size records, decoded only when sliced."""

    records: Mapped  # as bytes, of whole records
    record_bytes: int
    places: range  # where each of the channel's samples begins in a record
    is_big_endian: bool

    def __len__(self) -> int:
        return len(self.records) // self.record_bytes * len(self.places)

    def __getitem__(self, part: slice, /) -> Array:
        begin, end, step = part.indices(len(self))
        first, skipped = divmod(begin, len(self.places))
        stop = -(-end // len(self.places))
        rows = self.records[first * self.record_bytes : stop * self.record_bytes]
        rows = rows.reshape(-1, self.record_bytes)
        low, middle, high = (
            rows[:, self.places.start + byte :: self.places.step][:, : len(self.places)]
            for byte in ((2, 1, 0) if self.is_big_endian else (0, 1, 2))
        )
        values = high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low
        return np.asarray(values.ravel()[skipped : skipped + max(end - begin, 0) : step])


def mapped_to_end(path: Path, dtype: str, offset: int = 0) -> Mapped:
    """The samples from an offset to the end of a file."""
    length, rest = divmod(path.stat().st_size - offset, np.dtype(dtype).itemsize)
    if length <= 0 or rest:
        raise cut_short(path, "it has no samples" if length <= 0 else "it ends within a sample")
    return Mapped(path.resolve(), dtype, offset, length)


def cut_short(path: Path, evidence: str) -> InputError:
    """The error for a truncated file."""
    return InputError(f"{path}: is cut short: {evidence}. Copy the file again, or leave it out")


def intended_rate(rate: float) -> float:
    """Undo float32 rounding of a sample rate, which makes 1/60 Hz drift by a second in seven months."""
    stored = np.float32(rate)
    if float(stored) != rate or rate <= 0:
        return rate
    if rate < 1 and np.float32(1 / round(1 / rate)) == stored:
        return 1 / round(1 / rate)
    return float(str(stored))
