"""Run each contestant of a job in a process of its own, on the same data, and compare them."""

import importlib.util
import multiprocessing
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

Data = Mapping[str, np.ndarray]

PATIENCE = 3.0  # seconds; a call is repeated until it has taken this long, and its fastest run counts
MOST_REPEATS = 300

_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Result:
    seconds: float
    answer: np.ndarray
    peak: float | None = None  # bytes resident in the whole process, with the interpreter and the data
    growth: float | None = None  # the part of that which the call added


@dataclass(frozen=True)
class InPython:
    """`call(data)` gives the answer. It must be importable, since it runs in a new process."""

    name: str
    call: Callable[[Data], Any]
    needs: str = "steadfit"
    warm_up: int = 0  # rows of an untimed first call, which loads the compiled code
    patience: float = PATIENCE

    def run(self, folder: Path) -> Result | None:
        if importlib.util.find_spec(self.needs) is None:
            return None
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(self._measure, folder).result()

    def _measure(self, folder: Path) -> Result:
        importlib.import_module(self.needs)
        data = {path.stem: np.load(path) for path in folder.glob("*.npy")}
        if self.warm_up:
            self.call({name: values[: self.warm_up] for name, values in data.items()})
        before, times, peak = psutil.Process().memory_info().rss, [], 0.0
        while sum(times) < self.patience and len(times) < MOST_REPEATS:
            start = time.perf_counter()
            answer = self.call(data)
            times.append(time.perf_counter() - start)
            peak = peak or peak_memory()
        return Result(min(times), np.asarray(answer), peak, peak - before)


@dataclass(frozen=True)
class InR:
    """`expression` gives the answer from the data's arrays, which R has under their own names."""

    name: str
    package: str
    expression: str
    patience: float = PATIENCE

    def run(self, folder: Path) -> Result | None:
        if not shutil.which("Rscript") or _rscript(f"library({self.package})").returncode:
            return None
        lines = [f"suppressMessages(library({self.package}))", "set.seed(1)"]
        for path in folder.glob("*.npy"):
            values, raw = np.load(path), path.with_suffix(".bin")
            values.T.tofile(raw)
            vector = f'readBin("{raw.as_posix()}", "double", {values.size})'
            lines.append(
                f"{path.stem} <- {f'matrix({vector}, {len(values)})' if values.ndim == 2 else vector}"
            )
        lines += [
            "times <- c()",
            f"while (sum(times) <= {self.patience} && length(times) < {MOST_REPEATS}) {{ start <- Sys.time()",
            f"answer <- suppressWarnings({self.expression})",
            'times <- c(times, as.numeric(Sys.time() - start, units="secs")) }',
            "cat(min(times), answer)",
        ]
        done = _rscript("\n".join(lines))
        if done.returncode:
            raise RuntimeError(f"{self.name} failed: {done.stderr}")
        seconds, *answer = map(float, done.stdout.split())
        return Result(seconds, np.array(answer))


@dataclass(frozen=True)
class Job:
    """The times are divided by that of the first contestant."""

    title: str
    data: Callable[[], Data]
    is_right: Callable[[np.ndarray], bool]
    contestants: Sequence[InPython | InR]


def run(job: Job) -> bool:
    with tempfile.TemporaryDirectory() as name:
        for key, values in job.data().items():
            np.save(Path(name) / key, values)
        return show(job.title, ((one.name, one.run(Path(name))) for one in job.contestants), job.is_right)


def show(
    title: str,
    results: Iterable[tuple[str, Result | None]],
    is_right: Callable[[np.ndarray], bool] | None = None,
) -> bool:
    """Print each result as it comes, with its time over the first's. False if one of steadfit's is wrong."""
    print(f"\n{title}\n{'':28}{'seconds':>9}{'ratio':>8}{'peak MB':>9}{'added MB':>10}", flush=True)
    all_right, base = True, None
    for name, result in results:
        if result is None:
            print(f"{name:28}{'absent':>9}")
            continue
        base, right = base or result.seconds, is_right is None or is_right(result.answer)
        all_right &= right or not name.startswith("steadfit")
        peak, growth = ("" if size is None else f"{size / 1e6:.0f}" for size in (result.peak, result.growth))
        verdict = "" if is_right is None else "right" if right else "wrong"
        figures = f"{result.seconds:9.3f}{result.seconds / base:8.2f}{peak:>9}{growth:>10}"
        print(f"{name:28}{figures}  {verdict}".rstrip(), flush=True)
    return all_right


def program(
    command: Sequence[object],
    folder: Path,
    answer: Callable[[], Any] = tuple,
    *,
    repeats: int = MOST_REPEATS,
    environment: Mapping[str, str] | None = None,
) -> Result:
    """Time a whole process. A small one launches it, since a child's peak memory starts from its parent's."""
    runs: list[tuple[float, ...]] = []
    while sum(seconds for seconds, _ in runs) < 4 * PATIENCE and len(runs) < repeats:
        arguments = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(
            arguments, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed: {done.stderr[-2000:]}")
        runs.append(tuple(map(float, done.stdout.split())))
    seconds, peak = min(runs)
    return Result(seconds, np.asarray(answer()), peak)


def peak_memory() -> float:
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count what the parent held
        return 1024.0 * int(status.read_text().split("VmHWM:")[1].split()[0])
    info = psutil.Process().memory_info()
    return float(getattr(info, "peak_wset", info.rss))


def _rscript(code: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True, check=False)
