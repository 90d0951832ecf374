"""A column as a factor: its levels, their names and their order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from steadfit.support.types import Indices
from steadfit.tables.cells import spellings

TRUTH_LEVELS = {"False": 0.0, "True": 1.0}


@dataclass(frozen=True)
class Factor:
    """Row i has the level `levels[codes[i]]`, or is missing if its code is -1."""

    codes: Indices
    levels: tuple[str, ...]

    @property
    def used(self) -> list[str]:
        """The levels that some row has. No row may be missing."""
        return [self.levels[code] for code in np.unique(self.codes)]


def level_name(value: object) -> str:
    """1 and 1.0 are one level: a missing value turns a column of integers into floats."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def to_factor(values: Any) -> Factor:
    """The levels are in a categorical's own order, or else numbers by value and then text by alphabet."""
    import pandas as pd

    are_numbers = values.dtype.kind in "iuf"
    codes, distinct = pd.factorize(values, sort=are_numbers)
    names = [level_name(value) for value in distinct.tolist()]
    if are_numbers:
        return Factor(codes, tuple(names))
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = list(dict.fromkeys(map(level_name, values.cat.categories)))
    else:
        levels = sorted(set(names), key=level_order)
    levels = [level for level in levels if level.strip()]  # a blank cell is missing
    places = {level: place for place, level in enumerate(levels)}
    return Factor(np.array([*(places.get(name, -1) for name in names), -1])[codes], tuple(levels))


def level_order(level: str) -> tuple[float, str, str]:
    number = as_number(level)
    return np.inf if number is None or np.isnan(number) else number.real, level.casefold(), level


def as_number(cell: str) -> complex | None:
    """None for a word, and NaN for a spelling of a missing value."""
    if spellings.is_missing(cell.strip()):
        return np.nan
    try:
        return complex(cell) if spellings.is_number(cell.strip()) else None
    except ValueError:  # such as 1,234, which only the reader of a file can settle
        return None
