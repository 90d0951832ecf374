"""The jobs on MT recordings. All but one are timed as a whole process: imports, reading and writing too.

`python -m benchmarks.recordings IN OUT THREADS` is steadfit's entry. IN is an .npz, or a folder of .npy.
"""

import os
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

CHANNELS = {"ex": "ex", "ey": "ey", "hx": "hx", "hy": "hy", "hz": "hz"}
REMOTE = {"hx": "rx", "hy": "ry"}
RATE = 8.0
JUDGED = (0.5, 200.0)  # seconds
RIGHT = 0.025

ROOT = Path(__file__).resolve().parents[1]
PEERS = ROOT.parent / "shared" / "peers"
PEER_PYTHON = Path(os.environ.get("PEER_PYTHON", ROOT / ".venv-peers" / "bin" / "python"))


def simulated(samples: int, **disturbances) -> dict[str, np.ndarray]:
    import steadfit as sf

    pair = sf.mt.simulate(samples, RATE, **disturbances)
    local = {key: pair.local[name] for name, key in CHANNELS.items()}
    return local | {key: pair.remote[name] for name, key in REMOTE.items()}


def has_peers() -> bool:
    return PEER_PYTHON.exists() and PEERS.is_dir()


def commands(folder: Path, levels: int) -> dict[str, list | None]:
    """From `in.npz` to `out.npz`. razorback takes its periods from steadfit, which therefore runs first."""
    data, out = folder / "in.npz", folder / "out.npz"
    ours = [sys.executable, "-m", "benchmarks.recordings", data, out]
    present = has_peers()
    aurora = [PEER_PYTHON, PEERS / "run_aurora.py", data, out, levels]
    razorback = [PEER_PYTHON, PEERS / "run_razorback.py", data, out, folder / "periods.npz", "bi"]
    return {
        "steadfit, all threads": [*ours, 0],
        "steadfit, one thread": [*ours, 1],
        "aurora": aurora if present else None,
        "razorback": razorback if present else None,
    }


def scores(periods: np.ndarray, z: np.ndarray, err: np.ndarray) -> tuple[float, float, float]:
    """The RMS relative errors of Zxy and Zyx and of their resistivities, and the share of elements whose
    95% circle holds the truth."""
    from steadfit.mt.synthetic.earth import Earth

    inside = (periods >= JUDGED[0]) & (periods <= JUDGED[1])
    truth = Earth().impedance(periods[inside])
    ratios = (z[inside] / truth)[:, [0, 1], [1, 0]]
    errors = (np.sqrt(np.nanmean(np.abs(one - 1) ** 2)) for one in (ratios, np.abs(ratios) ** 2))
    return *map(float, errors), float(np.mean(np.abs(z[inside] - truth) < 1.73 * err[inside]))


def judged(path: Path) -> tuple[float, float, float]:
    result = np.load(path)
    return scores(result["periods"], result["z"], result["err"])


def contest(folder: Path, data: dict[str, np.ndarray], levels: int):
    """Each contestant's name, and its result or None. A result's answer is what `judged` gives."""
    from benchmarks import harness

    np.savez(folder / "in.npz", fs=RATE, **data)
    for name, command in commands(folder, levels).items():
        result = command and harness.program(command, ROOT, lambda: judged(folder / "out.npz"), repeats=3)
        if name == "steadfit, all threads":
            np.savez(folder / "periods.npz", periods=np.load(folder / "out.npz")["periods"])
        yield name, result


def beside_peers() -> bool:
    from benchmarks import harness

    with tempfile.TemporaryDirectory() as name:
        results = contest(Path(name), simulated(2**22), levels=7)
        title = "MT with remote and tipper, 2^22 samples a channel, whole process"
        return harness.show(title, results, lambda answer: answer[0] < RIGHT)


def in_one_process() -> bool:
    """Without the imports and the reading."""
    from benchmarks import harness

    contestants = [
        harness.InPython(f"steadfit, {words}", partial(error_of, threads), warm_up=2**15, patience=12.0)
        for words, threads in (("all threads", None), ("one thread", 1))
    ]
    title = "The same MT job inside one process"
    return harness.run(
        harness.Job(title, partial(simulated, 2**22), lambda error: error < RIGHT, contestants)
    )


def error_of(threads: int | None, data: Mapping[str, np.ndarray]) -> float:
    tf = processed(data, threads=threads)
    return scores(tf.periods, tf.impedance, tf.impedance_stderr)[0]


def processed(data: Mapping[str, np.ndarray], rate: float = RATE, **options):
    import steadfit as sf

    local, remote = (
        sf.mt.Recording({name: data[key] for name, key in keys.items()}, rate) for keys in (CHANNELS, REMOTE)
    )
    return sf.mt.process(local, remote, **options)


def long_record() -> bool:
    """One simulation, which is periodic, is repeated to fill the record."""
    from benchmarks import harness

    def run(samples: int, folder: Path):
        for key, values in period.items():
            with (folder / f"{key}.npy").open("wb") as file:
                np.lib.format.write_array_header_1_0(
                    file, {"descr": "<f4", "fortran_order": False, "shape": (samples,)}
                )
                for first in range(0, samples, len(values)):
                    values[: samples - first].astype("<f4").tofile(file)
        command = [sys.executable, "-m", "benchmarks.recordings", folder, folder / "out.npz", 0]
        return f"steadfit, {samples:,}", harness.program(
            command, ROOT, lambda: judged(folder / "out.npz"), repeats=1
        )

    period = simulated(2**22)
    with tempfile.TemporaryDirectory() as name:
        results = (run(samples, Path(name)) for samples in (2**27 // 10, 2**27))
        return harness.show(
            "MT from disk, 7 channels of so many samples", results, lambda answer: answer[0] < RIGHT
        )


def main(source: Path, out: Path, threads: int) -> None:
    data = (
        {path.stem: np.load(path, mmap_mode="r") for path in source.glob("*.npy")}
        if source.is_dir()
        else np.load(source)
    )
    tf = processed(data, threads=threads or None)
    np.savez(out, periods=tf.periods, z=tf.impedance, err=tf.impedance_stderr)


JOBS = {"mt": beside_peers, "mt-threads": in_one_process, "mt-long": long_record}

if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
