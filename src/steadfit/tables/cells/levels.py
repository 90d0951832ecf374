"""A column of text to the levels of a factor."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steadfit.support.errors import warn
from steadfit.tables.cells import numbers, spellings
from steadfit.tables.cells.spellings import MISSING_WORDS

_LARGEST_EXACT_INTEGER = 2**53
_MOST_LEVELS = 50_000  # more are names of rows: a design with a column for each takes 60 GB
_BAND = re.compile(spellings.BAND)


class Tally(NamedTuple):
    cells: int
    kinds: int  # of cell: the distinct ones


def reads_as_factor(
    words: Tally, amounts: Tally, spelled: Iterable[str], *, has_numbers: bool, ties: bool = False
) -> bool:
    """Words outnumber amounts in cells and in kinds, or all are bands such as 25-29 beside no bare number.

    Amounts are numbers, bare or decorated as in "<25". `spelled` gives the words. With `ties`, as many kinds
    of word as of amount are enough: text in a frame was typed so by its user, while in a file all is text.
    """
    if words.cells > amounts.cells and words.kinds + ties > amounts.kinds:
        return True
    return not has_numbers and words.cells > 0 and all(_BAND.match(word.strip()) for word in spelled)


def as_words(column: pa.ChunkedArray, na_is_word: bool = False) -> pa.ChunkedArray:
    """Trimmed cells, null where a word is missing."""
    cells = pc.utf8_trim_whitespace(column)
    missing = [word for word in MISSING_WORDS if word != "NA" or not na_is_word]
    return numbers.nullify(cells, pc.is_in(cells, pa.array(missing)))


def as_levels(column: pa.ChunkedArray, mark: str, place: str, na_is_word: bool) -> Any:
    """Levels are numbers, and sort as numbers, unless that would merge two such as 1.1 and 1.10."""
    words = as_words(column)
    values = numbers.plain_numbers(words, mark)
    if values is None:
        return word_levels(as_words(column, na_is_word), place)
    if len(np.unique(values[~np.isnan(values)])) != pc.count_distinct(words).as_py():
        return word_levels(words, place)
    whole = (np.abs(values) < _LARGEST_EXACT_INTEGER) & (values == np.round(values))
    return values.astype(np.int64) if whole.all() else values


def word_levels(words: pa.ChunkedArray, place: str) -> Any:
    """Merge spellings that look the same in print, and warn of those that nearly do."""
    spelled = pc.unique(words).drop_null()
    if len(spelled) > _MOST_LEVELS:
        return words.to_pandas()
    levels = [" ".join(unicodedata.normalize("NFC", word).split()) for word in spelled.to_pylist()]
    first_alike: dict[str, str] = {}
    for level in levels:
        other = first_alike.setdefault(unicodedata.normalize("NFKC", level).casefold().rstrip("."), level)
        if other != level:
            warn(f"{place}: {other!r} and {level!r} count as two levels. If they are one, spell them alike")
            break
    return pc.take(pa.array(levels, pa.string()), pc.index_in(words, spelled)).to_pandas()
