"""Band-passed autocorrelations of the P coda, unwhitened, as the papers make them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, sosfreqz
from scipy.signal.windows import tukey

from processing.arrays import Floats, Integers
from processing.correlation.gather import correct_moveout
from processing.methods.fit import stack_sd
from processing.methods.published.recipe import Autocorrelation
from processing.records import Record

_TAPER = 0.1
_LONGEST_STRETCH = 1.25
LEAST_GAIN = 1e-4  # of the filters: frequencies that pass less are not modelled
_COLOUR_DEGREE = 3  # too stiff to follow an echo
_LEAST_SD = 0.1  # of the median: every event is 1 at zero lag, so the sd there is 0


@dataclass(frozen=True, eq=False)
class Stack:
    """One component's mean over events, and what its records did to the crust's echoes.

    `event_sd` is the scatter of single events, by lag. `fading` is the share of an echo that the window keeps at each
    lag, and `colour` the log of the records' smooth power against the log of frequency. An impulse has neither.
    """

    name: str
    mean: Floats
    event_sd: Floats
    gather: Floats
    arrival_index: Integers
    fading: Floats | None = None
    colour: Polynomial | None = None


def lags(settings: Autocorrelation, rate_hz: float) -> Floats:
    return np.arange(round(settings.max_lag_s * rate_hz) + 1) / rate_hz


def power_gain(settings: Autocorrelation, frequency_hz: Floats, rate_hz: float) -> Floats:
    """What filtering before and after the autocorrelation does to a power spectrum.

    The filter before counts twice, as the spectrum is squared. The one after never shifts phase, or echoes would move.
    """
    sections = butter(settings.filter_order, settings.band_hz, "bandpass", fs=rate_hz, output="sos")
    one_pass = np.abs(sosfreqz(sections, frequency_hz, fs=rate_hz)[1])
    return one_pass ** (6 if settings.zero_phase else 3)


def stack_component(records: Sequence[Record], name: str, settings: Autocorrelation) -> Stack | None:
    """The stack of ZZ or RR, or None if no record has that component."""
    traces = [record.z if name == "ZZ" else record.r for record in records]
    present = {n: trace for n, trace in enumerate(traces) if trace is not None and trace.any()}
    if not present:
        return None
    rate_hz = records[0].rate_hz
    lag_s = lags(settings, rate_hz)
    reach = round(_LONGEST_STRETCH * len(lag_s))
    size = next_fast_len(2 * max(reach, *map(len, present.values())), real=True)
    spectra = np.array([rfft(tukey(len(x), _TAPER) * x / np.abs(x).max(), size) for x in present.values()])
    frequency_hz = rfftfreq(size, 1 / rate_hz)
    power, gain = np.abs(spectra) ** 2, power_gain(settings, frequency_hz, rate_hz)
    echoes = irfft(power * gain, size)[:, :reach]
    gather = correct_moveout(
        echoes / echoes[:, :1],
        np.arange(reach) / rate_hz,
        lag_s,
        np.array([records[n].arrival.slowness_s_km for n in present]),
        settings.reference_slowness_s_km,
        settings.vertical_moveout_km_s if name == "ZZ" else settings.radial_moveout_km_s,
    )
    windows = np.array([rfft(tukey(len(x), _TAPER), size) for x in present.values()])
    overlap = irfft(np.abs(windows) ** 2, size)[:, : len(lag_s)]
    fading, colour = (overlap / overlap[:, :1]).mean(axis=0), _colour(power / echoes[:, :1], frequency_hz, gain)
    return Stack(name, gather.mean(axis=0), _scatter(gather), gather, np.array(list(present)), fading, colour)


def _colour(power: Floats, frequency_hz: Floats, gain: Floats) -> Polynomial:
    """Sources and the mantle leave the records red, so the stack rings at the band's lower corner."""
    passed = gain > LEAST_GAIN
    mean = power[:, passed].mean(axis=0)
    mean = mean / mean.max() + 1e-12
    return Polynomial.fit(np.log(frequency_hz[passed]), np.log(mean), _COLOUR_DEGREE, w=(gain[passed] * mean) ** 0.25)


def _scatter(gather: Floats) -> Floats:
    sd = np.sqrt(len(gather)) * stack_sd(gather, np.ones(len(gather)))
    return np.maximum(sd, _LEAST_SD * np.median(sd) + 1e-6)
