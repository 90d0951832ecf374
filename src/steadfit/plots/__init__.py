"""Results in, Matplotlib figures out. Nothing here needs a display, or changes Matplotlib's settings."""

from importlib import import_module
from typing import Any

# Each name is imported at its first use, because Matplotlib takes a second to load.
_HOMES = {
    "dd": "distances",
    "dendrogram": "clusters",
    "inverse_response": "views",
    "phase": "transfer",
    "resistivity": "transfer",
    "tipper": "transfer",
    "transfer_function": "transfer",
    "view": "views",
    "trimmed_views": "views",
    "weights": "clusters",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
