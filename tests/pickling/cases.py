"""Fits that the releases' own records lack. The tests make them anew, and open those that 0.2 pickled.

`rare-0.2.0.zip` came from the source of that release, and must never be remade with later code:

PYTHONPATH=RELEASE/src python tests/pickling/cases.py
"""

import pickle
import sys
import warnings
import zipfile
from functools import partial
from pathlib import Path

import cloudpickle
import dask
import dask.array as da
import numpy as np

import steadfit as sf

PER_ROW = ("fitted", "residuals", "weights", "residual_weights", "leverage_weights", "leverage", "outliers")
VERSIONS = f"Dask {dask.__version__}, Python {sys.version_info[:2]}"  # a graph opens only under its own


def table(n):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, 2)).round(1)
    mean = np.exp(1 + X @ [0.5, -0.3])
    found = {
        "y": (1 + X @ [2, -1] + 0.3 * rng.normal(size=n)).round(1),
        "binomial": (rng.random(n) < mean / (3 + mean)).astype(float),
        "poisson": rng.poisson(mean).astype(float),
        "gamma": rng.gamma(3, mean / 3).round(2) + 0.01,
        "skewed": (X[:, 0] + rng.lognormal(size=n) + 30 * (rng.random(n) < 0.2)).round(1),
        "w": rng.integers(0, 4, n).astype(float),
        "g": rng.integers(0, n // 5, n),
        "soil": rng.choice(["clay", "loam", "sand"], n),
        "Z": X + rng.normal(size=X.shape).round(1) / 4,
    }
    found["y"][:8] += 9
    found["poisson"][:4] += 80
    X[10:13, 0] += (9, 14, 25)
    return found | {"X": X}


def in_memory(n):
    """Functions that make a fit of n rows, by name."""
    t = table(n)
    X, y, gappy, coded = t["X"], t["y"], t["X"].copy(), t["X"].copy()
    gappy[5::17, 1], coded[3::11, 1] = np.nan, -999
    columns = {
        "x": gappy[:, 0],
        "z": gappy[:, 1],
        "e": t["w"] + 1,
        "day": np.datetime64("2020-01-01") + t["g"],
    }
    columns |= {name: t[name] for name in ("y", "soil", "poisson")}
    methods = ("bi", "ols", "huber", "mallows", "schweppe", "lts", "mm", "cbi")
    cases = {method: partial(sf.fit, gappy, y, method, weights=t["w"]) for method in methods}
    for family in ("binomial", "poisson", "gamma"):
        for method in ("bi", "huber", "ols"):
            cases[f"{family} {method}"] = partial(
                sf.fit, gappy, t[family], method, family=family, offset=t["w"] / 10
            )
    return cases | {
        "rejecting": partial(sf.fit, X, y, sf.BoundedInfluence(far_rows="reject")),
        "groups": partial(sf.fit, gappy, y, groups=t["g"]),
        "offset and hac": partial(sf.fit, gappy, y, offset=t["w"] / 10, errors="hac"),
        "aliased": partial(sf.fit, np.c_[X[:, 0], X], y),
        "instruments": partial(sf.fit, X, y, instruments=t["Z"], intercept=False),
        "complex": partial(sf.fit, X + 1j * t["Z"], y * (1 + 1j)),
        "codes": partial(sf.fit, coded, y),
        "skewed": partial(sf.fit, X, t["skewed"]),
        "trials": partial(sf.fit, X, np.minimum(t["poisson"], 12), family="binomial", trials=12),
        "formula": partial(sf.fit_formula, "y ~ ns(x, df=3) + soil * scale(z) + days(day)", columns),
        "formula offset": partial(sf.fit_formula, "poisson ~ x + offset(log(e))", columns, family="poisson"),
    }


def on_dask(n):
    t = table(n)
    t["X"][5::17, 1], t["X"][3::11, 0] = np.nan, -999
    X, y, counts, w, Z = (da.from_array(t[name], n // 2) for name in ("X", "y", "poisson", "w", "Z"))
    return {
        "bi": partial(sf.fit, X, y, weights=w),
        "bi through zero": partial(sf.fit, X, y, intercept=False),
        "instruments": partial(sf.fit, X, y, instruments=Z),
        "aliased huber": partial(sf.fit, da.concatenate([X, X], axis=1), y, "huber"),
        "mm through zero": partial(sf.fit, X, y, "mm", intercept=False),
        "schweppe": partial(sf.fit, X, y, "schweppe"),
        "poisson": partial(sf.fit, X, counts, family="poisson"),
        "poisson through zero": partial(sf.fit, X, counts, family="poisson", intercept=False),
        "gamma huber": partial(sf.fit, X, counts + 1, "huber", family="gamma", offset=w / 10),
        "few rows": partial(sf.fit, X[:60], y[:60]),
    }


def numbers(fit, step=1):
    """What is worked out from a fit, for one row in `step`."""
    rows = {"x": [0.5, 2], "z": [1, -1], "e": [1, 2], "soil": ["clay", "sand"], "day": ["2021-01-01"] * 2}
    given = fit._source.given
    new = rows if given.description.formula else np.ones((2, given.block.x.shape[1]))
    offset = np.ones(2) if given.block.offset is not None and new is not rows else None
    found = {"stderr": fit.stderr, "r_squared": fit.r_squared, "quantiles": fit.residual_quantiles}
    found["interval"] = fit.predict_interval(new, kind="confidence", offset=offset)
    if hasattr(fit.weights, "compute"):
        per_row = dict(zip(PER_ROW, dask.compute(*(getattr(fit, name) for name in PER_ROW)), strict=True))
    else:
        influence = sf.influence(fit, iterate="never")
        found["deletion"] = influence.without(np.flatnonzero(~fit.dropped)[-2:]).change
        per_row = {"standardised": sf.diagnose(fit).standardised, "change": influence.change}
    return found | {name: values[::step] for name, values in per_row.items()}


def record(path, n):
    with zipfile.ZipFile(path, "w") as archive:
        for place, cases in (("memory", in_memory(n)), ("dask", on_dask(n))):
            for name, make in cases.items():
                fit = make()
                stored = fit, numbers(fit, 10)
                try:
                    content = pickle.dumps(stored, 4)
                except AttributeError:  # a local function
                    content = cloudpickle.dumps(stored, 4)
                    name += ", by cloudpickle"
                archive.writestr(zipfile.ZipInfo(f"{place}/{name}"), content, zipfile.ZIP_LZMA)
        archive.writestr(zipfile.ZipInfo("versions"), VERSIONS)


if __name__ == "__main__":
    from steadfit.core import pieces, problem

    # So that a few rows are sampled and cut into blocks, as many are.
    problem.SAMPLE_ROWS, problem.ROWS_PER_COEFFICIENT = (60, 60), 10
    pieces.BLOCK_ROWS = pieces._FEWEST_ROWS = 128
    warnings.simplefilter("ignore", sf.SteadfitWarning)
    record(Path(__file__).with_name(f"rare-{sf.__version__}.zip"), 200)
