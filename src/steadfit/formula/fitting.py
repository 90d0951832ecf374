"""A formula and a frame to a design, and to a `Fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from steadfit.formula.expressions import Variable
from steadfit.formula.frames import Frame
from steadfit.formula.learning import check_size_early, learn_encoder, learn_offsets
from steadfit.formula.model import parse
from steadfit.formula.names import listing
from steadfit.formula.notes import design_notes
from steadfit.formula.responses import Response
from steadfit.formula.variables import Evaluator, missing_rows
from steadfit.regression.inputs.description import Description
from steadfit.regression.inputs.responses import resolve_family
from steadfit.regression.inputs.times import time_codes
from steadfit.support.arrays import as_vector
from steadfit.support.errors import InputError, silenced
from steadfit.support.types import Array, Indices, Mask

if TYPE_CHECKING:
    from steadfit.regression.methods.method import Method
    from steadfit.regression.results.fit import Fit


@dataclass(frozen=True)
class Design:
    """A regression as arrays, one row for each of the table's. A row that lacks a value is NaN."""

    X: Array  # (n, p), without the intercept
    y: Array  # (n,)
    intercept: bool
    description: Description
    offset: Array | None = None  # (n,), the sum of the offsets, which y still holds
    trials: Any = None  # (n,), or one number
    response: Response | None = None
    dated: str | None = None  # the first column that the formula reads as dates


def fit_formula(
    formula: str,
    frame: Any,
    method: "str | Method" = "bi",
    *,
    weights: Any = None,
    instruments: Any = None,
    groups: Any = None,
    errors: str | None = None,
    lags: int | None = None,
    family: str | None = None,
    trials: Any = None,
    offset: Any = None,
    seed: int = 0,
    threads: int | None = None,
    weight_type: str | None = None,
    link: str | None = None,
    time: Any = None,
) -> "Fit":
    """Fit a formula such as `"y ~ a + log(b) + C(site)"` to the columns of a table.

    `frame` is a pandas or Polars DataFrame, or a mapping of names to columns. `weights`, `groups`, `time`,
    `trials` and `offset` are arrays or column names, and `instruments` is an array or a list of column names;
    a `.` in the formula leaves out the columns so named. With `family="binomial"` the response may be any two
    values, or `cbind(successes, failures)`. The other arguments are those of `steadfit.fit`.
    """
    from steadfit.regression.fitting import fit_described

    table = Frame(frame)
    options = {"weights": weights, "instruments": instruments, "groups": groups}
    named = {what: [table.names.find(name) for name in _names_in(what, options[what])] for what in options}
    reserved = {
        name: table.missing(name, as_factor=what == "groups") for what in named for name in named[what]
    }
    table.check_order(time, "time")
    if isinstance(time, str):
        name = table.names.find(time)
        codes = time_codes(table.series(name), name)
        time, reserved[name] = np.where(codes < 0, np.nan, codes), codes < 0
    column = table.names.find(offset) if isinstance(offset, str) else None
    if isinstance(weights, str):
        weights = table.numbers(*named["weights"])
    tallies = (
        as_vector(weights, "weights")
        if weights is not None and str(weight_type).lower() == "frequency"
        else None
    )
    data = design_of(
        formula, table, reserved, column, family=family_name(family, trials), trials=trials, tallies=tallies
    )
    table.check_order(trials, "trials")
    if offset is not None and not isinstance(offset, str):
        table.check_order(offset, "offset")
        data = _with_offset(data, offset)
    for what, value in options.items():
        table.check_order(value, what)
    if named["instruments"]:
        instruments = np.column_stack([table.numbers(name) for name in named["instruments"]])
    if isinstance(groups, str):
        codes = table.factor(*named["groups"]).codes
        groups = np.where(codes < 0, np.nan, codes)
    return fit_described(
        data.X,
        data.y,
        data.description,
        method,
        intercept=data.intercept,
        instruments=instruments,
        weights=weights,
        groups=groups,
        errors=errors,
        lags=lags,
        family=family,
        trials=data.trials,
        offset=data.offset,
        seed=seed,
        threads=threads,
        weight_type=weight_type,
        link=link,
        time=time,
        dates=_dates(table, data.dated) if time is None else None,
    )


