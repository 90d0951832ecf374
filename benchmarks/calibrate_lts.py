"""`python -m benchmarks.calibrate_lts` simulates the constants of `steadfit.regression.lts.shrinkage`."""

import itertools

import numpy as np
from scipy import optimize

from steadfit.core import laws
from steadfit.core.block import Block
from steadfit.core.exchange import best_subset
from steadfit.regression import lts, search

SIZES = [(12, 1), (30, 1), (100, 1), (10, 2), (20, 2), (50, 2), (200, 2), (12, 4), (21, 4), (40, 4), (100, 4)]
SIZES += [(300, 4), (15, 6), (25, 6), (60, 6), (200, 6), (30, 11), (60, 11), (200, 11), (60, 21), (200, 21)]
ROWS = 5_000  # simulated for each size


def mean_raw_scale(n: int, p: int, h: int, parts: int) -> float:
    random, scales = np.random.default_rng([n, p, h, parts]), []
    for _ in range(ROWS // n):
        table = random.standard_normal((n, p * parts)).view(float if parts == 1 else complex)
        block = Block(table[:, 1:].copy(), table[:, 0].copy(), intercept=True)
        subsets = search.subsets_of(block, h)
        best, support = best_subset(subsets, subsets.search(300, random), 3)
        scales.append(np.sqrt(np.mean(block.sizes(subsets.coefficients(best))[support] ** 2)))
    return float(np.mean(scales) / np.sqrt(parts * laws.trimmed_variance(h / n, parts)))


def main() -> None:
    for parts in (1, 2):
        cases = [
            (n, p, lts.LTS(coverage=coverage)._h(n, p), parts)
            for (n, p), coverage in itertools.product(SIZES, (0.5, 0.75))
        ]
        found = np.log([mean_raw_scale(*case) for case in cases])

        def misfit(constants, cases=cases, found=found):
            return np.log([lts.shrinkage(*case, constants=constants) for case in cases]) - found

        best = optimize.least_squares(misfit, np.ones(4))
        print(f"parts {parts}: {best.x.round(3).tolist()}; RMS misfit {np.sqrt(np.mean(best.fun**2)):.3f}")


if __name__ == "__main__":
    main()
