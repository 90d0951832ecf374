import numpy as np
import pytest

from steadfit.core.data.block import Block
from steadfit.core.data.quantiles import quantile, quantiles
from steadfit.core.data.rows import MemoryRows


@pytest.mark.parametrize("kind", ["smooth", "ties", "sorted"])
def test_are_exact_even_when_the_sample_misleads(kind):
    values = np.random.default_rng(0).standard_normal(100_001)
    values = {"smooth": values, "ties": values.round(), "sorted": np.sort(values)}[kind]
    whole = Block(np.empty((len(values), 0)), values)
    found = quantiles(MemoryRows.cut(whole), whole.take(slice(2000)), lambda block: block.y, [0.25, 0.5, 0.9])
    assert found == pytest.approx(np.quantile(values, [0.25, 0.5, 0.9]), abs=1e-14)


@pytest.mark.parametrize("n", [1, 2, 101, 1000])
def test_of_values_in_memory_are_numpys(n):
    values, shares = np.random.default_rng(n).standard_normal(n), [0, 0.25, 0.3, 0.5, 1]
    assert [quantile(values, share) for share in shares] == pytest.approx(np.quantile(values, shares))