def _dates(table: Frame, name: str | None) -> tuple[str, Indices] | None:
    if name is None:
        return None
    with silenced():  # the formula has warned of them already
        return name, time_codes(table.dates(name, "days"))


def family_name(family: str | None, trials: Any, link: str | None = None) -> str | None:
    """Checked, and in its one spelling. None for a linear model."""
    found = resolve_family(family, trials, None, link)
    return found.name if found else None


def _with_offset(data: Design, offset: Any) -> Design:
    """New rows cannot hold an offset that came as an array."""
    if data.offset is None:
        return replace(data, offset=offset)
    from steadfit.regression.inputs.checks import check_lengths

    values = as_vector(offset, "offset")
    check_lengths(data.X, offset=values)
    note = "The offset is the sum of the formula's and the array given. A prediction needs that whole sum."
    description = replace(data.description, encode_offset=None, notes=(*data.description.notes, note))
    return replace(data, offset=data.offset + values, description=description)


def design(formula: str, frame: Any) -> Design:
    """The arrays that `fit_formula` would fit."""
    return design_of(formula, Frame(frame), {})


def _names_in(what: str, option: Any) -> Sequence[str]:
    """A list of words is a list of columns only for instruments. For groups it is one label a row."""
    if isinstance(option, str):
        return [option]
    is_list = what == "instruments" and isinstance(option, list | tuple)
    return option if is_list and all(isinstance(name, str) for name in option) else []


def design_of(
    formula: str,
    frame: Frame,
    reserved: Mapping[str, Mask],
    offset: str | None = None,
    *,
    family: str | None = None,
    trials: Any = None,
    tallies: Array | None = None,
) -> Design:
    """`reserved` gives the missing rows of each column that serves as weights, instruments or groups.

    `offset` names a column that is added to the formula's own offsets. `trials` may name a column.
    `tallies` are frequency weights, by which rows count towards knots, means and spreads.
    """
    counted = frame.names.find(trials) if isinstance(trials, str) else None
    model = parse(
        formula, frame.names, reserved=[*reserved, *frame.label_columns], offset=offset, trials=counted
    )
    check_size_early(model, frame)
    missing = [(variable.label, missing_rows(frame, variable.tree)) for variable in model.variables]
    if tallies is not None and len(tallies) != len(frame):
        raise InputError(f"the table has {len(frame):,} rows, but weights has {len(tallies):,}")
    evaluator = Evaluator(frame, _usable_rows([*missing, *reserved.items()]), {}, tallies)
    evaluator.learn_origin(model.variables)
    response = Response.learn(model, evaluator, family, trials)
    y, counts = response.values(evaluator)
    encoder = learn_encoder(model, evaluator)
    X = encoder.matrix(evaluator)
    offsets = learn_offsets(model, evaluator)
    known = offsets.values(evaluator) if offsets else None
    description = Description(
        names=encoder.names,
        labels=frame.labels,
        response=model.response.label,
        classes=response.classes,
        formula=formula.strip(),
        continuous=encoder.continuous,
        encode=encoder,
        encode_offset=offsets,
        notes=design_notes(model, encoder, evaluator, reserved),
    )
    # An hour can be that of a time of day, which dates no row.
    calls = [call for one in model.variables for call in one.calls if call.function != "hour"]
    dated = next((name for call in calls for name in Variable(call, "").dates), None)
    trials = trials if counts is None else counts
    return Design(X, y, model.intercept, description, known, trials, response, dated)


def _usable_rows(missing: Sequence[tuple[str, Mask]]) -> Mask:
    """Levels and bases are learnt from these alone, so a missing value acts like a deleted row."""
    rows: Mask = ~np.any([mask for _, mask in missing], axis=0)
    if not len(rows):
        raise InputError("the table has no rows")
    if not rows.any():
        empty = [label for label, mask in missing if np.all(mask)]
        cause = f"there are no values in {listing(empty)}" if empty else "every row lacks one of its values"
        raise InputError(f"no row can be fitted: {cause}. Use fewer columns")
    return rows
