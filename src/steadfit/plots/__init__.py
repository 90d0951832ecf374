"""Results in, Matplotlib figures out. Nothing here needs a display, or changes Matplotlib's settings."""

from importlib import import_module
from typing import Any

# Each name is imported at its first use, because Matplotlib takes a second to load.
_HOMES = {
    "alternatives": "other_fits",
    "calibration": "probabilities",
    "dd": "distances",
    "dendrogram": "clusters",
    "hat_qq": "diagnostics",
    "influence": "case_influence",
    "inverse_response": "views",
    "outlier_map": "diagnostics",
    "partial_residual": "partial",
    "partial_residuals": "partial",
    "phase": "transfer",
    "residual_power": "diagnostics",
    "residual_qq": "diagnostics",
    "residuals": "partial",
    "resistivity": "transfer",
    "tipper": "transfer",
    "transfer_function": "station",
    "view": "views",
    "trimmed_views": "views",
    "weight_path": "case_influence",
    "weights": "clusters",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
