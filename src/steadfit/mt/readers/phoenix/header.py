"""The header of the MTU-5C family's files: tables 1 and 2 of Phoenix's specification DAA09."""

import struct
from dataclasses import dataclass
from pathlib import Path

from steadfit.mt.readers.common.binary import cut_short
from steadfit.mt.times import instant
from steadfit.support.errors import InputError

HEADER_BYTES = 128
NATIVE, DECIMATED = 1, 2  # the types of file

_FIELDS = struct.Struct("<BB18xIBIH8s12x8sHbBH")
_EXACT_STAMPS_FROM = {NATIVE: 4, DECIMATED: 3}  # the stamps of earlier versions are a second behind
_LEAP_SECONDS = [instant(day) for day in ("2012-07-01", "2015-07-01", "2017-01-01")]
_EARLIER_LEAP_SECONDS = 15  # since GPS time began


@dataclass(frozen=True)
class Header:
    kind: int
    version: int
    stamp: int  # of the recording's start
    channel: int
    sequence: int
    period: int  # seconds that a whole file covers
    board: str
    switches: bytes  # the "hardware configuration fingerprint"
    sample_rate: float
    sample_bytes: int
    frame_bytes: int

    def utc(self, stamp: int) -> int:
        """Unix seconds from one of the file's stamps, which are in GPS time."""
        leaps = _EARLIER_LEAP_SECONDS + sum(self.stamp >= day for day in _LEAP_SECONDS)
        return stamp - leaps + (self.version < _EXACT_STAMPS_FROM[self.kind])


def is_of_kind(head: bytes, kind: int) -> bool:
    size, model = head[2:4], head[4:7]
    return head[:1] == bytes([kind]) and size == HEADER_BYTES.to_bytes(2, "little") and model.isalpha()


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
    if len(head) < HEADER_BYTES:
        raise cut_short(path, "it ends within its header")
    kind, version, stamp, channel, sequence, period, board, switches, base, power, size, frame = (
        _FIELDS.unpack_from(head)
    )
    if not (base and period):
        raise InputError(f"{path}: is damaged: its header gives no sample rate or no length. Leave it out")
    name, rate = board.decode("latin-1").strip("\0 "), base * 10.0**power
    return Header(kind, version, stamp, channel, sequence, period, name, switches, rate, size, frame)
