"""A table in JSON or JSON Lines, in the layouts that pandas, R and web services write."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

from steadfit.support.errors import InputError, warn
from steadfit.support.limits import check_shape
from steadfit.tables.cells.spellings import with_mark
from steadfit.tables.formats.typed import check_filled
from steadfit.tables.table import Table

_START = re.compile(rb'\s*(\{\s*["}]|\[\s*["\[\]{])')
_TITLE = re.compile(rb"\s*[\[{].*[\]}]\s*\n\s*[^\s\[\]{},]")  # a line of JSON above a table of text
_SPACE = re.compile(r"\s*")
_NOT_ASCII = bytes([0, *range(128, 256)])

Columns = list[tuple[str, Sequence[Any]]]


def is_json(head: bytes) -> bool:
    """Judged by the ASCII of the first bytes, which is the same in every encoding."""
    bare = head.translate(None, _NOT_ASCII)
    return bool(_START.match(bare)) and not _TITLE.match(bare)


def read_json(text: str, name: str, decimal: str | None) -> Table:
    """Not through pandas, which has to be told the layout, and guesses dates from columns' names."""
    try:
        values = list(_values(text))
        found, index = _columns(values[0] if len(values) == 1 else values, name)
        check_filled(len(found[0][1]) if found else 0, [title for title, _ in found], name)
        columns = tuple(_column(cells, decimal) for _, cells in found)
        labels = None if index is None else _column(index, decimal)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, character {error.colno}: "
            f"the JSON is damaged or cut short ({error.msg})"
        ) from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: cannot be read as JSON ({error})") from error
    if len({len(column) for column in columns}) > 1:
        lengths = {len(cells): title for title, cells in found}
        short, long = min(lengths), max(lengths)
        raise InputError(f"{name}: {lengths[long]!r} has {long} values, but {lengths[short]!r} has {short}")
    return Table(name, tuple(title for title, _ in found), columns, labels, decimal)


def _values(text: str) -> Iterator[Any]:
    """One value in JSON, and one a line in JSON Lines."""
    decode, end = json.JSONDecoder().raw_decode, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decode(text, space.end())
        yield value


def _all_are(kind: type, values: Any) -> bool:
    return all(isinstance(value, kind) for value in values)


def _columns(content: Any, name: str) -> tuple[Columns, Sequence[Any] | None]:
    """The named columns, and any row labels."""
    if isinstance(content, list):
        if _all_are(dict, content):
            return _of_records(content, name), None
        if _all_are(list, content):
            check_shape(len(content), len(content[0]), name)
            if _all_are(str, content[0]):
                return _of_rows(content[0], content[1:], name), None
            titles = [f"V{number}" for number in range(1, len(content[0]) + 1)]
            columns = _of_rows(titles, content, name)
            warn(f"{name}: its {len(titles)} columns have no names, so they are called V1, V2 and so on")
            return columns, None
    elif isinstance(content, dict):
        titles, rows = content.get("columns", 0), content.get("data")
        if isinstance(titles, list) and isinstance(rows, list) and _all_are(list, rows):
            return _of_rows(titles, rows, name), _labels(content.get("index"), len(rows))
        lists = [key for key, value in content.items() if isinstance(value, list) and value]
        tables = [key for key in lists if _all_are(dict, content[key])]
        if len(tables) == 1:
            return _of_records(content[tables[0]], name), None
        if tables:
            raise InputError(f"{name}: holds several tables, {', '.join(map(repr, tables))}. Save one alone")
        if _all_are(list, content.values()):
            return list(content.items()), None
        if _all_are(dict, content.values()):
            return _of_objects(content, name)
    raise InputError(
        f'{name}: the JSON holds no table. Write rows, as in [{{"x": 1, "y": 2}}, ...], '
        'or columns, as in {"x": [1, ...], "y": [2, ...]}'
    )


def _of_records(records: Sequence[Mapping[str, Any]], name: str, prefix: str = "") -> Columns:
    """A key that a row lacks is missing there. An object within a row gives columns such as "size.width"."""
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if keys:
        check_filled(len(records), keys, name)
    columns: Columns = []
    for key in keys:
        cells = [record.get(key) for record in records]
        if set(map(type, cells)) - {type(None)} == {dict}:
            columns += _of_records([cell or {} for cell in cells], name, f"{prefix}{key}.")
        else:
            columns.append((prefix + key, cells))
    return columns


def _of_rows(titles: Sequence[Any], rows: Sequence[Sequence[Any]], name: str) -> Columns:
    check_filled(len(rows), titles, name)
    for number, row in enumerate(rows, 1):
        if len(row) != len(titles):
            raise InputError(f"{name}, row {number}: has {len(row)} cells for {len(titles)} columns")
    return list(zip(map(str, titles), zip(*rows, strict=True), strict=True))


def _of_objects(content: Mapping[str, Mapping[str, Any]], name: str) -> tuple[Columns, Sequence[Any] | None]:
    """Columns of labelled cells, as pandas writes by default; or rows, if only the outer keys are numbers."""
    inner = list(dict.fromkeys(chain.from_iterable(content.values())))
    if all(map(str.isdigit, content)) and not all(map(str.isdigit, inner)):
        return _of_records(list(content.values()), name), _labels(list(content), len(content))
    check_filled(len(inner), list(content), name)
    columns: Columns = [(title, [cells.get(key) for key in inner]) for title, cells in content.items()]
    return columns, _labels(inner, len(inner))


def _labels(index: Any, rows: int) -> Sequence[str] | None:
    """A count from 0 is what pandas writes where rows have no names."""
    if not isinstance(index, list) or len(index) != rows:
        return None
    labels = list(map(str, index))
    return None if labels == list(map(str, range(rows))) else labels


def _column(cells: Sequence[Any], decimal: str | None) -> pa.ChunkedArray:
    """Cells of mixed types become text, and are then parsed as those of a text file are."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float}:
        exact = int not in kinds or all(abs(cell) <= 2**53 for cell in cells if isinstance(cell, int))
        if exact:
            return pa.chunked_array([pa.array(cells, from_pandas=True)])
    if kinds == {bool}:
        return pa.chunked_array([cells], pa.bool_())
    return pa.chunked_array([[_spelled(cell, decimal or ".") for cell in cells]], pa.string())


def _spelled(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return with_mark(repr(cell), mark)
    return "" if cell is None else cell if isinstance(cell, str) else json.dumps(cell)
