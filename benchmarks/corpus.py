"""The real tables in `../shared/corpus`: in how many a fit fails. That folder's README defines the trials."""

import importlib.util
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from benchmarks.harness import InR
from steadfit.support.words import aligned

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "corpus"
METHODS = ("bi", "mm")
FAMILIES = ("binomial", "poisson", "gamma")
WORST_LOSS = 1.15  # times that of least absolute deviations

Failures = dict[str, list[str]]  # the names of the tables, by trial

# `values` holds each matrix [y, X] in turn. An aliased column gets 0, and an error gives NaN throughout.
_LMROB = """sprintf("%.17g", unlist(lapply(seq_len(nrow(shapes)), function(k) {
    n <- shapes[k, 1]; p <- shapes[k, 2]; m <- matrix(values[shapes[k, 3] + seq_len(n * p)], n)
    set.seed(1)
    tryCatch({ b <- coef(lmrob(m[, 1] ~ m[, -1], k.max=2000, max.it=500)); replace(b, is.na(b), 0) },
        error=function(e) rep(NaN, p)) })))"""


def scorer(folder: Path) -> ModuleType:
    """The corpus's own `score.py`."""
    spec = importlib.util.spec_from_file_location("corpus_score", folder / "score.py")
    assert spec is not None
    assert spec.loader is not None
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def lmrob(tables: list[np.ndarray]) -> list[np.ndarray] | None:
    """The coefficients for each matrix [y, X], with the intercept first. None without robustbase."""
    starts = np.cumsum([0, *(one.size for one in tables[:-1])])
    with tempfile.TemporaryDirectory() as name:
        np.save(Path(name) / "shapes", np.column_stack([[one.shape for one in tables], starts]).astype(float))
        np.save(Path(name) / "values", np.concatenate([one.T.ravel() for one in tables]))
        result = InR("robustbase lmrob", "robustbase", _LMROB, patience=0).run(Path(name))
    return result and np.split(result.answer, np.cumsum([one.shape[1] for one in tables[:-1]]))


def lmrob_failures(folder: Path, score: ModuleType) -> Failures | None:
    """As `score.failures` for the linear tables, without the trial of stability."""
    index, trials, tables = pd.read_csv(folder / "index.csv"), [], []
    for entry in index[index.file.str.startswith("linear")].itertuples():
        table = pd.read_csv(folder / entry.file)
        original = _matrix(table)
        for seed, kind in enumerate(score.LINEAR_KINDS):
            trials.append((entry, kind, original))
            tables.append(_matrix(score.spoiled(table, kind, seed)))
    if (fits := lmrob(tables)) is None:
        return None
    found: Failures = {kind: [] for kind in ("raised", *score.LINEAR_KINDS)}
    for (entry, kind, original), coef in zip(trials, fits, strict=True):
        if np.isnan(coef).any():
            found["raised"].append(entry.table)
        residuals = original[:, 0] - coef[0] - original[:, 1:] @ coef[1:]
        if not score.trimmed_loss(residuals) < WORST_LOSS * entry.lad_loss:
            found[kind].append(entry.table)
    return found


def show(peers: bool, folder: Path = FOLDER) -> None:
    if not (folder / "score.py").exists():
        print("\nThe corpus of real tables: absent")
        return
    score, files = scorer(folder), pd.read_csv(folder / "index.csv").file
    linear = {f"steadfit {method}": score.failures(folder, "linear", method) for method in METHODS}
    if peers:
        linear["robustbase lmrob"] = lmrob_failures(folder, score)
    for found in filter(None, linear.values()):
        found["all six"] = [name for kind in score.LINEAR_KINDS for name in found[kind]]
    title = f"The corpus: failures among {files.str.startswith('linear').sum()} linear tables"
    _print(title, [*score.LINEAR_KINDS, "all six", "unstable", "raised"], linear)

    families = {
        f"{family}, of {files.str.startswith(family).sum()}": score.failures(folder, family)
        for family in FAMILIES
    }
    trials = list(dict.fromkeys(trial for found in families.values() for trial in found))
    _print("The corpus: failures of the default with a family", trials, families)


def _matrix(table: pd.DataFrame) -> np.ndarray:
    """[y, X], with an indicator for each level of a factor but the first."""
    return np.column_stack([table.y, pd.get_dummies(table.drop(columns="y"), drop_first=True).astype(float)])


def _print(title: str, trials: list[str], columns: dict[str, Failures | None]) -> None:
    def cell(found: Failures | None, trial: str) -> str:
        return "absent" if found is None else str(len(found[trial])) if trial in found else ""

    cells = [["", *columns], *([trial, *(cell(one, trial) for one in columns.values())] for trial in trials)]
    print("", title, *aligned(cells), sep="\n", flush=True)
