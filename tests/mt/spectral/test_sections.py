import numpy as np
import pytest

from steadfit.mt.spectral import sections
from steadfit.mt.spectral.bands import HOPS, Band
from steadfit.mt.spectral.sections import TIME_BANDWIDTH, band_kernels, slepian

BAND = Band(period=10.0, sample_rate=1.0, level=0, cycles=8.0)
WHITENING = np.convolve([1.0, -0.5, 0.2, 0.1], [1.0, -1.0])


def coefficients(series, kernel, count):
    return sections.coefficients(series[None], sections.by_thirds([kernel]), count)[..., 0]


def test_the_taper_is_scipys():
    from scipy.signal.windows import dpss

    np.testing.assert_allclose(slepian(77), dpss(77, TIME_BANDWIDTH, norm=2, Kmax=1)[0], atol=1e-12)


def test_one_product_equals_filtering_tapering_and_transforming():
    series = np.random.default_rng(0).standard_normal(500)
    kernels, count = band_kernels(BAND, WHITENING), BAND.sections(500)
    white = np.convolve(series, WHITENING, "valid")
    length = HOPS * BAND.hop - len(WHITENING) + 1
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length), kernels.frequencies))
    expected = [(white[i * BAND.hop :][:length] * slepian(length)) @ waves for i in range(count)]
    np.testing.assert_allclose(coefficients(series, kernels.value, count), expected, atol=1e-10)


@pytest.mark.parametrize("ratio", [0.88, 1.0, 1.12])
def test_the_slope_kernel_weighs_a_tone_by_its_place_in_the_band(ratio):
    tone = np.cos(2 * np.pi * ratio / BAND.period * np.arange(200))
    kernels = band_kernels(BAND, WHITENING)
    value, slope = (coefficients(tone, kernel, 1).ravel() for kernel in (kernels.value, kernels.slope))
    assert np.vdot(value, slope) / np.vdot(value, value) == pytest.approx(2 * (ratio**0.5 - 1), abs=0.01)


def test_the_overlap_is_the_correlation_of_neighbouring_cross_spectra():
    kernels = band_kernels(BAND, np.array([1.0, 0, 0, 0, 0]))
    noise = np.random.default_rng(0).standard_normal((2, 400_000))
    first, second = (coefficients(one, kernels.value, BAND.sections(400_000)) for one in noise)
    cross = (first * second.conj()).sum(axis=1)
    assert np.vdot(cross[1:], cross[:-1]) / np.vdot(cross, cross) == pytest.approx(kernels.overlap, abs=0.03)
