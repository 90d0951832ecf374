"""The size and the power of Wald tests with few clusters, and with HAC errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal, special, stats

import steadfit as sf
from steadfit.support.words import aligned

TABLES = 200
LEVEL = 0.05
IDEAL_POWER = 0.99  # of a test that knows the covariance of the least-squares coefficients

_BURN_IN = 50


@dataclass(frozen=True)
class Case:
    """Every column of X has no effect, and all are tested together."""

    X: np.ndarray
    response: Callable[[np.random.Generator], np.ndarray]
    choices: tuple[dict[str, Any], ...]


def levels(codes: np.ndarray) -> np.ndarray:
    return np.eye(codes.max() + 1)[codes, 1:]


def clustered(count: int, q: int, kind: str, *, unequal: bool = False) -> Case:
    """Half of the errors' variance is shared within a cluster. Unequal clusters have 2 to 44 rows."""
    random = np.random.default_rng(1)
    sizes = (10 * np.exp(np.linspace(-1.5, 1.5, count))).astype(int) if unequal else max(8, q + 1)
    groups = np.repeat(np.arange(count), sizes)
    X = {
        "within": random.normal(size=(len(groups), q)),
        "between": random.normal(size=(count, q))[groups],
        "years": levels(np.arange(len(groups)) % (q + 1)),
        "arms": levels(groups % (q + 1)),
    }[kind]

    def response(random: np.random.Generator) -> np.ndarray:
        return random.normal(size=count)[groups] + random.normal(size=len(groups))

    choices = {"groups": groups}, {"groups": groups, "errors": "sandwich"}
    return Case(X, response, choices if unequal else choices[:1])  # in equal clusters they test alike


def series(n: int, q: int, kind: str, correlation: float, count: int = 1) -> Case:
    """`count` series of n rows. The errors are AR(1), and so are random predictors."""

    def process(random: np.random.Generator) -> np.ndarray:
        noise = random.normal(size=(count, n + _BURN_IN))
        return signal.lfilter([1], [1, -correlation], noise)[:, _BURN_IN:].ravel()

    random, time = np.random.default_rng(1), np.tile(np.arange(n), count)
    X = {
        "random": np.column_stack([process(random) for _ in range(q)]),
        "months": levels(time % (q + 1)),
        "trend": np.polynomial.legendre.legvander(2 * time / n - 1, q)[:, 1:],
    }[kind]
    groups = np.repeat(np.arange(count), n) if count > 1 else None
    return Case(X, process, ({"errors": "hac", "time": time, "groups": groups},))


CASES = {
    "10 unequal clusters, 1 slope between": lambda: clustered(10, 1, "between", unequal=True),
    "10 clusters, 5 slopes within": lambda: clustered(10, 5, "within"),
    "25 clusters, 12 year effects": lambda: clustered(25, 12, "years"),
    "25 unequal clusters, 8 slopes between": lambda: clustered(25, 8, "between", unequal=True),
    "50 clusters in 11 arms": lambda: clustered(50, 10, "arms"),
    "100 clusters, 20 slopes between": lambda: clustered(100, 20, "between"),
    "60 rows, a trend, AR 0.6": lambda: series(60, 1, "trend", 0.6),
    "120 rows, month effects": lambda: series(120, 11, "months", 0),
    "120 rows, 10 slopes, AR 0.6": lambda: series(120, 10, "random", 0.6),
    "1,000 rows, month effects, AR 0.6": lambda: series(1000, 11, "months", 0.6),
    "10 series of 30 rows, 5 slopes, AR 0.6": lambda: series(30, 5, "random", 0.6, 10),
}


def rates(case: Case, method: str, choice: dict[str, Any], tables: int = TABLES) -> tuple[float, float]:
    """The size and the power. The fits are equivariant, so an effect is added to their coefficients."""
    q, found = case.X.shape[1], []
    responses = np.array([case.response(np.random.default_rng([k, *case.X.shape])) for k in range(tables)])
    slopes = responses @ np.linalg.pinv(case.X - case.X.mean(axis=0)).T
    cov = np.atleast_2d(np.cov(slopes.T)) * (tables - 1) / (tables - q - 2)
    needed = special.chndtrinc(stats.chi2.isf(LEVEL, q), q, 1 - IDEAL_POWER)
    effect = np.linalg.cholesky(cov) @ np.full(q, np.sqrt(needed / q))
    for y in responses:
        fit = sf.fit(case.X, y, method, **choice)
        try:
            test = fit.wald(np.eye(q + 1)[1:])
        except sf.InputError:
            continue
        null, shifted = (
            b @ np.linalg.solve(fit.cov[1:, 1:], b) for b in (fit.coef[1:], fit.coef[1:] + effect)
        )
        found.append([test.pvalue, special.fdtrc(*test.dof, test.statistic * shifted / null)])
    size, power = np.sum(np.reshape(found, (-1, 2)) < LEVEL, axis=0) / tables
    return float(size), float(power)


def show() -> None:
    cells = [["", "errors", "size, bi", "size, ols", "power, bi", "power, ols"]]
    for title, make in CASES.items():
        case = make()
        for choice in case.choices:
            found = np.transpose([rates(case, method, choice) for method in ("bi", "ols")])
            sizes, powers = [f"{one:.1%}" for one in found[0]], [f"{one:.0%}" for one in found[1]]
            cells.append([title, choice.get("errors", "jackknife"), *sizes, *powers])
    print("", f"Wald tests at the {LEVEL:.0%} level, on {TABLES} tables", *aligned(cells), sep="\n")
