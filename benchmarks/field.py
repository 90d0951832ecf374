"""The field records in `../shared/mt/field`, and the measures of a result on them.

`python -m benchmarks.accuracy field` prints these beside aurora's, and the tests hold them to limits.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import recordings

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "mt" / "field"
SITES = {"ST61": "ST63", "ST62": "ST61", "ST63": "ST62"}  # at Stuart Shelf, each with its remote
STORMS = ("HAD_201709", "HAD_201503", "ESK_201709")  # at observatories, with BIRRP's result
HALVES_PERIODS = (20.0, 110.0)  # seconds
DISTANCE_PERIODS = (300.0, 3000.0)
CIRCLE = 1.73  # standard errors in the radius of a 95% circle

Record = dict[str, np.ndarray]  # fs, ex, ey, hx, hy, hz, and the remote's rx and ry


class Estimate(NamedTuple):
    periods: np.ndarray
    z: np.ndarray
    err: np.ndarray


def load(name: str, folder: Path = FOLDER) -> Record:
    own = np.load(folder / f"{name}.npz")
    record = {key: own[key] for key in ("fs", "ex", "ey", "hx", "hy", "hz")}
    if name in STORMS:
        return record | {"rx": own["rx"], "ry": own["ry"]}
    remote = np.load(folder / f"{SITES[name]}.npz")
    return record | {"rx": remote["hx"], "ry": remote["hy"]}


def processed(record: Record, **options) -> Estimate:
    """By steadfit, with any options of `sf.mt.process`."""
    tf = recordings.processed(record, float(record["fs"]), **options)
    return Estimate(tf.periods, tf.impedance, tf.impedance_stderr)


def halves(
    name: str, estimator: Callable[[Record], Estimate] = processed, folder: Path = FOLDER
) -> tuple[float, float]:
    """The median relative difference between the Z of a site's two halves, at the periods that both give;
    and the share of the elements' differences that lie within their 95% limits."""
    record = load(name, folder)
    middle = len(record["ex"]) // 2
    first, second = (
        estimator({key: values if key == "fs" else values[part] for key, values in record.items()})
        for part in (slice(middle), slice(middle, None))
    )
    periods, one, other = np.intersect1d(first.periods, second.periods, return_indices=True)
    one, other = one[_within(periods, HALVES_PERIODS)], other[_within(periods, HALVES_PERIODS)]
    difference, mean = first.z[one] - second.z[other], (first.z[one] + second.z[other]) / 2
    limits = CIRCLE * np.hypot(first.err[one], second.err[other])
    return _median_ratio(difference, mean), float(np.mean(np.abs(difference) < limits))


def distance(name: str, estimator: Callable[[Record], Estimate] = processed, folder: Path = FOLDER) -> float:
    """The median relative distance of a storm's Z from BIRRP's, at BIRRP's periods."""
    published, result = np.load(folder / f"{name}.npz"), estimator(load(name, folder))
    inside = _within(published["ref_periods"], DISTANCE_PERIODS)
    wanted, theirs = np.log(published["ref_periods"][inside]), published["ref_z"][inside]
    order = np.argsort(result.periods)
    ours = [np.interp(wanted, np.log(result.periods[order]), z) for z in result.z[order].reshape(-1, 4).T]
    return _median_ratio(np.transpose(ours).reshape(-1, 2, 2) - theirs, theirs)


def _within(periods: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (periods >= limits[0]) & (periods <= limits[1])


def _median_ratio(above: np.ndarray, below: np.ndarray) -> float:
    """Of Frobenius norms, over the periods."""
    return float(np.median(np.linalg.norm(above, axis=(1, 2)) / np.linalg.norm(below, axis=(1, 2))))
