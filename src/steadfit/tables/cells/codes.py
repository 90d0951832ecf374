"""The user's own codes for a missing value, such as -999."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steadfit.support.errors import InputError
from steadfit.tables.cells import numbers
from steadfit.tables.cells.amounts import split
from steadfit.tables.cells.spellings import COMMA, MINUS_SIGNS, NUMBER, OTHER_MARK, POINT

_PLAIN = r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"


def listed_codes(options: Sequence[str], *, decimal_commas: bool) -> tuple[str, ...]:
    """The codes in each `--na`, which commas separate."""
    for option in options:
        if decimal_commas and re.fullmatch(r"-?\d+,\d+", option):
            raise InputError(
                f"--na {option} may be one code or two, as the table has decimal commas. "
                f"Write {option.replace(COMMA, POINT)} for one, or give --na for each of two"
            )
    return tuple(code.strip() for option in options for code in option.split(COMMA) if code.strip())


def without_codes(column: pa.ChunkedArray, codes: Sequence[str], mark: str) -> pa.ChunkedArray:
    """Null where a cell is a code. A number matches by its value, so -999 covers -999.0 and -999 kg."""
    kind = column.type
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
        return column
    values = pa.array([float(code) for code in codes if re.match(_PLAIN, code)], pa.float64())
    if pa.types.is_floating(kind):
        coded = pc.is_in(column, pc.cast(values, kind, safe=False))
    elif pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_null(kind):
        return column
    else:
        text = pc.cast(column, pa.string())
        kinds = pc.unique(text)
        cells = pc.replace_substring_regex(pc.utf8_trim_whitespace(kinds), MINUS_SIGNS, "-")
        read = _values(split(cells)[0], POINT if pa.types.is_decimal(kind) else mark)
        coded = pc.is_in(text, kinds.filter(pc.or_(pc.is_in(cells, pa.array(codes)), pc.is_in(read, values))))
    if pa.types.is_dictionary(kind) and not pc.any(coded).as_py():
        return column
    return pc.if_else(coded, pa.scalar(None, kind), column)


def _values(bare: pa.Array, likely_mark: str) -> pa.Array:
    """Parsed with the decimal mark that the cells require, or else the table's. A code may use either."""
    mark = (numbers.required_marks(bare[: numbers.SAMPLE_CELLS]) or [likely_mark])[0]
    values = np.full(len(bare), np.nan)
    for one in (mark, OTHER_MARK[mark]):
        fits = pc.match_substring_regex(bare, NUMBER[one]).fill_null(False)
        values[np.asarray(fits)] = numbers.parse_numbers(bare.filter(fits), one)
        bare = numbers.nullify(bare, fits)
    return pa.array(values)
