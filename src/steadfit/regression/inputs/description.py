"""What a caller knows about a table beyond its numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from steadfit.core.glm.families import Family
from steadfit.support.types import Array


@dataclass(frozen=True, kw_only=True)
class Description:
    """Names for the columns and rows of a regression. What is left out is taken from the data."""

    names: tuple[str, ...] | None = None  # the columns of X, without the intercept
    labels: Array | None = None  # one a row; without them rows are counted from 1
    response: str | None = None
    formula: str | None = None
    notes: tuple[str, ...] = ()  # on how the columns were made, for the fit to repeat
    continuous: tuple[bool, ...] | None = None  # False for a column of X that must not count as leverage
    encode: Callable[[Any], Array] | None = None  # new rows, as the user has them, to the columns of X
    encode_offset: Callable[[Any], Array] | None = None  # the same rows to their offsets, if they hold them
    family: Family | None = None  # None for a linear model
    classes: tuple[Any, Any] | None = None  # what a yes/no response's 0 and 1 stand for
    weight_type: str | None = None  # as the user gave it

    @property
    def terms(self) -> tuple[tuple[str, ...], ...]:
        """The variables of each column's term. A formula's encoder knows them; other columns stand alone."""
        return getattr(self.encode, "column_terms", None) or tuple((name,) for name in self.names or ())
