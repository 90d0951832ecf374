"""Record a release in tests/release/VERSION.zip. Run it on that release's source, never on later code:

PYTHONPATH=RELEASE/src:tests python tests/release/record.py
"""

import contextlib
import hashlib
import io
import json
import pickle
import re
import tempfile
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from types import FunctionType

import dask.array as da
import h5py
import numpy as np
from release import observe

import steadfit as sf
from steadfit.mt.readers.archives.mth5 import Stored
from steadfit.mt.readers.common.filters import Gain
from steadfit.regression.fitting import METHODS

ROWS, SAMPLES, RATE, START = 40, 1024, 8, 1_700_000_000
# What pickles by its name, and is no result.
RARE = {"support.errors": "InputError SteadfitWarning ConvergenceWarning", "plots.style": "_Figure"}
SURVEY = """version = 1
name = "Profile"
output = "results"

[defaults]
remote = "auto"
mains = 50

[stations.A]
files = "raw/A.*"
azimuth = { ex = 0, ey = 90 }

[stations.R]
files = ["raw/R.hx", "raw/R.hy"]
remote_only = true
"""


class Pickler(pickle.Pickler):
    """It notes our names, and makes paths relative so that a recording finds its files anywhere."""

    def __init__(self, file, names):
        super().__init__(file, protocol=4)
        self.names = names

    def reducer_override(self, value):
        if isinstance(value, Path):
            return Path, (str(value.relative_to(Path.cwd()) if value.is_absolute() else value),)
        if isinstance(value, type | FunctionType):
            self.names.add(f"{value.__module__}:{value.__qualname__}")
        return NotImplemented


def pickled(value, names):
    Pickler(file := io.BytesIO(), names).dump(value)
    return file.getvalue()


