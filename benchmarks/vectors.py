"""Whether the compiler vectorises the hot loops: their instructions that work on several numbers."""

import platform
import re

import numpy as np

_PACKED = {"x86_64": r"\bv?(?:f\w+|add|sub|mul|div|sqrt|max|min)pd\b", "aarch64": r"\bf\w+\s+v\d+\.2d"}
_ALIASES = {"AMD64": "x86_64", "arm64": "aarch64"}


def vectorised() -> bool:
    import numba

    from steadfit.kernels import subsets, tiles, weights

    tile, row = tiles.new_tile.py_func(3), np.ones(tiles.TILE)
    calls = {
        tiles.combine: (tile, 8, row[:3], row),
        tiles.project: (tile, 8, np.eye(3), tile, row),
        tiles.add_products: (tile, 8, np.eye(3)),
        weights.weigh: (weights.THOMSON, row, row, 8),
        subsets._trim: (row, 4, 1.0, row),
        subsets._bisquare_spread: (row, 4.0, 1.0, row),
    }
    pattern = _PACKED.get(_ALIASES.get(platform.machine(), platform.machine()))
    if pattern is None:
        print(f"\nVector instructions are not counted on {platform.machine()}")
        return True
    print("\nPacked arithmetic instructions in each hot loop")
    counts = []
    for function, arguments in calls.items():
        signature = tuple(map(numba.typeof, arguments))
        function.compile(signature)
        counts.append(len(re.findall(pattern, function.inspect_asm(signature))))
        print(f"{function.__name__:28}{counts[-1]:9}")
    return all(counts)


JOBS = {"vectors": vectorised}
