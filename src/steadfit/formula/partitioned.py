"""A formula and a table in parts to Dask arrays. A first pass learns the levels and bases."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from steadfit.core.data import dask_rows
from steadfit.formula.bases import BASES
from steadfit.formula.calendars import Calendar
from steadfit.formula.encoding import Encoder, Offsets
from steadfit.formula.expressions import Call
from steadfit.formula.factors import Factor
from steadfit.formula.fitting import Design, design_of, family_name
from steadfit.formula.frames import Frame
from steadfit.formula.functions import DATES, STANDARDISERS
from steadfit.formula.model import Model, parse
from steadfit.formula.responses import Response, first_of_each_value, is_yes_or_no
from steadfit.formula.variables import Evaluator, Standards, missing_rows
from steadfit.support.errors import InputError, naming, require, warn
from steadfit.support.types import Array

TEACHING_ROWS = 50_000  # about; they set the knots of splines, and the constants of poly, center and scale
MOST_LEVELS = 5_000
_CALLS_A_DATE = re.compile(rf"(?:{'|'.join(DATES)})\s*\(")


@dataclass(frozen=True)
class Piece:
    source: str
    read: Callable[[], Any]  # gives a pandas frame
    n: int


def partitioned_design(
    formula: str,
    pieces: Sequence[Piece],
    weights: str | None,
    *,
    family: str | None = None,
    trials: str | float | None = None,
) -> tuple[Design, Any]:
    """The design, with its columns as Dask arrays, and the column named `weights` as another."""
    import pandas as pd

    da = require("dask.array", extra="cluster", purpose="a folder of Parquet files")
    step = max(1, sum(piece.n for piece in pieces) // TEACHING_ROWS)
    family = family_name(family, trials)
    read = partial(_model, formula, weights, trials if isinstance(trials, str) else None)
    calendars = _calendars(formula, read, pieces)
    teach = partial(_teaching_rows, read, calendars, weights, step, family, trials)
    tasks = [dask_rows.task(partial(teach, one)) for one in pieces]
    frame = Frame(pd.concat(dask_rows.compute(tasks), ignore_index=True), calendars)
    reserved = {} if weights is None else {weights: frame.missing(weights)}
    learnt = design_of(formula, frame, reserved, family=family, trials=trials)
    encoder, offsets, model = learnt.description.encode, learnt.description.encode_offset, read(frame)
    assert isinstance(encoder, Encoder) and isinstance(offsets, Offsets | None) and learnt.response
    calls = (call.function for variable in model.variables for call in variable.calls)
    if step > 1 and any(function in (*BASES, *STANDARDISERS) for function in calls):
        warn(f"The knots and constants of the formula's terms come from one row in {step:,}.")

    width, kind = learnt.X.shape[1], np.result_type(learnt.X, learnt.y)
    has_trials = learnt.response.has_trials
    arrays = partial(_arrays, learnt.response, encoder, offsets, weights)
    table = da.concatenate(
        [
            da.from_delayed(
                dask_rows.task(partial(arrays, one)), (one.n, width + 2 + bool(offsets) + has_trials), kind
            )
            for one in pieces
        ]
    )
    description = replace(learnt.description, labels=None)
    prior = None if weights is None else table[:, width + 1].real
    known = table[:, width + 2].real if offsets else None
    counts = table[:, -1].real if has_trials else trials
    return Design(table[:, :width], table[:, width], learnt.intercept, description, known, counts), prior


def _model(formula: str, weights: str | None, trials: str | None, frame: Frame) -> Model:
    return parse(formula, frame.names, reserved=() if weights is None else (weights,), trials=trials)


def _calendars(formula: str, read: Callable[[Frame], Model], pieces: Sequence[Piece]) -> dict[str, Calendar]:
    """One part's dates may leave open the order of day and month that another's settle."""
    if not _CALLS_A_DATE.search(formula):
        return {}
    calendars: dict[str, Calendar] = {}
    for found in dask_rows.compute([dask_rows.task(partial(_own_calendars, read, one)) for one in pieces]):
        for name, calendar in found.items():
            if name not in calendars or (calendar.order and not calendars[name].order):
                calendars[name] = calendar
    return calendars


def _own_calendars(read: Callable[[Frame], Model], piece: Piece) -> dict[str, Calendar]:
    table = piece.read()
    with naming(piece.source):
        frame = Frame(table)
        for variable in read(frame).variables:
            for name in variable.dates:
                # The next pass raises it again, unless another part has settled it.
                with suppress(InputError):
                    frame.dates(name, "year")
    return frame.calendars


def _evaluator(model: Model, frame: Frame, weights: str | None, standards: Standards) -> Evaluator:
    missing = np.zeros(len(frame), bool) if weights is None else frame.missing(weights)
    for variable in model.variables:
        missing = missing | missing_rows(frame, variable.tree)
    return Evaluator(frame, ~missing, standards)


def _teaching_rows(
    read: Callable[[Frame], Model],
    calendars: Mapping[str, Calendar],
    weights: str | None,
    step: int,
    family: str | None,
    trials: str | float | None,
    piece: Piece,
) -> Any:
    """Every `step`-th complete row, one of each level, those that bound each basis, and the earliest."""
    table = piece.read()
    with naming(piece.source):
        frame = Frame(table, calendars)
        model = read(frame)
        evaluator = _evaluator(model, frame, weights, {})
        evaluator.learn_origin(model.variables)
        complete = np.flatnonzero(evaluator.rows)
        chosen = [np.arange(0, len(complete), step)]
        chosen += [np.array([evaluator.numbers(call, "days()").argmin()]) for call in evaluator.standards]
        if len(complete) and is_yes_or_no(model, family, trials) and model.response.function not in BASES:
            chosen.append(first_of_each_value(model.response, evaluator))
        for variable in model.variables[1:] if len(complete) else ():
            if isinstance(variable.tree, Call) and variable.function in BASES:
                x = evaluator.numbers(variable.tree.arguments[0], variable.label).real
                chosen.append(np.array([x.argmin(), x.argmax()]))
            elif isinstance(values := evaluator.values(variable), Factor):
                chosen.append(np.unique(values.codes, return_index=True)[1])
                if len(chosen[-1]) > MOST_LEVELS:
                    raise InputError(
                        f"{variable.label} has {len(chosen[-1]):,} levels; the most is {MOST_LEVELS:,}"
                    )
    return table.iloc[complete[np.unique(np.concatenate(chosen))]]


def _arrays(
    response: Response, encoder: Encoder, offsets: Offsets | None, weights: str | None, piece: Piece
) -> Array:
    """X, y, the weights, and any offset and trials, side by side."""
    table = piece.read()
    with naming(piece.source):
        frame = Frame(table, encoder.calendars)
        evaluator = _evaluator(response.model, frame, weights, encoder.standards)
        y, trials = response.values(evaluator)
        prior = np.ones(len(frame)) if weights is None else frame.numbers(weights)
        known = [offsets.values(evaluator)] if offsets else []
        return np.column_stack(
            [encoder.matrix(evaluator), y, prior, *known, *([] if trials is None else [trials])]
        )
