"""What the commands on tables share."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadfit.cli.common import say
from steadfit.support.atomic import check_writable, whole_file
from steadfit.support.errors import InputError, naming
from steadfit.support.overwriting import check_outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from steadfit.tables.table import Table


def frame_for(
    table: "Table",
    formula: str,
    weights: str | None = None,
    groups: str | None = None,
    instruments: Sequence[str] = (),
    *,
    family: str | None = None,
    trials: str | float | None = None,
    time: str | None = None,
) -> Any:
    """Only the columns that the job reads, so that a flaw in another does not stop it."""
    from steadfit.formula.expressions import Column
    from steadfit.formula.model import parse
    from steadfit.formula.names import Names
    from steadfit.formula.responses import is_yes_or_no
    from steadfit.tables.formats.labelled import LabelledTable

    used, factors = columns_for(table.source, table.names, formula, weights)
    used += [column_of(table, "--instruments", name) for name in instruments]
    used += [trials] if isinstance(trials, str) else []
    used += [] if time is None else [column_of(table, "--time", time)]
    if groups is not None:
        used.append(column_of(table, "--groups", groups))
        with naming(table.source):
            model = parse(formula, Names(table.names), reserved=used[-1:])
        if not any(used[-1] in variable.columns for variable in model.variables):
            factors.append(used[-1])
    if isinstance(table, LabelledTable):
        model = parse(formula, Names(table.names))
        if isinstance(model.response.tree, Column) and not is_yes_or_no(model, family, trials):
            table = replace(table, response=model.response.tree.name)
    return table.frame(used, factors=factors)


def column_of(table: "Table", flag: str, name: str) -> str:
    from steadfit.formula.names import Names

    with naming(f"{table.source}, {flag}"):
        return Names(table.names).find(name)


def trials_in(source: str, names: Sequence[str], text: str | None) -> str | int | None:
    """The column that `--trials` names, or else its number."""
    from steadfit.formula.names import Names

    if text is None:
        return None
    if text not in names and re.fullmatch(r"[-+0-9.,]+", text):
        if not re.fullmatch("[1-9][0-9]{0,14}", text):
            raise InputError(f"--trials must be a column, or a whole number from 1, not {text}")
        return int(text)
    with naming(f"{source}, --trials"):
        return Names(names).find(text)


def columns_for(
    source: str, names: Sequence[str], formula: str, weights: str | None
) -> tuple[list[str], list[str]]:
    """Those that the job reads, with any weights last, and those of them that are wrapped in C()."""
    from steadfit.formula import columns_used
    from steadfit.formula.names import Names

    with naming(f"{source}, formula {formula!r}"):
        used, factors = columns_used(formula, names)
    if weights is not None:
        with naming(f"{source}, --weights"):
            used.append(Names(names).find(weights))
    return used, factors


def output_path(path: Path, *suffixes: str) -> Path:
    """Check an output's name and folder before the work starts."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    check_writable(path)
    return path


def protect_table(file: str, *outputs: Path | None) -> None:
    """Refuse to write or print to the table, or twice to one file."""
    check_outputs(outputs, _table_files(file), prints=True, called="the input file")


def _table_files(file: str) -> Iterator[str]:
    yield file
    if os.path.isdir(file):  # noqa: PTH112 (Path's raises for a name too long)
        from steadfit.tables.formats.folder import parquet_files

        yield from parquet_files(Path(file))


def figure_path(given: Path | None, file: str, command: str) -> Path:
    default = f"{command}.png" if file == "-" else f"{Path(file).name.split('.')[0]}-{command}.png"
    path = output_path(given or Path(default), ".png")
    protect_table(file, path)
    return path


def save_figure(figure: "Figure", path: Path) -> None:
    from steadfit.plots import style

    with whole_file(path) as draft:
        draft.write_bytes(style.png(figure))
    say(f"Wrote {path}")
