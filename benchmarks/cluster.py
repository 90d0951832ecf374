"""A table of three times the workers' memory, fitted from disk on a local Dask cluster."""

import logging
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import harness, tables

WORKERS, WORKER_BYTES = 2, 700e6
COLUMNS, PARTITION_ROWS = 20, 250_000
PARTITIONS = 110  # 4.6 GB


def write(folder: Path) -> None:
    """The bad rows fill the first fifth of the partitions."""
    for k in range(PARTITIONS):
        table = np.random.default_rng(k).standard_normal((PARTITION_ROWS, COLUMNS + 1))
        table[:, -1] += table[:, :-1].sum(axis=1)
        table[:, 0] += tables.SHIFT * (k < tables.SHIFTED_SHARE * PARTITIONS)
        np.save(folder / f"{k}.npy", table)


def fitted(folder: Path, step: int, client) -> tuple[str, harness.Result]:
    import dask
    import dask.array as da

    import steadfit as sf

    loads = [dask.delayed(np.load)(folder / f"{k}.npy") for k in range(0, PARTITIONS, step)]
    table = da.concatenate([da.from_delayed(load, (PARTITION_ROWS, COLUMNS + 1), float) for load in loads])
    start = time.perf_counter()
    coef = sf.fit(table[:, :-1], table[:, -1]).coef
    seconds, peak = time.perf_counter() - start, sum(client.run(harness.peak_memory).values())
    return f"steadfit, {table.nbytes / 1e9:.2f} GB", harness.Result(seconds, coef, peak)


def large_table() -> bool:
    import distributed

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    title = f"{COLUMNS} columns on {WORKERS} workers of {WORKER_BYTES / 1e6:.0f} MB (peaks summed)"
    with (
        tempfile.TemporaryDirectory() as name,
        distributed.LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, memory_limit=WORKER_BYTES, **settings
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        write(Path(name))
        fitted(Path(name), PARTITIONS // 2, client)  # loads the compiled code
        return harness.show(
            title, (fitted(Path(name), step, client) for step in (10, 1)), tables.is_near_the_truth
        )


JOBS = {"dask": large_table}
