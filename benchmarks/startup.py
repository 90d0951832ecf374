"""How long the command takes to start, and to compile on its first run."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks import harness

ROOT = Path(__file__).resolve().parents[1]
STEADFIT = [sys.executable, "-m", "steadfit"]
FIT = [*STEADFIT, "fit", ROOT.parent / "shared" / "tables" / "stackloss.csv", "stack.loss ~ ."]


def _pair(title: str, ours: list, module: str) -> bool:
    contestants = {"steadfit": ours, f"import {module}": [sys.executable, "-c", f"import {module}"]}
    return harness.show(
        title, ((name, harness.program(command, ROOT)) for name, command in contestants.items())
    )


def startup() -> bool:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        runs = (
            (name, harness.program(FIT, ROOT, repeats=1, environment=environment))
            for name in ("steadfit, first run", "steadfit, second run")
        )
        harness.show("steadfit fit on stackloss, with nothing compiled", runs)
    return _pair("steadfit --help", [*STEADFIT, "--help"], "numpy") and _pair(
        "steadfit fit on stackloss", FIT, "statsmodels.api"
    )


JOBS = {"startup": startup}
