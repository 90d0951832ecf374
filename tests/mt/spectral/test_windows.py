import numpy as np
import pytest

from steadfit.mt.spectral.windows import WindowFit, greatest_near


@pytest.mark.parametrize("sections", [4, 700])
def test_a_windows_fit_is_least_squares_on_its_known_sections(sections):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((sections, 3, 10)).view(complex)
    known = np.arange(sections) % 9 != 2
    values[~known] = np.nan
    window = np.array([1, 1, 0, 0, 1, 1, 0], bool)
    fit = WindowFit.of(values[..., :4], values[..., 4], known, window)
    for section in range(sections):
        near = [k for k in section - 3 + np.flatnonzero(window) if 0 <= k < sections and known[k]]
        assert fit.counts[section] == len(near)
        if near:
            x, y = values[near, :, :2].reshape(-1, 2), values[near, :, 4].ravel()
            left = np.linalg.lstsq(x, y)[1][0]
            assert fit.noise[section] == pytest.approx(left / len(near), rel=1e-4)
            assert fit.coherence[section] == pytest.approx(1 - left / np.vdot(y, y).real)


def test_the_greatest_of_the_neighbours():
    assert greatest_near(np.array([3, 1, 1, 1, 2, 0]), 1).tolist() == [3, 3, 1, 2, 2, 2]
