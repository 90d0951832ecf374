"""Where a second population begins: the antimode of the sizes of residuals, or of distances.

One population thins out away from its centre, however skewed or heavy its tails. So a range that holds
significantly denser values than the range just inside it belongs to another.
"""

import numpy as np

from steadfit.kernels.valleys import nearest_valley
from steadfit.support.types import Floats, Indices

EDGES = 2.0 * np.concatenate(
    [1.15 ** np.arange(14), 1.15**14 * 1.5 ** np.arange(8), 1e3 * 10.0 ** np.arange(4)]
)

_SIGNIFICANT = 7.0  # the logarithm of a likelihood ratio
_DENSER = 2.0  # a peak over its valley: a lesser ripple is no mode, however many rows show it
_FEWEST = 4


def histogram(sizes: Floats) -> Indices:
    """The counts below the first of the `EDGES`, and up to each further one. The last range has the rest."""
    outer = sizes[sizes >= EDGES[0]]
    counts = np.bincount(np.searchsorted(EDGES[:-1], outer, side="right"), minlength=len(EDGES))
    counts[0] = len(sizes) - len(outer)
    return counts


def antimode(counts: Indices) -> float:
    """The nearest valley that has most of the values inside it, or infinity."""
    return nearest_valley(counts, EDGES, _DENSER, _SIGNIFICANT) if counts[2:].sum() >= _FEWEST else np.inf
