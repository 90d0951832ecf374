"""Where the header stands among a file's first rows, below any title and comments."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from steadfit.support.errors import warn
from steadfit.tables.cells.spellings import is_amount, is_missing, is_number, is_unit

SAMPLE_ROWS = 200

_VOTING_ROWS = 15
_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
_UNIT = re.compile(r"\(\D.*\)|\[.*\]")
_COUNT_OF = re.compile(r"# ?(?:of|per|de) ", re.IGNORECASE)

Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    """The shape of a table. Positions count the rows given to `find_layout`."""

    header: tuple[str, ...] | None
    start: int  # the first row of data
    width: int  # cells in a row of data
    hash_is_data: bool  # the rows themselves begin with "#"


def is_comment(row: Row, width: int) -> bool:
    """Whether a row is a comment. A full row that begins with "#N/A" or "#12" is not."""
    return row[0].startswith("#") and (len(row) != width or row[0].startswith(("# ", "##")) or row[0] == "#")


def warn_of_full_comments(comments: Sequence[Row], width: int, source: str) -> None:
    """A comment with a cell for each column, and a number among them, may be a row of data."""
    full = [row for row in comments if _is_full_comment(row, width)]
    if full:
        rows = (
            "1 full row that begins with # was"
            if len(full) == 1
            else f"{len(full):,} full rows that begin with # were"
        )
        warn(
            f"{source}: {rows} taken for comments and left out, starting with {full[0][0]!r}. "
            "If they are data, remove the #"
        )


def _is_full_comment(row: Row, width: int) -> bool:
    cells = row if len(row) == width else _uncommented(row)
    if len(cells) != width or not row[0].startswith("#"):
        return False
    return any(is_amount(cell.strip("# ")) for cell in cells)


def _hash_is_a_name(row: Row) -> bool:
    """As in "# of visits", or in "# visits,# calls"."""
    return bool(_COUNT_OF.match(row[0])) or all(re.match(r"# ?[^\W\d]", cell) for cell in (*row, "")[:2])


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """Find the header and the data in rows of trimmed cells; None if there is nothing but comments."""
    filled = {at: row for at, row in enumerate(rows) if any(row)}
    plain = {at: row for at, row in filled.items() if not row[0].startswith("#") or _hash_is_a_name(row)}
    hash_is_data = not any(is_amount(cell) for row in plain.values() for cell in row) and any(
        is_number(cell) for row in list(filled.values())[-1:] for cell in row
    )
    if hash_is_data:
        plain = filled
    if not plain:
        return None
    width = _usual_width(list(plain.values()))
    full = {at: row for at, row in plain.items() if len(row) == width}
    # "10mg" over a column of bare numbers is its name.
    is_value = is_number if _numeric_columns(list(full.values()), is_number) else is_amount
    numeric = _numeric_columns(list(full.values()), is_value)
    first = next((at for at, row in full.items() if _is_data(row, numeric, is_value)), min(full))

    skipped = {at for at, row in filled.items() if _is_rule_or_units(row)}
    under_a_row = (at for at in full if at < first and at - 1 in full)
    skipped |= {at for at in under_a_row if _are_units(full[at], full[at - 1], numeric)}
    above = {at: row for at, row in plain.items() if at < first and at not in skipped}
    commented = {at: _uncommented(row) for at, row in filled.items() if at < first and at not in plain}
    for candidates in (above, commented):
        at = _best_header(candidates, width, numeric)
        if at is not None:
            below = (after for after in filled if after > at and after not in skipped)
            return Layout(tuple(candidates[at]), min(next(below, first), first), width, hash_is_data)

    # Names may be numbers, as in "country,2019,2020". A row of nothing but numbers is data, and so is one
    # that has fractions, and a word which comes again below it.
    at, *others = full
    has_fractions = any(is_number(cell) and not cell.isdigit() for cell in full[at])
    words = [(k, cell) for k, cell in enumerate(full[at]) if not is_number(cell) and not is_missing(cell)]
    if not words or (has_fractions and any(full[row][k] == cell for k, cell in words for row in others)):
        ragged = [before for before, row in plain.items() if len(row) > 1 and all(map(is_number, row))]
        commented_out = [before for before, row in filled.items() if _is_full_comment(row, width)]
        return Layout(None, min([at, *ragged, *commented_out]), width, hash_is_data)
    return Layout(tuple(full[at]), at + 1, width, hash_is_data)


def _usual_width(rows: Sequence[Row]) -> int:
    """The commonest width among the rows with a number, for a title may be longer than its table."""
    widths = Counter(len(row) for row in rows if any(map(is_amount, row))) or Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width))


def _numeric_columns(rows: Sequence[Row], is_value: Callable[[str], bool]) -> list[int]:
    voters = rows[len(rows) // 2 :][-_VOTING_ROWS:]
    votes = [
        [is_value(cell) for cell in column if not is_missing(cell)] for column in zip(*voters, strict=True)
    ]
    return [at for at, column in enumerate(votes) if 2 * sum(column) > len(column)]


def _is_data(row: Row, numeric: Sequence[int], is_value: Callable[[str], bool]) -> bool:
    """More than half of the numeric columns hold numbers; half is not enough, for "Year,2020" is a title."""
    return 2 * sum(is_value(row[at]) for at in numeric) > len(numeric)


def _is_rule_or_units(row: Row) -> bool:
    """A horizontal rule, or a row of units, each in brackets or a dash."""
    cells = [cell for cell in row if cell and cell != "-"]
    ruled = all(map(_RULE.fullmatch, cells))
    return any(row) and (ruled or all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in cells))


def _are_units(row: Row, above: Row, numeric: Sequence[int]) -> bool:
    """Mostly bare units, under a full row of names. "t,V" under a title is a header; "NA,m" is data."""
    if not any(is_unit(row[at]) for at in numeric):
        return False
    cells = [cell for cell in row if not is_missing(cell)]
    has_names = len(above) > 1 and all(above[1:]) and not _is_rule_or_units(above)
    return has_names and not any(map(is_number, cells)) and 2 * sum(map(is_unit, cells)) > len(cells)


def _uncommented(row: Row) -> Row:
    """NumPy writes its header as a comment."""
    first = row[0].lstrip("# ")
    return [first, *row[1:]] if first else row[1:]


def _best_header(candidates: dict[int, Row], width: int, numeric: Sequence[int]) -> int | None:
    """The row with most names. R leaves out the name of the first column, so that one does not count."""
    best, best_rank = None, (0, True)
    for at, row in candidates.items():
        cells = _fitted(row, width)
        if cells is None:
            continue
        is_word = [not is_missing(cell) and not is_number(cell) for cell in cells]
        rank = (sum(is_word[1:] or is_word), not any(map(is_number, cells)))
        if rank == best_rank and best is not None:
            # A header under a title, or a first row of data that lacks its numbers?
            under_title = at > best + 1 or any(" " in cell for cell in candidates[best])
            if sum(is_word[column] for column in numeric) >= (1 if under_title else 2):
                best = at
        elif rank > best_rank:
            best, best_rank = at, rank
    return best


def _fitted(row: Row, width: int) -> Row | None:
    if len(row) == width - 1:
        return ["", *row]
    return row[:width] if len(row) >= width and not any(row[width:]) else None
