"""Error handling shared by the readers of formats that store their columns' types."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from steadfit.support.errors import InputError
from steadfit.support.limits import check_shape
from steadfit.support.parsers import guarded


def parsing(name: str, kind: str) -> AbstractContextManager[None]:
    """Turn the errors of a library's parser into an `InputError`."""
    return guarded(name, kind, quiet="pandas|pyreadstat|numpy")


def check_filled(rows: int, names: Sequence[str], name: str) -> None:
    """Refuse a table that is empty, or past the limits."""
    if not rows or not names:
        raise InputError(f"{name}: has no rows of data")
    check_shape(rows, len(names), name)
