"""The search of a histogram for a valley with a peak beyond it."""

import math

import numpy as np
from numpy.typing import NDArray

from steadfit.kernels.compiling import kernel
from steadfit.kernels.tiles import Floats


@kernel("ints in1 float float")
def nearest_valley(counts: NDArray[np.int64], edges: Floats, denser: float, significant: float) -> float:
    """The upper edge of its emptiest bin, or infinity. `counts` are of the values up to each of the `edges`.

    Any three edges bound a valley and a peak. The peak must be so many times `denser`, with a log likelihood
    ratio that is `significant`. The clearest pair is taken, and the search goes on inside it.
    """
    below, total = np.zeros(len(counts)), 0.0
    for k in range(len(counts)):
        total += counts[k]
        below[k] = total
    found, last = math.inf, len(edges) - 1
    while True:
        clearest, first, end = significant, 0, 0
        for a in range(last + 1):
            for b in range(a + 1, last + 1 if 2 * below[a] > total else 0):
                for c in range(b + 1, last + 1):
                    valley, peak = below[b] - below[a], below[c] - below[b]
                    widths = (edges[c] - edges[b]) / (edges[b] - edges[a])
                    if peak > denser * widths * valley:
                        expected = (valley + peak) / (1 + widths)
                        evidence = peak * math.log(peak / (valley + peak - expected))
                        evidence += valley * math.log(valley / expected) if valley else 0.0
                        if evidence > clearest:
                            clearest, first, end = evidence, a, b
        if not end:
            return found
        least = math.inf
        for k in range(first + 1, end + 1):
            density = counts[k] / (edges[k] - edges[k - 1])
            if density <= least:
                least, last = density, k
        found = edges[last]
