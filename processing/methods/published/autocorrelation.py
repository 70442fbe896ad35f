"""Band-passed autocorrelations of the P coda, unwhitened, as the papers make them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, sosfreqz
from scipy.signal.windows import tukey

from processing.arrays import Floats, Integers
from processing.correlation.gather import correct_moveout
from processing.methods.fit import stack_sd
from processing.methods.published.settings import Autocorrelation
from processing.records import Record

_TAPER = 0.1
_LONGEST_STRETCH = 1.25
_LEAST_SD = 0.1  # of the median: every event is 1 at zero lag, so the sd there is 0


@dataclass(frozen=True, eq=False)
class Stack:
    """One component's mean over events. `event_sd` is the scatter of single events, by lag."""

    name: str
    mean: Floats
    event_sd: Floats
    gather: Floats
    arrival_index: Integers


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
    echoes = irfft(np.abs(spectra) ** 2 * power_gain(settings, rfftfreq(size, 1 / rate_hz), rate_hz), size)[:, :reach]
    gather = correct_moveout(
        echoes / echoes[:, :1],
        np.arange(reach) / rate_hz,
        lag_s,
        np.array([records[n].arrival.slowness_s_km for n in present]),
        settings.reference_slowness_s_km,
        settings.vertical_moveout_km_s if name == "ZZ" else settings.radial_moveout_km_s,
    )
    return Stack(name, gather.mean(axis=0), _scatter(gather), gather, np.array(list(present)))


def _scatter(gather: Floats) -> Floats:
    sd = np.sqrt(len(gather)) * stack_sd(gather, np.ones(len(gather)))
    return np.maximum(sd, _LEAST_SD * np.median(sd) + 1e-6)