def regressions():
    """From arrays and mappings, so that no pickle holds an object of pandas."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS, 2)).round(2)
    y = (1 + X @ [2, -1] + 0.3 * rng.normal(size=ROWS)).round(2)
    y[:3] += 9
    np.savetxt("table.csv", np.c_[X, y], "%.2f", ",", header="x,z,y", comments="")
    table = {"x": X[:, 0], "z": X[:, 1], "y": y, "soil": np.resize(["clay", "loam", "sand"], ROWS)}
    weights, noise = rng.uniform(1, 2, ROWS), 0.1 * rng.normal(size=X.shape)
    fit, cov = sf.fit(X, y), sf.robust_cov(X)
    influence, views = sf.influence(fit), sf.trimmed_views(X, y)
    found = {f"fit {method}": sf.fit(X, y, method) for method in METHODS} | {
        "fit formula": sf.fit_formula("y ~ bs(x, df=4) + soil + scale(z)", table, weights=weights),
        "fit interaction": sf.fit_formula("y ~ poly(x, 2) + C(soil, ref='sand') * I(2*z)", table, "mm"),
        "fit groups": sf.fit(X, y, groups=np.arange(ROWS) // 2),
        "fit instruments": sf.fit(X, y, instruments=X + noise),
        "fit complex": sf.fit(X + 1j * noise, y + 1j * noise[:, 0]),
        "fit raw lts": sf.fit(X, y, sf.LTS(reweight=False)),
        "fit exact": sf.fit(X, X @ [2, -1]),
        "regressor": sf.sklearn.RobustRegressor().fit(X, y),
        "covariance": cov,
        "covariance mve": sf.robust_cov(X, "mve"),
        "covariance sklearn": sf.sklearn.RobustCovariance().fit(X),
        "influence": influence,
        "deletion": influence.without([0, 5]),
        "weight path": influence.path(5, 3),
        "diagnostics": sf.diagnose(fit),
        "dd": sf.dd(X),
        "views": views,
        "wald": fit.wald(np.eye(3)[1:]),
    }
    found |= {
        "fit hac": sf.fit(X, y, errors="hac"),
        "fit rejecting": sf.fit(X, y, sf.BoundedInfluence(far_rows="reject")),
        "anova": found["fit formula"].anova(),
        "comparison": sf.compare(sf.fit(X[:, :1], y), fit),
    }
    found |= families(X, rng)
    found |= {
        f"model {name}": saved(found[name], name) for name in ("fit formula", "fit complex", "fit poisson")
    }
    details = {
        f"details {name}": found[f"fit {name}"].details for name in ("bi", "lts", "mm", "cbi", "poisson")
    }
    lazy = [da.from_array(np.tile(X, (2000, 1)), (40_000, 2)), da.from_array(np.tile(y, 2000), 40_000)]
    small = [da.from_array(X, (20, 2)), da.from_array(y, 20)]
    return found | details, [sf.fit(*lazy), sf.fit(*lazy, "huber"), sf.fit(*small), sf.fit(*small, "mm")]


def families(X, rng):
    means = np.exp(1 + X @ [0.5, -0.3])
    responses = {
        "binomial": rng.random(ROWS) < means / (3 + means),
        "poisson": rng.poisson(means),
        "gamma": rng.gamma(3, means / 3),
    }
    found = {f"fit {family}": sf.fit(X, y, family=family) for family, y in responses.items()}
    return found | {"classifier": sf.sklearn.RobustClassifier().fit(X, responses["binomial"])}


def saved(fit, name):
    fit.save(path := f"model {name}.json")
    return sf.load(path)


def write_recordings(made):
    Path("raw").mkdir()
    Path("atss").mkdir()
    for station, recording in (("A", made.local), ("R", made.remote)):
        for channel in recording.channels:
            unit = "mV/km" if channel[0] == "e" else "nT"
            header = f"{station} {channel} {RATE} {START} {SAMPLES} {unit}"
            np.savetxt(f"raw/{station}.{channel}", recording[channel], "%.4g", header=header)
            for run, half in enumerate(np.split(recording[channel], 2) if station == "A" else ()):
                path = Path(f"atss/A_R{run}_T{channel.capitalize()}_{RATE}Hz.atss")
                half.astype(np.float16).astype("<f8").tofile(path)
                time = str(np.datetime64(START + run * len(half) // RATE, "s"))
                path.with_suffix(".json").write_text(json.dumps({"datetime": time, "units": unit}))
    with h5py.File("samples.h5", "w") as file:
        file["hx"] = made.local["hx"].astype(np.float16)
    Path("coil.txt").write_text("frequency(Hz) amplitude(mV/nT) phase(deg)\n0.001 2 1\n1 2.5 2\n100 3 3\n")


def recordings():
    made = sf.mt.simulate(SAMPLES, RATE, noise=0.05)
    write_recordings(made)
    text = sf.mt.read(observe.MT_FILES)
    arrays = {name: text[name].astype(np.float32) for name in text.channels}
    ex, ey, hx, hy, _ = text.traces
    stored = replace(hx, samples=Stored(Path("samples.h5").resolve(), "hx", SAMPLES))
    lazy = [ex, ey, replace(stored, response=Gain(2.0)), hy]
    gap = arrays | {
        name: np.where(np.arange(SAMPLES) < 600, np.nan, arrays[name]) for name in ("ex", "ey", "hz")
    }
    swapped = sf.mt.Recording(gap | {"ex": gap["ey"], "ey": gap["ex"]}, RATE, START, station="A")
    tf = sf.mt.process(swapped, sf.mt.read("raw/R.*"), inspect=True)
    assert tf.notes and tf.skipped and tf._inspection, (tf.notes, tf.skipped)
    for suffix in observe.RESULT_FILES:
        tf.write(f"stored{suffix}")
    return {
        "simulation": made,
        "recording arrays": sf.mt.Recording(arrays, RATE, START, station="A", **observe.SETUP),
        "recording text": text.between(START + 1, None),
        "recording mapped": sf.mt.read("atss"),
        "recording hdf5": sf.mt.Recording.from_traces(lazy),
        "transfer function": tf,
        "skipped period": tf.skipped[0],
        "finding": tf.findings[0],
        "phase invariants": tf.phase_invariants,
    }


def write_survey():
    """The pages lose their pictures, a megabyte of them, and the state is given their new hashes."""
    Path("survey.toml").write_text(SURVEY)
    observe.run("mt", "survey", "survey.toml", "--workers", "1")
    for page in Path("results").glob("*.html"):
        before = hashlib.sha256(page.read_bytes()).hexdigest()
        page.write_bytes(re.sub(rb"base64,[A-Za-z0-9+/=]+", b"base64,", page.read_bytes()))
        (state,) = (one for one in Path("results/.steadfit").glob("*.json") if before in one.read_text())
        state.write_text(state.read_text().replace(before, hashlib.sha256(page.read_bytes()).hexdigest()))


def record(archive):
    (found, on_dask), names = regressions(), set()
    found |= recordings()
    files = {f"pickles/{name}": pickled((one, observe.values(one)), names) for name, one in found.items()}
    print("other packages in the pickles:", sorted(name for name in names if not name.startswith("steadfit")))
    for fit in on_dask:  # their graphs belong to one version of Dask, so only our names are kept
        pickled(fit, names)
    names |= {f"steadfit.{module}:{name}" for module, some in RARE.items() for name in some.split()}
    write_survey()
    files |= {str(path): path.read_bytes() for path in sorted(Path().rglob("*")) if path.is_file()}
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, content in files.items():
            assert not any(str(place).encode() in content for place in (Path.cwd(), Path(sf.__file__).parent))
            zipped.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_LZMA)
    kinds = {type(one): name for name, one in reversed(found.items())}
    interface = {
        "names": observe.public_names(),
        "members": {name: observe.members(found[name]) for name in sorted(kinds.values())},
        "commands": observe.commands(),
        **observe.outputs(),
        "pickles": list(found),
        "stored": {name: list(layout.attributes) for name, layout in observe.layouts().items()},
        "pickled names": sorted(name for name in names if name.startswith("steadfit") and "<" not in name),
    }
    archive.with_suffix(".json").write_text(by_lines(interface) + "\n")


def by_lines(value, depth=2):
    """JSON with a line for each name."""
    if not depth or not isinstance(value, dict):
        return json.dumps(value, indent=0 if depth else None)
    return "{\n" + ",\n".join(f"{json.dumps(k)}: {by_lines(v, depth - 1)}" for k, v in value.items()) + "\n}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.SteadfitWarning)
    target = Path(__file__).resolve().with_name(f"{sf.__version__}.zip")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        record(target)
