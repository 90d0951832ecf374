"""`python -m benchmarks.calibrate [lts] [mcd]` simulates the constants of the small-sample corrections."""

import itertools
import sys

import numpy as np
from scipy import optimize

from steadfit.core import distributions
from steadfit.core.data.block import Block
from steadfit.core.solver.exchange import best_subset
from steadfit.core.solver.subsets import covered_rows
from steadfit.covariance.central import CENTRAL
from steadfit.covariance.scatter import Scatter
from steadfit.covariance.starts import scatter_subsets
from steadfit.regression.methods import search

SIZES = [(12, 1), (30, 1), (100, 1), (10, 2), (20, 2), (50, 2), (200, 2), (12, 4), (21, 4), (40, 4), (100, 4)]
SIZES += [(300, 4), (15, 6), (25, 6), (60, 6), (200, 6), (30, 11), (60, 11), (200, 11), (60, 21), (200, 21)]
CASES = [(n, p, covered_rows(n, p, coverage)) for (n, p), coverage in itertools.product(SIZES, (0.5, 0.75))]
ROWS = 5_000  # simulated for each case
STARTS, FINALISTS = 300, 3


def fitted(title: str, losses: list[float]) -> np.ndarray:
    def misfit(constants):
        return np.log([distributions.selection_loss(*case, constants) for case in CASES]) - np.log(losses)

    best = optimize.least_squares(misfit, np.ones(4))
    print(f"{title}: {best.x.round(3).tolist()}; RMS misfit {np.sqrt(np.mean(best.fun**2)):.3f}")
    return best.x


def lts_loss(n: int, p: int, h: int, parts: int) -> float:
    """The mean of the consistent raw scale, once the fitted coefficients are allowed for."""
    random, scales = np.random.default_rng([n, p, h, parts]), []
    for _ in range(ROWS // n):
        table = random.standard_normal((n, p * parts)).view(float if parts == 1 else complex)
        block = Block(table[:, 1:].copy(), table[:, 0].copy(), intercept=True)
        subsets = search.subsets_of(block, h)
        best, support = best_subset(subsets, subsets.search(STARTS, random), FINALISTS)
        scales.append(np.sqrt(np.mean(block.sizes(subsets.coefficients(best))[support] ** 2)))
    return float(
        np.mean(scales) / np.sqrt(parts * distributions.trimmed_variance(h / n, parts) * (1 - p / h))
    )


def mcd_samples(n: int, p: int, h: int) -> list[tuple[np.ndarray, Scatter]]:
    random, samples = np.random.default_rng([n, p, h]), []
    for _ in range(ROWS // n):
        x = random.standard_normal((n, p))
        subsets, _ = scatter_subsets(x, h, random)
        support = best_subset(subsets, subsets.search(STARTS, random), FINALISTS)[1]
        samples.append((x, Scatter.of(x, support).scaled(1 / distributions.trimmed_variance(h / n, p))))
    return samples


def mcd_loss(samples: list[tuple[np.ndarray, Scatter]]) -> float:
    """The mean p-th root of the determinant, as a share of the plain covariance's."""
    n, p = samples[0][0].shape
    logs = [[s.log_determinant, Scatter.of(x, np.ones(n, bool)).log_determinant] for x, s in samples]
    robust, plain = np.exp(np.array(logs) / p).mean(axis=0)
    return float(robust / plain)


def reweighted(x: np.ndarray, raw: Scatter) -> tuple[np.ndarray, Scatter]:
    kept = raw.squares(x) <= distributions.chi2_quantile(CENTRAL, x.shape[1])
    return x, Scatter.of(x, kept).scaled(1 / distributions.trimmed_variance(CENTRAL, x.shape[1]))


def main(wanted: list[str]) -> None:
    if "lts" in wanted:
        for parts, kind in ((1, "real"), (2, "complex")):
            fitted(f"LTS, {kind}", [lts_loss(*case, parts) for case in CASES])
    if "mcd" in wanted:
        samples = [mcd_samples(*case) for case in CASES]
        constants = fitted("MCD, raw", [mcd_loss(some) for some in samples])
        factors = [1 / distributions.selection_loss(*case, constants) for case in CASES]
        again = [
            [reweighted(x, s.scaled(f)) for x, s in some] for some, f in zip(samples, factors, strict=True)
        ]
        fitted("MCD, reweighted", [mcd_loss(some) for some in again])


if __name__ == "__main__":
    main(sys.argv[1:] or ["lts", "mcd"])
