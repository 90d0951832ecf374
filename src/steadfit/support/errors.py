"""The exceptions and warnings that users meet."""

import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import FrameType, ModuleType

from steadfit.support.findings import OTHER, Finding, collect

_is_silenced = ContextVar("is_silenced", default=False)


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


class SteadfitWarning(UserWarning):
    """There is a result, but something about it needs the user's attention."""


class ConvergenceWarning(SteadfitWarning):
    """An iteration stopped at its limit."""


def warn(message: str | Finding, category: type[Warning] = SteadfitWarning) -> None:
    """Issue a warning that points at the user's line, however deep in the package it arose."""
    if _is_silenced.get():
        return
    collect(message if isinstance(message, Finding) else Finding(OTHER, message))
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("steadfit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(str(message), category, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Issue no warnings from this thread, as for a fit that the user did not ask for. Its notes remain."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put a file's name before the errors of code that knows nothing of files."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def check_choice(name: str, value: object, allowed: Collection[str]) -> None:
    """Refuse a setting that is not one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f'{purpose} needs {error.name}. In steadfit\'s source folder, run: pip install ".[{extra}]"'
        ) from error
