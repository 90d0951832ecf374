"""The responses that each family takes."""

from typing import Any

import numpy as np

from steadfit.core.glm.families import BINOMIAL_LINKS, FAMILIES, Binomial, Family, Gamma, QuasiPoisson
from steadfit.regression.inputs.description import Description
from steadfit.support import arrays
from steadfit.support.errors import InputError, check_choice
from steadfit.support.types import Array, Floats, Mask
from steadfit.support.words import listed


def resolve_family(
    family: str | None, trials: Any, instruments: Any, link: str | None = None
) -> Family | None:
    name = family.lower() if isinstance(family, str) else family
    if isinstance(name, str) and name in BINOMIAL_LINKS:
        raise InputError(f'{name} is a link. Give the family "binomial" and the link "{name}"')
    if name not in (None, "gaussian"):
        check_choice("family", name, FAMILIES)
    if trials is not None and name != "binomial":
        raise InputError('trials is a setting of family="binomial"; give both, or neither')
    if name in FAMILIES and instruments is not None:
        raise InputError(f"the {name} family takes no instruments")
    found = FAMILIES.get(name or "")
    if link is None:
        return found
    if found is None:
        raise InputError("a link is a setting of a family; give both, or neither")
    links = BINOMIAL_LINKS if name == "binomial" else {found.link_name: found}
    link = link.lower() if isinstance(link, str) else link
    check_choice(f"the link of the {name} family", link, links)
    return links[link]


def two_classes(y: Any) -> tuple[Any, tuple[Any, Any] | None]:
    """A yes/no response as 0 and 1, and the two values for which they stand, if those are others.

    The event is the later in order: "yes" after "no", or a pandas categorical's second level.
    """
    import pandas as pd

    if hasattr(y, "__dask_graph__"):
        return y, None
    values = y.squeeze(axis=1) if isinstance(y, pd.DataFrame) and y.shape[1] == 1 else y
    if not isinstance(values, pd.Series):
        cells = np.asarray(values, object if isinstance(values, list | tuple) else None)
        if cells.size != len(np.atleast_1d(cells)) or not cells.ndim or np.ma.isMaskedArray(values):
            return y, None
        if cells.dtype.kind in "biuf" and ((cells == 0) | (cells == 1)).all():
            return y, None
        values = pd.Series(cells.ravel(), name=(arrays.column_names(y) or (None,))[0])
    codes, found = pd.factorize(values, sort=True)
    classes = found.tolist()
    if all(isinstance(one, int | float) and one in (0, 1) for one in classes):
        return y, None
    if len(classes) == 1:
        raise InputError(
            f"the response has one value, {classes[0]}, in every row: there is nothing to explain"
        )
    if len(classes) > 2:
        raise InputError(
            f"a yes/no response has two values, but this has {len(classes):,}: {listed(classes)}. "
            "For a count of successes, give its trials"
        )
    is_text = all(isinstance(one, str) for one in classes) and values.dtype.name != "category"
    if is_text and classes[0].casefold() > classes[1].casefold():  # capitals sort first
        codes, classes = np.where(codes < 0, -1, 1 - codes), classes[::-1]
    return pd.Series(np.where(codes < 0, np.nan, codes), values.index, name=values.name), tuple(classes)


def checked_response(description: Description, y: Array, trials: Floats | None, usable: Mask) -> Floats:
    """As the family holds it. Only the usable rows are checked."""
    family, name = description.family, description.response

    def refuse(bad: Mask, values: Floats, what: str, cause: str) -> None:
        if len(rows := np.flatnonzero(bad & usable)):
            place = arrays.row_name(description.labels, int(rows[0]))
            others = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
            raise InputError(f"row {place} has {what} = {values[rows[0]]:.12g}{others}: {cause}")

    if isinstance(family, Gamma):
        refuse(y <= 0, y, f"{name}", "the gamma family needs a positive response")
        return y
    if isinstance(family, QuasiPoisson):
        refuse(y < 0, y, f"{name}", "an amount cannot be negative. If that is a code, mark it as missing")
        return y
    if isinstance(family, Binomial) and trials is None:
        refuse((y != 0) & (y != 1), y, f"{name}", "without trials, the response must be 0 or 1")
        return y
    refuse(y < 0, y, f"{name}", "a count cannot be negative. If that is a code, mark it as missing")
    advice = (
        "give the successes, and not their share"
        if trials is not None
        else "for a rate, give the count, with the log of its exposure as the offset, or use the family "
        '"quasipoisson"'
    )
    refuse(y != np.floor(y), y, f"{name}", f"a count is a whole number; {advice}")
    if trials is None:
        return y
    refuse((trials < 0) | (trials != np.floor(trials)), trials, "trials", "that must be a whole number")
    refuse(y > trials, y, f"{name}", "there cannot be more successes than trials")
    return y / np.where(trials > 0, trials, np.nan)
