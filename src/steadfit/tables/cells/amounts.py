"""Numbers with a unit or a currency, such as 1.4kg, 12% or $1,200. Files and frames share the rule."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells import numbers
from steadfit.tables.cells.spellings import AMOUNT, COMMA, NUMBER, POINT, is_known_unit

MOST_LEVEL_VALUES = 6  # so few distinct values, each used twice on average, are factor levels
UNITS = "steadfit units"  # the key of a frame's attrs, for the units that its numbers had in the file

_PARTS = ("open", "sign", "before", "number", "after", "close")
_ORDINALS = {"st", "nd", "rd", "th"}
_POINT_CURRENCIES = {"$", "US$", "USD", "£", "GBP", "¥", "₹", "Rs", "Rs.", "INR"}  # where 1,200 is a thousand
_ZERO = r"^[+-]?0+(?:[.,]0*)?$"  # needs no unit


@dataclass(frozen=True)
class Amounts:
    """A column in which most distinct values are a number with a unit."""

    cells: pa.ChunkedArray
    unit: str  # the commonest
    few: bool

    def values(self, place: str, decimal: str | None, likely_marks: Callable[[], list[str]]) -> NDArray[Any]:
        """The numbers, with a note of their unit. A cell without that unit is an `InputError`."""
        bare, units = split(self.cells)
        spellings = [
            unit for unit in pc.unique(units).drop_null().to_pylist() if _key(unit) == _key(self.unit)
        ]
        fits = pc.or_kleene(pc.is_in(units, pa.array(spellings)), pc.match_substring_regex(self.cells, _ZERO))
        self._refuse(pc.and_(pc.is_valid(units), pc.invert(fits)), place, "has another unit than")
        usual = [POINT] if self.unit in _POINT_CURRENCIES else []

        def marks() -> list[str]:
            required = likely_marks()
            return usual if usual and len(required) != 1 else required

        if not decimal and not likely_marks():
            numbers.refuse_dotted_thousands(bare, place)
        mark = decimal or numbers.infer_mark(bare, place, marks)
        is_number = pc.match_substring_regex(bare, NUMBER[mark]).fill_null(False)
        self._refuse(pc.and_not(pc.is_valid(self.cells), is_number), place, "is not a number like")
        values = numbers.parse_numbers(bare, mark)
        grouped = pc.match_substring_regex(bare, "^[^.,]*[.,][0-9]{3}$")
        row, cell = numbers.first_cell(
            self.cells, grouped if numbers.count(grouped) else pc.not_equal(units, "")
        )
        warn(f"{place} was read as numbers in {self.unit}: {cell!r} is {values[row - 1]:.15g}")
        return values

    def values_in_frame(self, name: str) -> NDArray[Any]:
        """A frame has no `--decimal`: a comma is read only if the column or currency shows its role."""
        bare = split(pa.chunked_array([pc.unique(self.cells)]))[0]
        commas = numbers.count(pc.match_substring(bare, COMMA))
        if commas and self.unit not in _POINT_CURRENCIES and not numbers.required_marks(bare):
            row, cell = numbers.first_cell(self.cells, pc.match_substring(self.cells, COMMA))
            raise InputError(
                f"column {name!r}, row {row}: {cell!r} may have a decimal mark or a thousands separator. "
                "Convert the column to numbers"
            )
        return self.values(f"column {name!r}", None, lambda: [POINT])

    def _refuse(self, faulty: pa.ChunkedArray, place: str, fault: str) -> None:
        if numbers.count(faulty):
            row, cell = numbers.first_cell(self.cells, faulty)
            raise InputError(
                f"{place}, row {row}: {cell!r} {fault} the cells in {self.unit}. Write every cell in one "
                "unit and NA where it is missing, or wrap the column in C() if it is a factor"
            )


def split(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """Each cleaned cell's number and its unit, which may be empty. Both are null for a word."""
    found = pc.extract_regex(cells, AMOUNT)
    opening, sign, before, number, after, closing = (pc.struct_field(found, part) for part in _PARTS)
    sign = pc.if_else(pc.equal(opening, "("), "-", sign)  # accountants write a loss in brackets
    unpaired = pc.not_equal(pc.binary_length(opening), pc.binary_length(closing))
    units = pc.utf8_trim_whitespace(pc.binary_join_element_wise(before, after, " "))
    bare = pc.binary_join_element_wise(sign, number, "")
    return numbers.nullify(bare, unpaired), numbers.nullify(units, unpaired)


def find_amounts(cells: pa.ChunkedArray) -> Amounts | None:
    """None if the cleaned cells are words, bare numbers, or codes such as 12A and 12B."""
    kinds = pa.chunked_array([pc.unique(cells).drop_null()])
    few = len(kinds) <= min(MOST_LEVEL_VALUES, (len(cells) - cells.null_count) / 2)
    kinds = kinds[: numbers.SAMPLE_CELLS]
    kinds = kinds.filter(pc.invert(pc.match_substring_regex(kinds, _ZERO)))
    bare, units = split(kinds)
    tally = Counter(units.drop_null().to_pylist())
    if (tally.pop("", 0) and few) or 2 * tally.total() + few <= len(kinds) or not tally:
        return None
    unit = tally.most_common(1)[0][0]
    is_measure = (
        len(set(map(_key, tally))) == 1
        or all(map(is_known_unit, tally))
        or (is_known_unit(unit) and not (len(unit) == 1 and unit.isalpha()))
        or 2 * numbers.count(pc.match_substring_regex(bare, "[.,]")) > len(kinds)
    )
    is_complex = unit in ("i", "j", "I", "J") and not is_known_unit(unit)
    return Amounts(cells, unit, few) if is_measure and not is_complex and unit not in _ORDINALS else None


def amounts_in_frame(codes: NDArray[np.intp], kinds: list[str]) -> Amounts | None:
    """The same for a frame's column, whose row i holds `kinds[codes[i]]`, or is missing if its code is -1."""
    cells = numbers.cleaned(
        pa.chunked_array([[kind.encode(errors="replace") for kind in kinds]], pa.string())
    )
    return find_amounts(cells.take(pa.array(codes, mask=codes < 0)))


def check_unit(name: str, fitted: str, new: str | None) -> None:
    """New rows must be in the unit that the column had in the fit."""
    if new is None:
        warn(f"column {name!r} was in {fitted} in the fit, so its bare numbers are taken to be in {fitted}")
    elif _key(new) != _key(fitted):
        raise InputError(
            f"column {name!r} is in {new}, and was in {fitted} in the fit. Convert it to {fitted}"
        )


def _key(unit: str) -> str:
    """Normalise a unit, so that kg equals Kg and day equals days. m and M stay distinct."""
    unit = re.sub(r"(?<=[^\W\d]{2})s$", "", "".join(unit.split()).rstrip("."))
    return "".join(letter if letter in "mM" else letter.casefold() for letter in unit)
