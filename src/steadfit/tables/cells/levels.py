"""Categorical columns: whether a column of text is a factor, and what its levels are."""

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
_MOST_LEVELS = 50_000  # more are row identifiers: a dummy column for each would take 60 GB
_BAND = re.compile(spellings.BAND)


class Tally(NamedTuple):
    """How many cells of one type a column has."""

    cells: int
    kinds: int  # distinct values


def reads_as_factor(
    words: Tally, amounts: Tally, spelled: Iterable[str], *, has_numbers: bool, ties: bool = False
) -> bool:
    """Whether a column that mixes words and numbers is categorical.

    It is if words outnumber amounts both in cells and in distinct values, or if all the words are ranges such
    as 25-29 and no cell is a bare number. Amounts are numbers, bare or with a symbol as in "<25". `spelled`
    gives the words. With `ties`, equal counts of distinct values are enough: a frame's user chose the type
    text, while in a file everything is text.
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
    """Merge levels that differ only in spacing or Unicode form, and warn of near duplicates."""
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
