"""Robust regression for real and complex data that says which rows it distrusted, and why."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# By name, since modules on every floor import this one for the version.
import_module(f"{__name__}.pickling.hook").install()

# Each name is imported at its first use, so that `steadfit --help` loads no numerical library.
_HOMES = {
    "BoundedInfluence": "regression.methods.bounded_influence",
    "CBI": "regression.methods.cbi.method",
    "ConvergenceWarning": "support.errors",
    "Fit": "regression.results.fit",
    "GM": "regression.methods.gm",
    "InputError": "support.errors",
    "LTS": "regression.methods.lts",
    "M": "regression.methods.m",
    "MM": "regression.methods.mm",
    "S": "regression.methods.mm",
    "SteadfitWarning": "support.errors",
    "compare": "regression.results.compare",
    "dd": "diagnostics.distances",
    "diagnose": "diagnostics.diagnose",
    "fit": "regression.fitting",
    "fit_formula": "formula",
    "influence": "diagnostics.influence",
    "load": "formula",
    "robust_cov": "covariance.robust",
    "run_survey": "survey.run",
    "trimmed_views": "diagnostics.views",
    "write_report": "report.regression",
}
_SUBPACKAGES = ("mt", "plots", "sklearn")

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*_HOMES, "mt", "plots", "__version__"])
