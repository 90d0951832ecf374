"""A Parquet or Feather file."""

import pyarrow as pa
from pyarrow import parquet

from steadfit.support.errors import InputError
from steadfit.support.limits import check_shape
from steadfit.tables.formats.typed import check_filled, parsing
from steadfit.tables.table import Table


def read_parquet(content: bytes, name: str, decimal: str | None) -> Table:
    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        check_shape(file.metadata.num_rows, file.metadata.num_columns, name)
        return _from_arrow(file.read(), name, decimal)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: the Parquet file is damaged or cut short ({error})") from error


def read_feather(content: bytes, name: str, decimal: str | None) -> Table:
    """Version 2 is Arrow's own file format, and may be compressed."""
    from pyarrow import dataset, feather

    with parsing(name, "a Feather file"):
        if content.startswith(b"FEA1"):
            return _from_arrow(feather.read_table(pa.BufferReader(content)), name, decimal)
        file = dataset.IpcFileFormat().make_fragment(pa.py_buffer(content))
        check_shape(file.count_rows(), len(file.physical_schema), name)
        return _from_arrow(pa.ipc.open_file(pa.BufferReader(content)).read_all(), name, decimal)


def _from_arrow(table: pa.Table, name: str, decimal: str | None) -> Table:
    """The columns keep their own types. An index that pandas stored gives the row labels."""
    table.validate(full=True)
    names = list(table.column_names)
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [with_plain_text(column) for column in table.columns]
    labels = None
    if len(index) == 1 and index[0] in names and not pa.types.is_nested(table[index[0]].type):
        at = names.index(index[0])
        labels = columns[at]
        if names[at] == "__index_level_0__":
            del names[at], columns[at]
    check_filled(table.num_rows, names, name)
    return Table(name, tuple(names), tuple(columns), labels, decimal)


def with_plain_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    is_text = pa.types.is_large_string(column.type) or pa.types.is_string_view(column.type)
    return column.cast(pa.string()) if is_text else column
