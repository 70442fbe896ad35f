import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, hilbert, sosfreqz
from scipy.signal.windows import dpss

from processing.correlation.deconvolution import Multitaper, water_level
from processing.correlation.spectra import at_lags, butterworth_gain, envelope

MULTITAPER = Multitaper(40, 0.75, 3)


def wavelet(seed):
    return np.pad(np.random.default_rng(seed).normal(size=40), (130, 170))


def test_multitaper_spectra_are_the_sum_over_sliding_windows():
    samples = np.random.default_rng(0).normal(size=200)
    expected = sum(
        np.fft.rfft(dpss(40, 2.5, 3) * samples[first : first + 40], 512)
        * np.exp(-2j * np.pi * np.arange(257) * first / 512)
        for first in range(0, 161, 10)
    )
    np.testing.assert_allclose(MULTITAPER.spectra(samples, 512), expected, atol=1e-9)


@given(st.integers(0, 1000), st.integers(-60, 100), st.sampled_from([-0.7, 0.4]))
def test_an_echo_keeps_its_lag_and_size_well_beyond_the_taper(seed, lag, size):
    source = wavelet(seed)
    response, lags = size * np.roll(source, lag), np.arange(-100, 140)
    for quotient in (
        MULTITAPER.divide(response, source, np.zeros(0), 1024, 1e-4),
        water_level(np.fft.rfft(response, 1024), np.fft.rfft(source, 1024), 1e-4),
    ):
        trace = at_lags(quotient.spectrum, 1, lags)
        assert lags[np.abs(trace).argmax()] == lag
        assert trace[lags == lag][0] == pytest.approx(size, rel=0.15)


def test_noise_damps_and_silence_divides_safely():
    source, noise = wavelet(1), np.random.default_rng(2).normal(size=200)
    quiet, loud = (MULTITAPER.divide(source, source, each * noise, 1024, 1e-4).resolution for each in (0, 1))
    assert quiet.mean() > 0.95 > 0.3 > loud.mean()
    assert not MULTITAPER.divide(0 * source, 0 * source, 0 * noise, 1024, 1e-4).spectrum.any()


def test_the_gain_and_the_envelope_match_scipy():
    frequency_hz = np.linspace(0, 2, 50)
    _, response = sosfreqz(butter(2, (0.05, 0.5), "band", fs=1000, output="sos"), frequency_hz, fs=1000)
    np.testing.assert_allclose(butterworth_gain(frequency_hz, (0.05, 0.5)), np.abs(response) ** 2, atol=1e-4)
    np.testing.assert_allclose(envelope(wavelet(3)), np.abs(hilbert(wavelet(3), 680))[:340], atol=0.02)
