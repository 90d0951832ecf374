"""A method from the options of a command or the keys of a survey file."""

from dataclasses import replace
from typing import Any

from steadfit.regression.fitting import resolve_method
from steadfit.regression.methods.bounded_influence import FAR_ROWS, BoundedInfluence
from steadfit.regression.methods.method import Method
from steadfit.support.errors import InputError, check_choice


def configured_method(
    name: str, *, leverage_quantile: float | None = None, far_rows: str | None = None
) -> Method:
    """The named method with the settings that are not None, which only bounded influence takes."""
    method = resolve_method(name)
    settings: dict[str, Any] = {"leverage_quantile": leverage_quantile, "far_rows": far_rows}
    if not (given := {key: value for key, value in settings.items() if value is not None}):
        return method
    if not isinstance(method, BoundedInfluence):
        flag = "--" + next(iter(given)).replace("_", "-")
        raise InputError(f"{flag} belongs to the method bi, not to {name}: leave one out")
    if far_rows is not None:
        check_choice("--far-rows", far_rows, FAR_ROWS)
    return replace(method, **given)
