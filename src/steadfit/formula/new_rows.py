"""Read a file of new rows as the fitted table was read. A few rows cannot show what a column is."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steadfit.formula.encoding import Encoder, Offsets
from steadfit.formula.expressions import Column, Node
from steadfit.formula.factors import TRUTH_LEVELS, level_name
from steadfit.formula.functions import DATES
from steadfit.formula.names import Names
from steadfit.regression.inputs.description import Description
from steadfit.support.errors import naming
from steadfit.tables.cells.dates import as_dates
from steadfit.tables.table import Table

_MOMENT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")  # the level that a frame's datetime is

_Words = dict[str, Sequence[str]]  # the columns that are no amounts, each with the words that the model knows


def new_frame(table: Table, description: Description) -> Any:
    """The columns that the model reads."""
    needed, words = _columns(description)
    with naming(table.source):
        own = {name: Names(table.names).find(name) for name in needed}
    words = {
        own[name]: known for name, known in words.items() if not (known and set(known) <= {*TRUTH_LEVELS})
    }
    frame = table.frame(list(own.values()), factors=words)
    for name, known in words.items():
        cells = table.columns[table.names.index(name)]
        if known and all(map(_MOMENT.fullmatch, known)):
            with naming(table.source):
                frame[name] = as_dates(frame[name], name)
        elif pa.types.is_string(cells.type) and frame[name].dtype.kind in "iuf" and not _are_numbers(known):
            written = pc.utf8_trim_whitespace(cells).to_numpy()  # such as 01, where the fit also had A
            frame[name] = np.where(frame[name].isna(), None, written)
    if description.encode is None:
        return frame[list(own.values())].set_axis(list(own), axis=1)
    return frame if own else frame.assign(row=0)  # a table needs a column


def _columns(description: Description) -> tuple[list[str], _Words]:
    encoder, offsets = description.encode, description.encode_offset
    if not isinstance(encoder, Encoder):
        return list(description.names or ()), {}
    needed: list[str] = []
    words: _Words = {}
    for part in itertools.chain(
        *encoder.terms, *(offsets.encoder.terms if isinstance(offsets, Offsets) else ())
    ):
        variable = part.variable
        needed += variable.columns
        for call in variable.calls:
            texts = [one for one in call.arguments if isinstance(one, str)]
            if texts or call.function in DATES:
                for name in _named(call.arguments):
                    words[name] = [*words.get(name, ()), *texts]
        if part.levels:
            for name in _named([variable.unwrapped]):
                words[name] = [*words.get(name, ()), *part.levels]
    return needed, words


def _named(nodes: Sequence[Node]) -> list[str]:
    return [node.name for node in nodes if isinstance(node, Column)]


def _are_numbers(levels: Sequence[str]) -> bool:
    """Whether these are the names that a column of numbers gives its levels."""
    try:
        return all(
            (level.isdigit() and level[0] != "0") or level == level_name(float(level)) for level in levels
        )
    except ValueError:
        return False
