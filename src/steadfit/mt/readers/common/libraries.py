"""The optional libraries of the extra `instruments`: lazy import, silenced logs, and plain errors."""

import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType

from steadfit.support.errors import require
from steadfit.support.parsers import guarded

_NOISY_LOGGERS = ("mth5", "mt_io", "mt_metadata", "mt_timeseries")  # they log to standard output


def library(module: str, path: Path) -> ModuleType:
    """A module that the file needs."""
    purpose = f"{path}: reading it"
    if module.partition(".")[0] in _NOISY_LOGGERS:
        logger = require("loguru", extra="instruments", purpose=purpose).logger
        for name in _NOISY_LOGGERS:
            logger.disable(name)
    with warnings.catch_warnings(action="ignore"):
        return require(module, extra="instruments", purpose=purpose)


def parsing(path: Path, kind: str) -> AbstractContextManager[None]:
    """Turn a parser's errors into an `InputError`. Running out of memory does not mean a damaged file."""
    quiet = "|".join([*_NOISY_LOGGERS, "obspy", "numpy", "pandas"])
    advice = "Copy the file again, or leave it out"
    return guarded(str(path), kind, quiet=quiet, advice=advice, passing=(MemoryError,))
