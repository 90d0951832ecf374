import numpy as np

from steadfit.core.data.block import Block
from steadfit.core.data.rows import MemoryRows
from steadfit.core.solver.problem import prepare
from steadfit.regression.methods.equations import ellipsoid_of


def test_the_direction_of_far_rows_does_not_depend_on_how_the_columns_are_mixed():
    rng = np.random.default_rng(0)
    X, mixing = rng.standard_normal((300, 4)), rng.standard_normal((4, 4))
    far = np.arange(300) < 60
    X[far] = 3 * X[far] + [4, 2, 0, 0]

    def distances(x):
        problem = prepare(MemoryRows([Block(x, x[:, 0] ** 2, intercept=True)]))
        view = ellipsoid_of(problem, 1.0 * ~far).towards(problem.sample.take(far))
        return view.squared_distances(problem.sample)

    np.testing.assert_allclose(distances(X @ mixing), distances(X), rtol=1e-7)
