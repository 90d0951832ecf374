"""The one place where a regression's input is checked, and its incomplete rows are set aside."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steadfit.core.data.block import Block
from steadfit.regression.inputs.description import Description
from steadfit.regression.inputs.responses import checked_response
from steadfit.regression.inputs.times import places_in_time, time_codes
from steadfit.regression.inputs.weights import as_weighted, check_tallies
from steadfit.support import arrays
from steadfit.support.checks import check_flag
from steadfit.support.errors import InputError
from steadfit.support.memory import check_fits
from steadfit.support.types import Array, Floats, Indices, Mask

_SQUARE_MATRICES = 12  # of the coefficients' size, that a fit holds at once


@dataclass(frozen=True)
class Given:
    """What is known of a table wherever its rows are kept."""

    block: Block
    description: Description  # with its names filled in
    has_names: bool  # whether those of the columns are the user's own

    def new_rows(self, X: Any) -> Array:
        """Rows given as these were, as a matrix of predictors."""
        encode = self.description.encode
        return arrays.new_rows(
            encode(X) if encode else X, self.description.names or (), by_name=self.has_names
        )


@dataclass(frozen=True)
class Inputs(Given):
    """The user's table in memory. Its `block` is the part that is fitted."""

    x: Array
    y: Array
    # The user's rows, in the block's order and as often as it has them; None for all of them as they came.
    used: Indices | None
    missing: Mask
    offset: Floats | None  # of all the user's rows

    def fitted(self, rows: Indices, coef: Array) -> Array:
        """Of some of the user's rows, from the user's coefficients. A linear model's lack the offset."""
        known = self.x[rows] @ coef[self.block.intercept :] + (coef[0] if self.block.intercept else 0)
        if (family := self.description.family) is None:
            return np.asarray(known)
        return family.mean(known if self.offset is None else known + self.offset[rows])

    @property
    def taken_off(self) -> Floats | None:
        """From the user's response, to give `y`."""
        return None if self.description.family else self.offset

    @property
    def used_rows(self) -> Indices:
        """`used`, spelt out where it is None."""
        return np.arange(len(self.y)) if self.used is None else self.used

    @property
    def observations(self) -> Floats:
        """How many each of the user's rows counts for: its frequency weight or 1, and 0 if it is dropped."""
        tallies = self.block.multiplicity if self.description.weight_type == "frequency" else None
        return np.bincount(self.used_rows, tallies, len(self.y)).astype(float)

    def per_input_row(self, values: Array, fill: float) -> Array:
        return arrays.placed(values, self.used, len(self.y), fill)


def check_inputs(X: Any, y: Any, description: Description, **options: Any) -> Inputs:
    """The options are those of `checked_rows`."""
    inputs = checked_rows(X, y, description, **options)
    check_enough(round(inputs.block.represented.sum()), len(inputs.y), inputs)
    return inputs


def check_enough(usable: int, given: int, table: Given) -> None:
    """A table of counts may have a row for each coefficient, since their variance is known."""
    p, family = table.block.p, table.description.family
    if usable + bool(family and family.least_dispersion) <= p:
        lost = f" ({given - usable} more are incomplete or have no weight)" if usable < given else ""
        raise InputError(
            f"too few rows: {usable}{lost} for {p} coefficients; a fit needs more rows than that"
        )


def check_lengths(x: Any, /, **others: Any) -> None:
    for name, other in others.items():
        if other is not None and len(other) != len(x):
            hint = "; X needs one row for each observation" if len(other) == x.shape[-1] else ""
            raise InputError(f"X has {len(x):,} rows, but {name} has {len(other):,}{hint}")


