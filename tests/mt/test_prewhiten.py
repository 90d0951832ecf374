import numpy as np

from steadfit.mt.prewhiten import whitening_filter

AR = [1.0, -0.9, 0.5, -0.2]


def integrated_autoregression(samples=20_000):
    innovations = np.fft.rfft(np.random.default_rng(0).standard_normal(samples))
    return np.cumsum(np.fft.irfft(innovations / np.fft.rfft(AR, samples)))[None]


def test_the_filter_inverts_a_known_process():
    np.testing.assert_allclose(
        whitening_filter(integrated_autoregression()), np.convolve(AR, [1, -1]), atol=0.1
    )


def test_spikes_gaps_and_an_offset_do_not_mislead_it():
    clean = integrated_autoregression()
    dirty = clean + 5e4
    dirty[0, np.random.default_rng(1).choice(clean.size, 100)] += 1e6
    dirty[0, 3000:4000] = np.nan
    np.testing.assert_allclose(whitening_filter(dirty), whitening_filter(clean), atol=0.1)


def test_with_nothing_to_learn_from_it_is_a_first_difference():
    for series in (np.ones((2, 100)), np.full((2, 100), np.nan), np.ones((2, 3))):
        np.testing.assert_array_equal(np.trim_zeros(whitening_filter(series)), [1, -1])
