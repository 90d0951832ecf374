"""A result pickles as a call of `restore`, with a kind, a version and a state of plain values.

`kinds.py` lists what each kind stores, and `fits.py` lays out the state of a regression. `released.py` opens
the pickles of 0.1 and 0.2, and `hook.py` ties both to the classes. Only `fits.py` needs numerical libraries.
"""

from collections.abc import Mapping
from typing import Any

from steadfit.pickling.kinds import KINDS, RETIRED
from steadfit.pickling.layout import located, refusal

# Raise it in a release that adds a kind or a field, or gives a stored value another meaning.
VERSION = 1


def restore(kind: str, version: int, state: Mapping[str, Any]) -> Any:
    """Every pickle names this function, so its path and its arguments can never change."""
    if version > VERSION:
        raise refusal(f"has version {version} of the format, and this steadfit reads up to {VERSION}")
    if kind in RETIRED:
        return located(RETIRED[kind])(state)
    if kind not in KINDS:
        raise refusal(f"is of the unknown kind {kind!r}")
    layout = KINDS[kind]
    return located(layout.load)(state) if layout.load else layout.build(state)


def kind_of(value: object) -> str:
    home = f"{type(value).__module__.removeprefix('steadfit.')}:{type(value).__qualname__}"
    for kind, layout in KINDS.items():
        if layout.home == home:
            return kind
    raise TypeError(f"{home} has no kind, and so cannot be stored")


def state_of(kind: str, value: Any) -> dict[str, Any]:
    """What `restore` makes the value from. It may hold values of other kinds."""
    layout = KINDS[kind]
    return dict(located(layout.save)(value) if layout.save else layout.state(value))
