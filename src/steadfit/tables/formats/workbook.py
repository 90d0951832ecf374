"""One sheet of an Excel or OpenDocument workbook."""

from typing import IO, Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from steadfit.support.errors import InputError, warn
from steadfit.tables.cells.spellings import POINT, is_number, with_mark
from steadfit.tables.layout.grid import Grid, columns_of
from steadfit.tables.layout.header import SAMPLE_ROWS, find_layout, is_comment, warn_of_full_comments


def read_workbook(stream: IO[bytes], name: str, sheet: str | None, decimal: str | None) -> Grid:
    """Read the sheet of this name or number, or else the first visible one that holds numbers."""
    try:
        with CalamineWorkbook.from_filelike(stream) as book:
            values = _first_sheet(book, name) if sheet is None else _named_sheet(book, name, sheet)
    except CalamineError as error:
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Save it again as xlsx or CSV, with no password"
        ) from error
    rows = [cells for row in values if any(cells := [_text(value, decimal or POINT) for value in row])]
    layout = find_layout(rows[:SAMPLE_ROWS])
    if layout is None:
        raise InputError(f"{name}: the sheet holds no table. Choose another with --sheet")
    body = [row for row in rows[layout.start :] if layout.hash_is_data or not is_comment(row, layout.width)]
    if not layout.hash_is_data:
        comments = [row for row in rows[layout.start :] if is_comment(row, layout.width)]
        warn_of_full_comments(comments, layout.width, name)
    return Grid(layout.header, columns_of(body, layout.width))


def _named_sheet(book: CalamineWorkbook, name: str, sheet: str) -> list[list[Any]]:
    titles = book.sheet_names
    known = {str(number): title for number, title in enumerate(titles, 1)}
    known |= {title.casefold(): title for title in titles}
    if sheet.casefold() not in known:
        raise InputError(f"{name}: has no sheet {sheet!r}. Its sheets are {', '.join(map(repr, titles))}")
    return _cells(book.get_sheet_by_name(known[sheet.casefold()]))


def _first_sheet(book: CalamineWorkbook, name: str) -> list[list[Any]]:
    sheets = [
        book.get_sheet_by_name(about.name)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    filled = [sheet for sheet in sheets if sheet.height]
    if not filled:
        return []
    chosen = next(filter(_has_numbers, filled), filled[0])
    if others := ", ".join(repr(sheet.name) for sheet in filled if sheet is not chosen):
        warn(f"{name}: the sheet {chosen.name!r} was read. --sheet chooses another: {others}")
    return _cells(chosen)


def _cells(sheet: CalamineSheet) -> list[list[Any]]:
    """A merged cell's value is repeated in all its rows, except those that are otherwise empty."""
    rows: list[list[Any]] = sheet.to_python()
    top, left = sheet.start or (0, 0)
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            for row in rows[first - top + 1 : last - top + 1]:
                if any(cell != "" for cell in row):
                    row[column - left] = rows[first - top][column - left]
    return rows


def _has_numbers(sheet: CalamineSheet) -> bool:
    return any(is_number(str(value)) for row in sheet.to_python(nrows=SAMPLE_ROWS) for value in row)


def _text(value: object, mark: str) -> str:
    """A cell as text, so that numbers and numbers stored as text are parsed alike. No digit is lost."""
    if not isinstance(value, float):
        return str(value).strip()
    return with_mark(repr(value).removesuffix(".0"), mark)
