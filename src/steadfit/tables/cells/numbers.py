"""Infer a text column's decimal mark, and parse it as numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells import spellings
from steadfit.tables.cells.spellings import COMMA, MARKS, NUMBER, OTHER_MARK, POINT

SAMPLE_CELLS = 1000

_PART = r"(?:[0-9.]+(?:e[+-]?[0-9]+)?|inf|infinity)"
_COMPLEX = rf"^(?P<real>[+-]?{_PART})??(?:(?P<imag>(?:^|[+-]){_PART})[ij])?$"
_LONGEST_MISSING_WORD = max(map(len, spellings.MISSING_WORDS))
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_NO_TEXT = pa.scalar(None, pa.string())


def nullify(cells: pa.ChunkedArray, missing: pa.ChunkedArray) -> pa.ChunkedArray:
    """Make the cells under a mask null."""
    return pc.if_else(missing, _NO_TEXT, cells)


def first_cell(cells: pa.ChunkedArray, mask: pa.ChunkedArray) -> tuple[int, str]:
    """The row number, from 1, and the text of the first cell under a mask."""
    at = pc.index(mask, True).as_py()
    return at + 1, cells[at].as_py()


def count(mask: pa.ChunkedArray) -> int:
    """How many entries of a mask are true."""
    return int(pc.sum(mask).as_py() or 0)


def required_marks(cells: pa.ChunkedArray) -> list[str]:
    """The decimal marks that some cell needs in order to parse as a number, the commoner first."""
    fits = {mark: pc.match_substring_regex(cells, NUMBER[mark]) for mark in MARKS}
    proofs = {mark: count(pc.and_not(fits[mark], fits[OTHER_MARK[mark]])) for mark in MARKS}
    return sorted((mark for mark in MARKS if proofs[mark]), key=lambda mark: -proofs[mark])


def plain_numbers(cells: pa.ChunkedArray, mark: str) -> NDArray[np.float64] | None:
    """Convert a column that holds nothing but plain numbers and missing words; None for any other."""
    short = pc.less_equal(pc.binary_length(cells), _LONGEST_MISSING_WORD)
    missing = pa.array(spellings.MISSING_WORDS)
    if count(pc.is_in(cells.filter(short), missing)):
        cells = nullify(cells, pc.is_in(cells, missing))
    if mark == COMMA:
        cells = pa.chunked_array(map(_with_marks_swapped, cells.chunks), pa.string())
    try:
        pc.cast(cells[:SAMPLE_CELLS], pa.float64())  # Arrow is slow to fail on many cells
        return np.asarray(pc.cast(cells, pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        return None


def _with_marks_swapped(cells: pa.Array) -> pa.Array:
    """One pass over the bytes, several times as fast as a replacement in each cell."""
    valid, offsets, text = cells.buffers()
    swapped = pa.py_buffer(text.to_pybytes().translate(_SWAP_MARKS))
    return pa.Array.from_buffers(cells.type, len(cells), [valid, offsets, swapped], offset=cells.offset)


def cleaned(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed cells, null where a number is missing."""
    cells = pc.utf8_trim_whitespace(cells)
    missing = pc.is_in(pc.ascii_lower(cells), pa.array(spellings.MISSING_NUMBERS))
    cells = nullify(cells, missing)
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    return pc.replace_substring_regex(cells, spellings.MINUS_SIGNS, "-")


def infer_mark(cells: pa.ChunkedArray, place: str, likely_marks: Callable[[], list[str]]) -> str:
    """The decimal mark of cleaned cells: inferred from them, or else from the whole table."""
    if required := required_marks(cells[:SAMPLE_CELLS]):
        return required[0]
    marked = pc.or_(pc.match_substring(cells, POINT), pc.match_substring(cells, COMMA))
    if required := required_marks(cells.filter(marked)):
        return required[0]
    ambiguous = _ambiguous(cells, marked)
    if not count(ambiguous):
        return POINT
    likely = likely_marks()
    if len(likely) == 1:
        return likely[0]
    if not likely and not count(pc.and_(ambiguous, pc.match_substring(cells, COMMA))):
        return POINT
    raise _ambiguity(cells, ambiguous, place)


def refuse_dotted_thousands(cells: pa.ChunkedArray, place: str) -> None:
    """Where no cell shows the decimal mark: "5.914" beside "848" looks like a thousands separator."""
    cells = cleaned(cells[:SAMPLE_CELLS])
    dotted = _ambiguous(cells, pc.match_substring(cells, POINT))
    hundreds, thousands = (pc.match_substring_regex(cells, rf"^-?[1-9][0-9]{{{n}}}$") for n in ("2", "3,"))
    if count(dotted) and count(hundreds) and not count(thousands):
        raise _ambiguity(cells, dotted, place)


def _ambiguity(cells: pa.ChunkedArray, ambiguous: pa.ChunkedArray, place: str) -> InputError:
    row, cell = first_cell(cells, ambiguous)
    mark = COMMA if COMMA in cell else POINT
    return InputError(
        f"{place}, row {row}: {cell!r} may have a decimal mark or a thousands separator. "
        f'Give --decimal "{mark}" for {cell.replace(mark, POINT)}, '
        f'or --decimal "{OTHER_MARK[mark]}" for {cell.replace(mark, "")}'
    )


def warn_of_ambiguous_thousands(cells: pa.ChunkedArray, mark: str, place: str) -> None:
    """Warn if "1,234" was read as a thousand and no cell such as "1,234.5" confirms it."""
    other = OTHER_MARK[mark]
    grouped = pc.match_substring(cells, other)
    if 0 < count(grouped) == count(_ambiguous(cells, grouped)):
        row, cell = first_cell(cells, grouped)
        warn(
            f"{place}, row {row}: {cell!r} was read as {cell.replace(other, '')}, since other numbers have "
            f'"{mark}" as their decimal mark. --decimal settles it'
        )


def _ambiguous(cells: pa.ChunkedArray, marked: pa.ChunkedArray) -> pa.ChunkedArray:
    """Which of the marked cells are numbers under both decimal marks."""
    if not count(marked):
        return marked
    point, comma = (pc.match_substring_regex(cells, NUMBER[mark]) for mark in MARKS)
    return pc.and_(marked, pc.and_(point, comma))


def parse_numbers(cells: pa.ChunkedArray, mark: str) -> NDArray[Any]:
    """Convert cleaned cells, each null or a match of `NUMBER[mark]`, to real or complex numbers."""
    cells = pc.replace_substring_regex(cells, f"[{OTHER_MARK[mark]}]|{spellings.GAPS}", "")
    cells = pc.replace_substring(pc.ascii_lower(pc.replace_substring(cells, mark, POINT)), "d", "e")
    if not count(pc.match_substring_regex(cells, r"[ij]\)?$")):
        return np.asarray(pc.cast(cells, pa.float64()).to_numpy())
    parts = pc.extract_regex(pc.utf8_trim(cells, "()"), _COMPLEX)
    values = np.empty(len(cells), np.complex128)
    values.real, values.imag = (_part(pc.struct_field(parts, name)) for name in ("real", "imag"))
    return values


def _part(cells: pa.ChunkedArray) -> NDArray[np.float64]:
    return np.asarray(pc.cast(pc.if_else(pc.equal(cells, ""), "0", cells), pa.float64()).to_numpy())
