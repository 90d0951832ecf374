"""A folder of Parquet files, as parts that can be read one at a time and anywhere."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import dataset

from steadfit.support.errors import InputError
from steadfit.tables.formats.parquet import with_plain_text
from steadfit.tables.table import Table

SUFFIXES = (".parquet", ".parq", ".pq")
PART_ROWS = 2**19  # small row groups are read together, up to this


@dataclass(frozen=True)
class Part:
    """Some row groups of one file."""

    source: str
    fragment: Any
    schema: pa.Schema
    n: int

    def frame(
        self,
        names: Sequence[str],
        factors: Collection[str],
        decimal: str | None,
        na: Sequence[str] | None = None,
    ) -> Any:
        keys = dataset.get_partition_keys(self.fragment.partition_expression)
        if absent := [name for name in names if name not in (*self.fragment.physical_schema.names, *keys)]:
            raise InputError(f"{self.source}: has no column {absent[0]!r}, which another file has")
        try:
            table = self.fragment.to_table(self.schema, columns=list(dict.fromkeys(names)), use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.source}: is damaged, or its columns differ in type ({error})") from error
        columns = tuple(map(with_plain_text, table.columns))
        return (
            Table(self.source, tuple(table.column_names), columns, None, decimal, is_part=True)
            .with_missing(na)
            .frame(factors=factors)
        )


@dataclass(frozen=True)
class Folder:
    """Rows count on through the files, in their names' natural order. A folder `key=value` is a column."""

    source: str
    names: tuple[str, ...]
    parts: tuple[Part, ...]


def parquet_files(root: Path) -> list[str]:
    """Those in a folder and below it, except where a name begins with "." or "_"."""
    return [
        str(file)
        for file in root.rglob("*")
        if file.suffix.lower() in SUFFIXES
        and file.is_file()
        and not any(name.startswith((".", "_")) for name in file.relative_to(root).parts)
    ]


def read_folder(path: Path) -> Folder:
    """Only the files' footers are read."""
    root = path.resolve()  # workers have working folders of their own
    files = parquet_files(root)
    if not files:
        raise InputError(
            f"{path}: is a folder with no Parquet files. Give one table, or a folder of .parquet files"
        )
    files.sort(
        key=lambda name: [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", name)]
    )
    try:
        found = dataset.dataset(
            files, format="parquet", partitioning="hive", partition_base_dir=root.as_posix()
        )
        fragments = list(found.get_fragments())
        schemas = [found.schema, *(fragment.physical_schema for fragment in fragments)]
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        parts = [
            part for one in fragments for part in _parts(one, schema, path / Path(one.path).relative_to(root))
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: a file is damaged, or the files' columns differ in type ({error})"
        ) from error
    if not parts:
        raise InputError(f"{path}: has no rows of data")
    names = tuple(name for name in schema.names if not re.fullmatch(r"__\w*index\w*__", name))
    return Folder(str(path), names, tuple(parts))


def _parts(fragment: Any, schema: pa.Schema, name: Path) -> list[Part]:
    parts, groups, rows, before = [], [], 0, 0
    for group in fragment.row_groups:
        groups.append(group.id)
        rows += group.num_rows
        if rows >= PART_ROWS or (rows and group.id == fragment.num_row_groups - 1):
            source = f"{name}, counting on from row {before:,}" if before else str(name)
            parts.append(Part(source, fragment.subset(row_group_ids=groups), schema, rows))
            groups, rows, before = [], 0, before + rows
    return parts
