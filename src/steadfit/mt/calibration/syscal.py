"""The text that Phoenix's program SysCal makes of an MTU-5A's table and its binary calibrations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from steadfit.mt.calibration.table import Table, ascending
from steadfit.support.errors import InputError
from steadfit.support.types import Array, Floats
from steadfit.tables.formats.decoding import open_text

SUFFIXES = (".cts", ".clb", ".clc")  # SysCal's output, and its inputs for a receiver and a coil


@dataclass(frozen=True, eq=False)
class SystemResponse:
    """In full scales per V/m or per T if it includes the sensors, and otherwise per V."""

    source: str
    includes_sensors: bool
    frequencies: Floats
    levels: Floats  # the n of the .TSn file that each row is for
    values: Array  # (rows, channels)

    def table(self, column: int, level: int, nominal: float) -> Table | None:
        """A channel's response over its nominal one, if there are rows for the level."""
        if not (rows := self.levels == level).any():
            return None
        ordered = ascending(self.frequencies[rows], self.values[rows, column] / nominal, self.source)
        return Table(*ordered, self.source, "ratio")


def read_syscal(path: Path, channels: int) -> SystemResponse:
    """A heading, then rows of frequency, level, and each channel's real and imaginary parts."""
    with open_text(path) as stream:
        lines = [(number, line.strip(", \t\r\n\x1a").split(",")) for number, line in enumerate(stream, 1)]
    lines = [(number, cells) for number, cells in lines if any(cells)]
    stated = [cell.strip() for cell in lines[0][1][2:4]] if len(lines) > 1 else []
    if stated not in (["0", str(channels)], ["1", str(channels)]):
        raise InputError(
            f"{path}: is not SysCal's response for {channels} channels, whose first line has 0 or 1 and then "
            f"{channels} as its third and fourth fields, between commas. Make it again, and do not edit it"
        )
    rows = np.empty((len(lines) - 1, 2 + 2 * channels))
    for row, (number, cells) in zip(rows, lines[1:], strict=True):
        try:
            row[:] = np.array(cells, dtype=float).reshape(row.shape)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: is not {len(row)} numbers between commas") from error
    values = rows[:, 2::2] + 1j * rows[:, 3::2]
    return SystemResponse(str(path), stated[0] == "1", rows[:, 0], rows[:, 1], values)
