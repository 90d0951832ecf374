"""What prior weights stand for, and the rows that each type of weight gives."""

from dataclasses import replace

import numpy as np

from steadfit.core.data.block import Block
from steadfit.regression.inputs.description import Description
from steadfit.support import arrays
from steadfit.support.errors import InputError, check_choice
from steadfit.support.types import Floats, Indices, Mask

WEIGHT_TYPES = ("precision", "frequency", "sampling")

_MOST_ROWS, _MOST_CELLS = 2_000_000, 50_000_000  # of a table of repeated rows
_ALWAYS_REPEATED = 4  # times the table's own rows
_MOST_OBSERVATIONS = 1e15  # beyond it, float64 cannot count


def resolve_weight_type(weight_type: str | None, *, has_weights: bool, errors: str | None) -> str | None:
    """Checked, and in its one spelling. `errors` is the kind of standard errors."""
    name = weight_type.lower() if isinstance(weight_type, str) else weight_type
    if name is None:
        return None
    check_choice("weight_type", name, WEIGHT_TYPES)
    if not has_weights:
        raise InputError("weight_type says what the weights stand for, and no weights were given")
    if name == "sampling" and errors not in (None, "sandwich"):
        raise InputError(f'sampling weights have design-based (sandwich) errors. Leave out errors="{errors}"')
    if name == "frequency" and errors == "hac":
        raise InputError('errors="hac" needs each observation in order of time, which frequency weights lose')
    return name


def most_repeated(block: Block) -> int:
    """How many rows these may become by repetition."""
    return max(_ALWAYS_REPEATED * len(block), min(_MOST_ROWS, _MOST_CELLS // (block.width * block.parts)))


def check_tallies(description: Description, weights: Floats, usable: Mask) -> None:
    if len(rows := np.flatnonzero(usable & (weights != np.floor(weights)))):
        place = arrays.row_name(description.labels, int(rows[0]))
        raise InputError(
            f"row {place} has the weight {float(weights[rows[0]])}, but frequency weights count rows, and "
            'must be whole numbers. Survey weights are of the type "sampling"'
        )
    if weights[usable].sum() > _MOST_OBSERVATIONS:
        raise InputError(f"the frequency weights add up to more than {_MOST_OBSERVATIONS:g} rows")


def as_weighted(block: Block, used: Indices | None, weight_type: str | None) -> tuple[Block, Indices | None]:
    """The rows that an estimator is given, and their places in the user's table.

    Tallied rows are repeated. If that would make too many, and for sampling weights, they get a multiplicity.
    """
    if block.prior is None or weight_type not in ("frequency", "sampling"):
        return block, used
    weights, block = block.prior, replace(block, prior=None)
    if weight_type == "frequency" and weights.sum() <= most_repeated(block):
        rows = np.repeat(np.arange(len(block)), weights.astype(np.int64))
        return block.take(rows), rows if used is None else used[rows]
    if weight_type == "sampling" and len(block):
        weights = np.maximum(weights / weights.max(), 1e-100)
        weights /= weights.mean()
    return replace(block, multiplicity=weights, leverage_weights=weights), used