def checked_rows(
    X: Any,
    y: Any,
    description: Description,
    *,
    intercept: bool,
    instruments: Any,
    weights: Any,
    groups: Any,
    offset: Any = None,
    trials: Any = None,
    time: Any = None,
) -> Inputs:
    check_flag("intercept", intercept)
    given = {
        "X": X,
        "y": y,
        "instruments": instruments,
        "weights": weights,
        "groups": groups,
        "offset": offset,
        "trials": trials,
        "time": time,
    }
    x, response = arrays.as_matrix(X, "X"), arrays.as_vector(y, "y")
    z = None if instruments is None else arrays.as_matrix(instruments, "instruments")
    prior = None if weights is None else arrays.as_vector(weights, "weights")
    codes = None if groups is None else _group_codes(groups)
    known = None if offset is None else arrays.real(arrays.as_vector(offset, "offset"), "offset")
    counts = None if trials is None else _trials(trials, len(x))
    times = None if time is None else time_codes(time)
    check_lengths(x, y=response, instruments=z, weights=prior, groups=codes, offset=known, trials=counts)
    check_lengths(x, time=times)
    _check_columns(x, z, bool(intercept))
    description = _complete(description, given, x.shape[1])
    missing = _missing(
        description, x, response, z, codes, {"the weights": prior, "the offset": known, "the trials": counts}
    )
    missing |= False if times is None else times < 0
    usable = ~missing if prior is None else ~missing & _positive(prior, description.labels)
    if prior is not None and description.weight_type == "frequency":
        check_tallies(description, prior, usable)
    if description.family:
        x = arrays.real(x, "X")
        response = checked_response(description, arrays.real(response, "y"), counts, usable)
        usable &= True if counts is None else counts > 0
    elif known is not None:
        response = response - known

    dtype = np.result_type(x, response, *([] if z is None else [z]))
    x, response = x.astype(dtype, copy=False), response.astype(dtype, copy=False)
    z = None if z is None else z.astype(dtype, copy=False)
    block = Block(x, response, z, bool(intercept), prior, codes, offset=known, trials=counts)
    used = None if usable.all() else np.flatnonzero(usable)
    if times is not None:
        block = replace(block, places=places_in_time(times, codes))
    order = codes if times is None else block.places
    if order is not None and np.any(np.diff(order[usable]) < 0):
        used = np.flatnonzero(usable)[np.argsort(order[usable], kind="stable")]
    block, used = as_weighted(block if used is None else block.take(used), used, description.weight_type)
    return Inputs(block, description, arrays.column_names(X) is not None, x, response, used, missing, known)


def _trials(trials: Any, count: int) -> Floats:
    return arrays.real(
        arrays.as_vector(np.full(count, trials) if np.isscalar(trials) else trials, "trials"), "trials"
    )


def _check_columns(x: Array, z: Array | None, intercept: bool) -> None:
    if not x.shape[1] + intercept:
        raise InputError("there is nothing to fit: X has no columns, and there is no intercept")
    if z is not None and z.shape[1] < x.shape[1]:
        raise InputError(
            f"there are {z.shape[1]} instruments for {x.shape[1]} predictors. Give at least as many; "
            "a predictor that needs no instrument is its own"
        )
    if len(x) > x.shape[1]:
        check_fits(_SQUARE_MATRICES * x.itemsize * x.shape[1] ** 2, f"a fit of {x.shape[1]:,} predictors")


def _complete(description: Description, given: dict[str, Any], columns: int) -> Description:
    """Fill in names and labels from frames. Rows are matched by place, so pandas indexes must agree."""
    indexed = {
        name: value for name, value in given.items() if hasattr(getattr(value, "index", None), "equals")
    }
    leader = next(iter(indexed), None)
    for name, value in indexed.items():
        first = indexed[leader or name].index
        if not value.index.equals(first) and value.index.isin(first).all():
            raise InputError(f"{leader} and {name} have the same index in different orders; align them first")
    labels = description.labels
    if labels is None and leader is not None:
        labels = arrays.row_labels(indexed[leader])
    names = description.names or arrays.column_names(given["X"]) or arrays.numbered_names(columns)
    response = description.response or (arrays.column_names(given["y"]) or ("y",))[0]
    return replace(description, names=names, labels=labels, response=response)


def _missing(
    description: Description,
    x: Array,
    y: Array,
    z: Array | None,
    codes: Indices | None,
    others: dict[str, Array | None],
) -> Mask:
    tables = [(x, description.names or ()), (y[:, None], (description.response or "y",))]
    if z is not None:
        tables.append((z, tuple(f"instrument {j + 1}" for j in range(z.shape[1]))))
    tables += [(values[:, None], (name,)) for name, values in others.items() if values is not None]
    missing = np.zeros(len(y), bool) if codes is None else codes < 0
    for table, names in tables:
        if (found := arrays.missing_rows(table, names, description.labels)) is not None:
            missing |= found
    return missing


def _positive(prior: Floats, labels: Array | None) -> Mask:
    if prior.dtype.kind == "c":
        raise InputError("weights must be real numbers")
    if len(negative := np.flatnonzero(prior < 0)):
        row = int(negative[0])
        raise InputError(
            f"row {arrays.row_name(labels, row)} has the weight {prior[row]:g}; weights cannot be negative"
        )
    return prior > 0


def _group_codes(groups: Any) -> Indices:
    """Whole numbers in the order of first appearance, and -1 for a missing label."""
    import pandas as pd

    labels = np.asarray(groups, object if isinstance(groups, list | tuple) else None)  # or NaN becomes "nan"
    if labels.ndim != 1:
        raise InputError(f"groups must be one label for each row, not of the shape {labels.shape}")
    codes = np.asarray(pd.factorize(labels)[0], np.int64)
    return np.where(groups.mask, -1, codes) if np.ma.isMaskedArray(groups) else codes
