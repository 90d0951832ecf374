"""The rows' times, as their order and their places in a series."""

from typing import Any

import numpy as np

from steadfit.core.covariances.dependence import run_edges
from steadfit.support import arrays
from steadfit.support.errors import InputError
from steadfit.support.types import Indices

_APART = 1_000  # periods, over which the correlation of `hotelling.WorkingModel` vanishes


def time_codes(time: Any, name: str = "time") -> Indices:
    """The rank of each row's number or date among the distinct ones, and -1 where it is missing."""
    import pandas as pd

    from steadfit.tables.cells.dates import as_dates

    if np.ndim(time) != 1:
        raise InputError(f"time must be one number or date for each row, not of the shape {np.shape(time)}")
    series = pd.Series(time.to_pandas() if hasattr(time, "to_pandas") else time).infer_objects()
    is_ordered = getattr(series.dtype, "ordered", False) or isinstance(series.dtype, pd.PeriodDtype)
    if isinstance(series.dtype, pd.CategoricalDtype) and not is_ordered:
        series = series.astype(object).infer_objects()
    if series.dtype.kind == "O" and not is_ordered:
        numbers = pd.to_numeric(series, errors="coerce")
        is_numeric = numbers.isna().equals(series.isna())
        series = numbers if is_numeric else pd.Series(as_dates(series, name, utc=True))
    if series.dtype.kind in "bc":
        raise InputError("time must be real numbers or dates")
    if series.dtype.kind == "f" and (infinite := np.isinf(series.to_numpy(float, na_value=np.nan))).any():
        row = arrays.row_name(None, int(np.argmax(infinite)))
        raise InputError(f"time is infinite in row {row}. Correct it, or mark it as missing")
    return np.asarray(series.factorize(sort=True)[0], np.int64)


def places_in_time(times: Indices, groups: Indices | None) -> Indices:
    """Each row's period, counted over the distinct times of its group. Both have -1 where missing.

    The groups follow each other, further apart than the longest is long, so that no lag joins two.
    """
    known = times >= 0 if groups is None else (times >= 0) & (groups >= 0)
    if groups is None or not known.any():
        return times
    count = times.max() + 1
    pairs, which = np.unique((groups * count + times)[known], return_inverse=True)
    edges = run_edges(pairs // count)
    lengths = np.diff(edges)
    starts = np.arange(len(lengths)) * (2 * lengths.max() + _APART)
    places = np.full(len(times), -1)
    places[known] = (np.arange(len(pairs)) + np.repeat(starts - edges[:-1], lengths))[which]
    return places
