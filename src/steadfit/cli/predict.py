"""`steadfit predict`: a saved model and a table to predictions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from steadfit.cli import common
from steadfit.cli.common import option
from steadfit.cli.tables import column_of
from steadfit.support.errors import InputError, check_choice, naming, silenced, warn
from steadfit.support.overwriting import check_outputs
from steadfit.support.words import counted

if TYPE_CHECKING:
    from steadfit.tables.table import Table


def command(
    saved: Annotated[Path, typer.Argument(metavar="MODEL", help="The JSON that steadfit fit --save wrote.")],
    file: common.TableFile,
    interval: Annotated[
        str, option("KIND", "prediction, for a new response; or confidence, for its fitted value.")
    ] = "prediction",
    level: Annotated[float, option("P", "The share of cases that the interval should hold.")] = 0.95,
    scale: Annotated[
        str, option("KIND", "With a family: response, for the mean or chance; or link, for its log or logit.")
    ] = "response",
    weights: Annotated[
        str | None, option("COLUMN", "The rows' precision weights, if the fit had any.")
    ] = None,
    offset: Annotated[
        str | None, option("COLUMN", "The rows' offsets, if the fit had one outside its formula.")
    ] = None,
    sheet: common.Sheet = None,
    decimal: common.Decimal = None,
    na: common.Missing = None,
    encoding: common.Encoding = None,
) -> None:
    """Predict the rows of a table from a saved model.

    Prints CSV: each row's label or number, the prediction, and the low and high ends of its interval.
    For the binomial family, and on the link's scale, that is a confidence interval.

    Example: steadfit predict model.json new.csv > predicted.csv
    """
    import numpy as np

    from steadfit.formula import load
    from steadfit.formula.new_rows import new_frame
    from steadfit.report.predictions import csv_parts
    from steadfit.support.arrays import row_labels
    from steadfit.support.checks import check_between
    from steadfit.tables.reading import read_table

    check_choice("--interval", interval, ("prediction", "confidence"))
    check_choice("--scale", scale, ("response", "link"))
    check_between("--level", level, 0, 1)
    check_outputs((), (saved, file), prints=True)
    model = load(saved)
    rule = model._rule
    family = rule.description.family
    weights_set_spread = not family or (scale == "response" and not family.least_dispersion)
    needs_weights = rule.has_weights and interval == "prediction" and weights_set_spread
    if needs_weights and weights is None:
        raise InputError(f"{saved}: the fit had prior weights. Give --weights, or --interval confidence")
    if weights is not None and not rule.has_weights:
        raise InputError(
            f"{saved}: the fit had no prior weights that set a row's variance. Leave out --weights"
        )
    if rule.has_offset and offset is None and rule.description.encode_offset is None:
        raise InputError(f"{saved}: the fit had an offset. Give --offset")
    table = read_table(file, sheet=sheet, decimal=decimal, encoding=encoding).with_missing(
        [*model._missing_codes, *(na or ())]
    )
    frame = new_frame(table, rule.description)
    prior, known = _numbers(table, "--weights", weights), _numbers(table, "--offset", offset)
    unweighted = np.zeros(len(frame), bool) if prior is None else np.isnan(prior) | (prior == 0)
    with naming(table.source):
        with silenced():  # the limits give the same warnings
            predicted = model.predict(frame, offset=known, scale=scale)
            incomplete = int(rule.incomplete(frame, known).sum()) if np.isnan(predicted).any() else 0
        prior = None if prior is None else np.where(unweighted, 1, prior)
        limits = model.predict_interval(frame, level, kind=interval, weights=prior, offset=known, scale=scale)
    if incomplete:
        warn(f"{table.source}: no prediction for {counted(incomplete, 'row')} with a missing value")
    if needs_weights and unweighted.any():
        limits[unweighted] *= np.nan
        warn(f"{table.source}: no interval for {counted(int(unweighted.sum()), 'row')} without a weight")
    for lines in csv_parts(row_labels(frame), predicted, limits):
        common.print_text(lines)


def _numbers(table: "Table", flag: str, name: str | None) -> Any:
    from steadfit.formula.frames import Frame

    if name is None:
        return None
    column = column_of(table, flag, name)
    frame = table.frame([column])
    with naming(f"{table.source}, {flag}"):
        return Frame(frame).numbers(column)
