"""Detect and drop a table's footer: the notes, totals, means and other summary rows at its end.

A summary row is found by its arithmetic, so its label may be in any language. Its numbers are compared with
the statistics of the rows above (`Summary`), and it is dropped if a row of data is unlikely to match so well.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt, prod

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steadfit.support.errors import warn
from steadfit.support.types import Array
from steadfit.tables.cells import numbers
from steadfit.tables.cells.amounts import split
from steadfit.tables.cells.spellings import NUMBER, POINT, is_amount, is_missing, is_number

_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_LONGEST_FOOTER = 10
_MOST_COLUMNS = 24  # enough to detect a footer
_BLOCKS, _BLOCK_ROWS = 20, 100  # the sample of a long table
# Thresholds on the probability that a row of data would match the statistics as well.
_CERTAIN, _CERTAIN_IF_ODD, _SUSPECT, _UNUSUAL = 1e-5, 2e-3, 1e-3, 0.05
_RARE = 0.3  # a new label is unusual ("odd") if a smaller share of the rows above had one
_FEWEST_ROWS = 3
_TOTAL_OR_MEAN = ("total", "mean")  # a footer must have one of these
_DIGITS = 15
_SAMPLE_CELLS = 100
_PARTIAL_FIT = 1e-3  # below this probability, a row may match in only some of its cells


@dataclass(frozen=True)
class _Column:
    """A sample of the cells, ending in the last ones."""

    whole: pa.ChunkedArray
    cells: list[str]
    values: Array | None  # of the sample; None for a column of words


def without_footer(columns: list[pa.ChunkedArray], source: str) -> list[pa.ChunkedArray]:
    """Leave out the rows at the end that are not data, with a warning."""
    rows = len(columns[0])
    footer = _summaries(columns[:_MOST_COLUMNS], source)
    for at in range(rows - 1, 0, -1):
        if kind := footer.get(at) or _named_kind(columns, at):
            footer[at] = kind
        else:
            break
    for at in sorted(footer):
        warn(f"{source}: row {at + 1}, {_title(columns, at)!r}, was taken for a {footer[at]} and left out")
    end = min(footer, default=rows)
    kept = [(0, end), *((at, 1) for at in range(end, rows) if at not in footer)]
    return [_slices(column, kept) for column in columns] if footer else columns


def _slices(column: pa.ChunkedArray, spans: Sequence[tuple[int, int]]) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for span in spans for chunk in column.slice(*span).chunks], column.type)


def _title(columns: Sequence[pa.ChunkedArray], at: int) -> str:
    cells = [cell for column in columns if (cell := column[at].as_py().strip())]
    return str(next((cell for cell in cells if not is_amount(cell)), cells[0]))


def _named_kind(columns: Sequence[pa.ChunkedArray], at: int) -> str | None:
    """A lone sentence is a note. A row labelled as a total is one, whatever its numbers."""
    first, *rest = (column[at].as_py().strip() for column in columns)
    note = " " in first and not any(rest) and not is_amount(first) and not is_missing(first)
    if not rest or not (note or _TOTAL.fullmatch(first)) or pc.index(columns[0], columns[0][at]).as_py() < at:
        return None
    return "note" if note else "total"


def _summaries(whole: Sequence[pa.ChunkedArray], source: str) -> dict[int, str]:
    """The last rows that summarise those above them, each with its kind."""
    rows = len(whole[0])
    longest = min(_LONGEST_FOOTER, rows - _FEWEST_ROWS, rows // 2)
    if longest < 1:
        return {}
    columns = [_sampled(column) for column in whole]
    numeric = [column for column in columns if column.values is not None]
    if len(columns[0].cells) < rows and not _may_have_footer(columns):
        return {}
    values = [_values(column.whole) for column in numeric]
    suspect = None
    found: dict[int, str] = {}
    for size in range(longest, 0, -1):
        above = [Summary(column[:-size]) for column in values]
        footer, confirmed, plain_top = {}, False, False
        for back in range(size, 0, -1):
            label_chance = _label_probability(columns, size, back)
            odd = label_chance < 1
            kind, chance = _best_kind(above, [column[-back] for column in values], odd)
            plain_top |= back == size and not odd and chance > _CERTAIN
            if kind in _TOTAL_OR_MEAN and chance * label_chance < (_CERTAIN_IF_ODD if odd else _CERTAIN):
                confirmed = True
            elif not confirmed and (kind is None or not (odd or chance < _UNUSUAL)):
                break
            elif kind in _TOTAL_OR_MEAN and back == size and chance < _SUSPECT and len(values) > 1:
                suspect = rows - back, kind
            if odd or (kind and (len(values) > 1 or chance < 1)):
                footer[rows - back] = kind or "summary"
        if confirmed and not plain_top:
            return footer
        found = (
            footer if confirmed else found
        )  # a top row that may be data is dropped only if the sums need it
    if suspect and not found and not _named_kind(whole, suspect[0]):
        at, kind = suspect
        warn(
            f"{source}: row {at + 1} equals the {kind} of the rows above. "
            "It was kept: delete it if it is not data"
        )
    return found


def _sampled(column: pa.ChunkedArray) -> _Column:
    sample, step = column, (len(column) - _LONGEST_FOOTER) // _BLOCKS
    if step > _BLOCK_ROWS:
        blocks = [(block * step + (step - _BLOCK_ROWS) // 2, _BLOCK_ROWS) for block in range(_BLOCKS)]
        sample = _slices(column, [*blocks, (len(column) - _LONGEST_FOOTER, _LONGEST_FOOTER)])
    cells, values = numbers.cleaned(sample), _values(sample)
    is_numeric = 2 * np.isfinite(values).sum() > len(cells) - cells.null_count
    return _Column(column, cells.fill_null("").to_pylist(), values if is_numeric else None)


def _values(column: pa.ChunkedArray) -> Array:
    """Real numbers, without their units. NaN stands for every other cell."""
    bare = split(numbers.cleaned(column[: numbers.SAMPLE_CELLS]))[0]
    mark = (numbers.required_marks(bare) or [POINT])[0]
    values = numbers.plain_numbers(column, mark)
    if values is None:
        bare = split(numbers.cleaned(column))[0]
        stray = pc.invert(pc.match_substring_regex(bare, NUMBER[mark]))
        values = numbers.parse_numbers(numbers.nullify(bare, stray), mark)
    return np.where(np.abs(values) < 1e100, values, np.nan)  # their squares must not overflow


def _may_have_footer(columns: Sequence[_Column]) -> bool:
    """By the sample alone, so that a long table is not converted for nothing."""
    far, central = [], []
    for values in (column.values for column in columns if column.values is not None):
        last, above = values[-_LONGEST_FOOTER:], values[:-_LONGEST_FOOTER]
        if len(above := above[~np.isnan(above)]):
            gaps = np.abs(last - above.mean())
            far.append(gaps > 2 * np.ptp(above))
            central.append(~(gaps > 5 * above.std() / np.sqrt(len(above)) + [*map(_rounding_error, last)]))
    return bool(far) and bool(
        (np.mean(far, axis=0) >= 1 / 2).any()
        or np.all(central, axis=0).any()
        or _label_probability(columns, _LONGEST_FOOTER, 1) < 1
    )


def _shape(cell: str) -> tuple[bool, bool, bool]:
    return bool(cell), is_number(cell), any(map(str.isdigit, cell))


def _label_probability(columns: Sequence[_Column], size: int, back: int) -> float:
    """How often the rows above had a new label, or a new pattern of label; 1 if this row has neither."""
    chances = [1.0]
    for column in columns:
        cell, above = column.cells[-back], column.cells[:-size]
        if (column.values is not None and not np.isnan(column.values[-back])) or cell in above:
            continue
        if _shape(cell) not in (shapes := set(map(_shape, above))):
            chances.append(len(shapes) / (len(above) + 1))
        elif not any(map(str.isdigit, cell)) and column.cells.count(cell) == 1:  # no date, and no last group
            chances.append(len(set(above)) / (len(above) + 1))
    return min(chances) if min(chances) < _RARE else 1.0


def _rounding_error(value: float) -> float:
    """Half a unit in the last decimal place."""
    places = next((places for places in range(_DIGITS) if round(float(value), places) == value), _DIGITS)
    return 0.5 * 10.0**-places


class Summary:
    """The statistics of one column."""

    def __init__(self, values: Array) -> None:
        self.values = x = values[~np.isnan(values)]
        self.statistics: dict[str, list[float]] = {}
        if len(x) >= _FEWEST_ROWS:
            sd = x.std(ddof=1)
            others = [sd, x.std(), sd**2, sd / np.sqrt(len(x)), len(x), *np.quantile(x, np.linspace(0, 1, 5))]
            self.statistics = {"total": [x.sum()], "mean": [x.mean()], "summary": others}
            # A total may have been taken before its terms were rounded. Counts are exact.
            coarseness = min(map(_rounding_error, x[:_SAMPLE_CELLS]))
            self.drift = coarseness * 2 * np.sqrt(len(x)) if (x % 1).any() else 0.0

    def chance(self, value: float, kinds: Sequence[str]) -> float | None:
        """The probability that a data value is as near to the statistic; None if this one is not near."""
        for kind in kinds:
            drift = {"total": self.drift, "mean": self.drift / len(self.values)}.get(kind, 0.0)
            slack = _rounding_error(value) + drift + 1e-9 * abs(value)
            if any(abs(value - statistic) <= slack for statistic in self.statistics[kind]):
                gaps, k = np.abs(self.values - value), isqrt(len(self.values))
                reach = max(np.partition(gaps, k)[k], slack)  # a nearest-neighbour estimate of the density
                if not self.values.min() <= value <= self.values.max():  # one row in n is a new extreme
                    return float(slack / reach / len(gaps))
                return max(float(np.mean(gaps <= slack)), float((k + 1) / len(gaps) * slack / reach))
        return None


def _best_kind(above: Sequence[Summary], row: Sequence[float], odd: bool) -> tuple[str | None, float]:
    """The kind of summary that a row matches best, and the probability of such a match by chance.

    Every number in the row must match, or half of them if its label is unusual: a total may hold ratios.
    """
    pairs = [pair for pair in zip(above, row, strict=True) if pair[0].statistics and not np.isnan(pair[1])]
    fits: list[tuple[int, int, str, float]] = []
    for kinds in (("total",), ("mean",), _TOTAL_OR_MEAN, ("summary",)):
        chances = [chance for column, value in pairs if (chance := column.chance(value, kinds)) is not None]
        partial = odd and 2 * len(chances) >= len(pairs) and prod(chances) < _PARTIAL_FIT
        if chances and (len(chances) == len(pairs) or partial):
            # A correction for multiple comparisons, by the cells that do not match.
            fits.append((-len(chances), len(fits), kinds[0], prod(chances) * (len(pairs) - len(chances) + 1)))
    return min(fits)[2:] if fits else (None, 1.0)
