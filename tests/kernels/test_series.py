"""The compiled loops along a series, against NumPy."""

import numpy as np
import pytest

from steadfit.kernels.series import copy_and_count
from steadfit.mt.cleaning.spikes import CHUNK, SCALE_STEP, alarm_limits, alarms_in
from steadfit.mt.prewhiten import convolved


def gappy(n):
    values = np.random.default_rng(n).standard_t(2, n)
    values[[5, n // 2, n - 3]] = np.nan
    return values


@pytest.mark.parametrize("taps", [1, 3, 4, 5, 11])
def test_a_convolution_spreads_a_gap_no_further_than_its_taps(taps):
    series, factors = gappy(2500), np.arange(1.0, taps + 1)
    np.testing.assert_allclose(convolved(series, factors), np.convolve(series, factors, "valid"), atol=1e-10)


def test_the_counts_show_flat_runs_and_rails_in_any_strip():
    source = gappy(5000).clip(-50, 50) * np.linspace(0.01, 1, 5000)
    source[100:130], source[4100:4900:80], source[7] = 0.5, -60.0, -np.inf
    out = np.empty(5000)
    assert copy_and_count(source, out) == (29, 10)
    np.testing.assert_array_equal(out, np.where(np.isinf(source), np.nan, source))


@pytest.mark.parametrize("kind", ["smooth", "ties", "zeros", "long gap", "any size"])
def test_alarms_go_by_the_greatest_of_three_chunks_medians(kind):
    errors = gappy(40 * CHUNK + 17)
    errors = {
        "smooth": errors,
        "ties": errors.round(),
        "zeros": errors * (np.abs(errors) > 0.9),
        "long gap": np.where(np.abs(np.arange(len(errors)) - 3000) < 700, np.nan, errors),
        "any size": errors * 10.0 ** np.random.default_rng(1).uniform(-100, 100, len(errors)),
    }[kind]
    picked = np.sort(np.abs(errors[:-17].reshape(-1, CHUNK)[:, ::SCALE_STEP]))
    medians = picked[:, picked.shape[1] // 2]
    scales = np.array([np.fmax.reduce(medians[max(k - 1, 0) : k + 2]) for k in range(41)])
    limits = alarm_limits(errors)
    np.testing.assert_allclose(limits, np.where(scales > 0, 8 * 1.4826 * scales, np.inf))
    expected = np.flatnonzero(np.abs(errors) > np.repeat(limits, CHUNK)[: len(errors)])
    assert len(expected)
    np.testing.assert_array_equal(alarms_in(errors, limits), expected)
