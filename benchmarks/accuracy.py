"""`python -m benchmarks.accuracy [SECTION...]` prints the named tables of accuracy, or all of them."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import steadfit as sf
from benchmarks import corpus, families, joint_tests, real_tables, soundings
from benchmarks.harness import InR
from steadfit.support.words import aligned

METHODS = ("bi", "mm", "lts", "cbi", "schweppe", "huber")
RIGHT = 0.3  # the largest error of a slope of 1
# (rows, columns, tables), and for breakdown the share of bad rows and their kind.
CLEAN = [(50, 3, 400), (1000, 5, 200)]
BAD = {
    "y + 10, 30%": (200, 5, 20, 0.3, "response"),
    "x + 10, 20%": (1000, 5, 20, 0.2, "shifted"),
    "the same, p = 20": (1000, 20, 20, 0.2, "shifted"),
    "x + 10, 40%": (1000, 5, 20, 0.4, "shifted"),
    "tight cluster, 35%": (400, 5, 20, 0.35, "tight"),
}

_EACH = """c(sapply(seq_len(nrow(X) / n), function(k) {{
    rows <- (k - 1) * n + seq_len(n); x <- X[rows, ]; v <- y[rows]; {} }}))"""
_R_FITS = {
    "robustbase lmrob": """f <- lmrob(v ~ x)
        c(coef(f), if (is.matrix(f$cov)) sqrt(diag(f$cov)) else rep(0, ncol(x) + 1))""",
    "robustbase ltsReg": "c(coef(summary(ltsReg(x, v, mcd=FALSE)))[, 1:2])",
}


def tables(
    n: int, columns: int, count: int, share: float = 0.0, kind: str = ""
) -> tuple[np.ndarray, np.ndarray]:
    random, bad = np.random.default_rng(0), slice(int(share * n))
    X = random.standard_normal((count, n, columns))
    y = 1 + X.sum(axis=2) + random.standard_normal((count, n))
    if kind == "response":
        y[:, bad] += 10
    elif kind == "shifted":
        X[:, bad, 0] += 10
    elif kind == "tight":
        X[:, bad], y[:, bad] = 8 + 0.3 * X[:, bad], -5 + 0.1 * y[:, bad]
    return X, y


def all_fits(X: np.ndarray, y: np.ndarray, peers: bool) -> dict[str, np.ndarray | None]:
    """For each contestant, (tables, 2, p): the coefficients and the half-widths of their 95% intervals."""
    count, n, columns = X.shape
    found: dict[str, np.ndarray | None] = {}
    for method in ("ols", *METHODS):
        fits = [sf.fit(*table, method) for table in zip(X, y, strict=True)]
        found[f"steadfit {method}"] = np.array([(fit.coef, fit.conf_int()[:, 1] - fit.coef) for fit in fits])
    if not peers:
        return found
    import statsmodels.api as sm

    fits = [sm.RLM(b, sm.add_constant(a)).fit() for a, b in zip(X, y, strict=True)]
    found["statsmodels RLM"] = np.array([(fit.params, fit.conf_int()[:, 1] - fit.params) for fit in fits])
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"X": X.reshape(-1, columns), "y": y.ravel(), "n": np.array([n], float)}.items():
            np.save(Path(folder) / name, values)
        for name, code in _R_FITS.items():
            result = InR(name, "robustbase", _EACH.format(code), patience=0).run(Path(folder))
            factors = np.array([[1], [stats.t.ppf(0.975, n - columns - 1)]])
            found[name] = result and result.answer.reshape(count, 2, -1) * factors
    return found


def show(title: str, columns: dict[str, dict[str, str]]) -> None:
    names = list(next(iter(columns.values())))
    cells = [["", *columns], *([name, *(column[name] for column in columns.values())] for name in names)]
    print("", title, *aligned(cells), sep="\n", flush=True)


def cells(found: dict, figure) -> dict[str, str]:
    return {name: "absent" if fits is None else figure(fits) for name, fits in found.items()}


def regression(peers: bool) -> None:
    clean = {}
    for case in CLEAN:
        found = all_fits(*tables(*case), peers)
        least = np.mean((found["steadfit ols"][:, 0] - 1) ** 2)
        clean[f"efficiency, n = {case[0]:,}"] = cells(
            found, lambda f, least=least: f"{least / np.mean((f[:, 0] - 1) ** 2):.0%}"
        )
        clean[f"coverage, n = {case[0]:,}"] = cells(
            found, lambda f: f"{np.mean(np.abs(f[:, 0] - 1) < f[:, 1]):.1%}"
        )
    show("Clean Gaussian data: efficiency beside least squares, and coverage of 95% intervals", clean)

    def right(fits: np.ndarray) -> str:
        return str(np.sum(np.abs(fits[:, 0] - 1).max(axis=1) < RIGHT))

    breakdown = {title: cells(all_fits(*tables(*case), peers), right) for title, case in BAD.items()}
    show(f"Breakdown: tables of 20 in which every coefficient is within {RIGHT} of the truth", breakdown)


def scatter(peers: bool) -> None:
    samples = np.random.default_rng(0).standard_normal((20, 400, 5))
    samples[:, :160] += 10
    centres = {"steadfit mcd": [sf.robust_cov(X).location for X in samples]}
    if peers:
        from sklearn.covariance import MinCovDet

        centres["scikit-learn MinCovDet"] = [MinCovDet(random_state=0).fit(X).location_ for X in samples]
    right = cells(centres, lambda found: str(np.sum(np.abs(found).max(axis=1) < RIGHT)))
    show("Robust centre, with 40% of 400 x 5 rows far off", {"right, of 20": right})


SECTIONS = {
    "tables": lambda peers, samples: (regression(peers), scatter(peers)),
    "real": lambda peers, samples: real_tables.show(peers),
    "families": lambda peers, samples: families.show(peers),
    "corpus": lambda peers, samples: corpus.show(peers),
    "tests": lambda peers, samples: joint_tests.show(),
    "mt": soundings.classic,
    "disturbances": soundings.disturbed,
    "field": lambda peers, samples: soundings.in_the_field(peers),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--no-peers", action="store_true", help="run steadfit alone")
    parser.add_argument("--samples", type=int, default=2**19, help="of a simulated MT record (%(default)s)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if arguments.samples < soundings.FEWEST_SAMPLES:
        parser.error(f"--samples must be at least {soundings.FEWEST_SAMPLES}")
    warnings.simplefilter("ignore")
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](not arguments.no_peers, arguments.samples)


if __name__ == "__main__":
    main()
