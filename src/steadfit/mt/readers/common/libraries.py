"""The libraries of the extra `instruments`: imported late, kept quiet, and their failures put plainly."""

import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType

from steadfit.support.errors import require
from steadfit.support.parsers import guarded

_TALKATIVE = ("mth5", "mt_io", "mt_metadata", "mt_timeseries")  # they log to standard output


def library(module: str, path: Path) -> ModuleType:
    """A module that the file needs."""
    purpose = f"{path}: reading it"
    if module.partition(".")[0] in _TALKATIVE:
        logger = require("loguru", extra="instruments", purpose=purpose).logger
        for name in _TALKATIVE:
            logger.disable(name)
    with warnings.catch_warnings(action="ignore"):
        return require(module, extra="instruments", purpose=purpose)


def parsing(path: Path, kind: str) -> AbstractContextManager[None]:
    """Around a library's parser. A sound recording may be too long for the memory."""
    quiet = "|".join([*_TALKATIVE, "obspy", "numpy", "pandas"])
    advice = "Copy the file again, or leave it out"
    return guarded(str(path), kind, quiet=quiet, advice=advice, passing=(MemoryError,))
