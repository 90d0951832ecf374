"""Readers of Stata, SPSS and SAS files, and `LabelledTable`, which turns their value labels into factors."""

import io
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from steadfit.support.errors import InputError, require, warn
from steadfit.support.limits import check_shape
from steadfit.support.words import listed
from steadfit.tables.formats.parquet import with_plain_text
from steadfit.tables.formats.typed import check_filled, parsing
from steadfit.tables.table import Table

_TRANSPORT_RECORD = 80  # bytes
Labels = Mapping[Any, str]  # by code


def read_stata(content: bytes, name: str, decimal: str | None, encoding: str | None) -> Table:
    """The file's version determines its encoding."""
    with parsing(name, "a Stata file"), pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        # pandas has no public way to say which set of labels a column uses.
        labels = {column: sets.get(key, {}) for column, key in zip(frame, reader._lbllist, strict=True)}
        return _table(frame, labels, name, decimal)


def read_sas(content: bytes, name: str, decimal: str | None, encoding: str | None) -> Table:
    """SAS keeps value labels in a catalogue, which is another file."""
    with (
        parsing(name, "a SAS file"),
        pd.read_sas(
            io.BytesIO(content), format="sas7bdat", encoding=encoding or "infer", iterator=True
        ) as reader,
    ):
        check_shape(reader.row_count, reader.column_count, name)
        frame = reader.read()
        _check_whole(len(frame) == reader.row_count, name)
        return _table(frame, {}, name, decimal)


def read_sas_transport(content: bytes, name: str, decimal: str | None, encoding: str | None) -> Table:
    """Not through pandas, which reads 0 as 5e-79, dates as numbers, and version 8 not at all."""
    _check_whole(len(content) % _TRANSPORT_RECORD == 0, name)
    if content.count(b"HEADER RECORD*******MEMB") > 1:  # the later ones would pass for rows of the first
        raise InputError(f"{name}: holds several data sets. Export the one that you need alone")
    return _readstat("read_xport", "a SAS transport file", content, name, decimal, encoding=encoding)


def read_spss(content: bytes, name: str, decimal: str | None, encoding: str | None) -> Table:
    return _readstat("read_sav", "an SPSS file", content, name, decimal, encoding=encoding)


def read_spss_portable(content: bytes, name: str, decimal: str | None, encoding: str | None) -> Table:
    """The format has a character set of its own."""
    return _readstat("read_por", "an SPSS portable file", content, name, decimal)


def _readstat(
    function: str, kind: str, content: bytes, name: str, decimal: str | None, **options: Any
) -> Table:
    read = getattr(require("pyreadstat", extra="spss", purpose=f"{name}: reading {kind}"), function)
    with parsing(name, kind):
        _, about = read(io.BytesIO(content), metadataonly=True, **options)
        check_shape(about.number_rows or 0, about.number_columns, name)
        frame, about = read(io.BytesIO(content), **options)
        return _table(frame, about.variable_value_labels, name, decimal)


def _check_whole(is_whole: bool, name: str) -> None:
    if not is_whole:
        raise InputError(f"{name}: the SAS file is cut short. Copy it again")


def _table(frame: pd.DataFrame, labels: Mapping[str, Labels], name: str, decimal: str | None) -> Table:
    names = tuple(map(str, frame.columns))
    check_filled(len(frame), names, name)
    columns = [with_plain_text(pa.chunked_array([pa.array(frame[title])])) for title in frame]
    dated = tuple(one.cast(pa.timestamp("s")) if pa.types.is_date(one.type) else one for one in columns)
    return LabelledTable(name, names, dated, None, decimal, value_labels=labels)


@dataclass(frozen=True, eq=False)
class LabelledTable(Table):
    """The columns hold the codes. Labels are applied last, after missing-value codes are removed."""

    value_labels: Mapping[str, Labels] = field(default_factory=dict, repr=False)
    response: str | None = None  # has to hold numbers, so it keeps its codes

    def frame(self, names: Sequence[str] | None = None, *, factors: Collection[str] = ()) -> pd.DataFrame:
        """A column is a factor if each of its values has a label. Its levels are in their codes' order."""
        frame = Table.frame(self._with_text_labelled(), names, factors=factors)
        for name in frame.columns:
            labels = self.value_labels.get(name)
            if not labels or frame[name].dtype.kind not in "iuf":
                continue
            codes = sorted(frame[name].dropna().unique().tolist())
            named = [code for code in codes if labels.get(code)]
            if not named:
                continue
            if name in factors or (named == codes and name != self.response):
                frame[name] = pd.Categorical(frame[name], codes).rename_categories(_levels(codes, labels))
                continue
            shown = listed([f"{_spelled(code)} ({labels[code]!r})" for code in named])
            cause = "it is the response" if named == codes else "only some of its values have labels"
            warn(
                f"{self.source}, column {name!r}: {cause}, so its codes count as numbers: {shown}. "
                "Name any that mean missing with --na"
                + ("" if name == self.response else ", or wrap the column in C() if it is a factor")
            )
        return frame

    def _with_text_labelled(self) -> Table:
        """Codes that are text, such as "01", are labelled before they can be taken for numbers."""
        columns = list(self.columns)
        for at, name in enumerate(self.names):
            if pa.types.is_string(columns[at].type) and (labels := self.value_labels.get(name)):
                cells = columns[at].to_numpy()
                codes = sorted(filter(None, set(cells)))
                if any(map(labels.get, codes)):
                    levels = pd.Series(cells).map(dict(zip(codes, _levels(codes, labels), strict=True)))
                    columns[at] = pa.chunked_array([pa.array(levels, pa.string())])
        return replace(self, columns=tuple(columns))


def _levels(codes: Sequence[Any], labels: Labels) -> list[str]:
    """Two codes with one label stay two levels."""
    words = [labels.get(code) or _spelled(code) for code in codes]
    uses = Counter(words)
    return [
        word if uses[word] == 1 else f"{word} ({_spelled(code)})"
        for word, code in zip(words, codes, strict=True)
    ]


def _spelled(code: float | str) -> str:
    return code if isinstance(code, str) else f"{code:.15g}"
