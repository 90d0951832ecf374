import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    n = 60
    return pd.DataFrame(
        {
            "y": rng.normal(size=n),
            "a": rng.normal(size=n),
            "b": rng.uniform(1, 5, n),
            "f": np.tile(["p", "q", "r"], n // 3),
            "g": np.repeat(["u", "v"], n // 2),
            "k": np.tile([10, 2, 1, 2, 10], n // 5),
        }
    )
