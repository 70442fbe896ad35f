"""From S-wave records to sounding traces: Z with the source removed, and stacks of them by slowness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.fft import rfftfreq

from processing.arrays import Floats, Integers
from processing.correlation.bootstrap import quiet_weights
from processing.correlation.deconvolution import Multitaper
from processing.correlation.spectra import at_lags, butterworth_gain, cut_window, fade_ends, padded_size
from processing.methods.vdss.recipe import Binning, Deconvolution
from processing.records import Record
from processing.sphere import KM_PER_DEGREE

_LAG_S = (-30.0, 50.0)
_BEFORE_SP_S = -12.0  # earlier than any conversion in the crust, so only noise is there
_NOISE_WINDOW_S = (-1000.0, -15.0)
_PERIOD_S = 100.0  # of predictions; by then a crust has stopped ringing
_TOP = 1.3  # predictions end at this multiple of the band's upper corner


@dataclass(frozen=True, eq=False)
class Traces:
    """Soundings as (trace, lag), with the direct S positive at lag 0.

    `resolution` is (trace, frequency): the filter through which each trace sees the ground, which its source's
    spectrum and its noise decide. Predictions pass through it too.
    """

    lag_s: Floats
    frequency_hz: Floats
    slowness_s_km: Floats
    weight: Floats
    values: Floats
    resolution: Floats

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def pulses(self) -> Floats:
        """A perfect spike at lag 0, as each trace would show it."""
        return self.resolution @ np.cos(2 * np.pi * np.outer(self.frequency_hz, self.lag_s))

    def direct_part(self, values: Floats) -> Floats:
        """The multiple of its pulse that is nearest to each row."""
        pulses = self.pulses
        return pulses * ((values * pulses).sum(axis=1) / ((pulses**2).sum(axis=1) + 1e-30))[:, None]

    def take(self, index: Integers) -> Self:
        rows = ("slowness_s_km", "weight", "values", "resolution")
        return replace(self, **{name: getattr(self, name)[index] for name in rows})


def pseudo_s_weights(slowness_s_km: float, settings: Deconvolution) -> Floats:
    """The weights of Z and R that give the motion along the pseudo-S axis.

    Upcoming S moves the surface along an axis φ below R, with tan φ = (ηα/ηβ) tan 2j, and upcoming P along one 2j
    from Z. The axes are not at right angles, so motion is resolved along both, and the part on the first holds no P.
    """
    speeds_km_s = np.array([settings.surface_vp_km_s, settings.surface_vs_km_s])
    eta_p, eta_s = np.sqrt(speeds_km_s**-2 - slowness_s_km**2)
    twice_j = 2 * np.arcsin(slowness_s_km * settings.surface_vs_km_s)
    phi = np.arctan(eta_p / eta_s * np.tan(twice_j))
    return np.array([-np.sin(twice_j), np.cos(twice_j)]) / np.cos(twice_j - phi)


def deconvolve(records: Sequence[Record], settings: Deconvolution) -> Traces:
    """The records share one sampling rate, and each has R."""
    rate_hz = records[0].rate_hz
    lag_s = np.arange(round(_LAG_S[0] * rate_hz), round(_LAG_S[1] * rate_hz) + 1) / rate_hz
    size = padded_size(max(len(record.z) for record in records), len(lag_s))
    fine_hz = rfftfreq(size, 1 / rate_hz)
    coarse_hz = np.arange(1, round(_TOP * settings.band_hz[1] * _PERIOD_S) + 1) / _PERIOD_S
    gain = butterworth_gain(fine_hz, settings.band_hz) * np.clip(8 * (1 - fine_hz / coarse_hz[-1]), 0, 1)
    multitaper = Multitaper(round(settings.taper_s * rate_hz), settings.overlap, settings.tapers)
    values, resolution = [], []
    for record in records:
        filtered = _band_passed(record, settings, size)
        motion = cut_window(filtered, settings.window_s)
        source = pseudo_s_weights(record.arrival.slowness_s_km, settings) @ motion
        noise = cut_window(filtered, _NOISE_WINDOW_S)[0]
        quotient = multitaper.divide(-motion[0], source, noise, size, settings.water_level)
        pulse = gain * quotient.resolution
        height = 2 * pulse.sum() / size or 1.0
        values.append(at_lags(gain * quotient.spectrum, rate_hz, lag_s) / height)
        # Averaging over each coarse step keeps a narrow hole in the source's spectrum from being missed or magnified.
        edges_hz = np.append(coarse_hz, coarse_hz[-1] + 1 / _PERIOD_S) - 0.5 / _PERIOD_S
        resolution.append(np.diff(np.interp(edges_hz, fine_hz + fine_hz[1] / 2, np.cumsum(pulse))) * 2 / size / height)
    traces = np.array(values)
    slowness_s_km = np.array([record.arrival.slowness_s_km for record in records])
    weight = quiet_weights(traces[:, lag_s < _BEFORE_SP_S])
    return Traces(lag_s, coarse_hz, slowness_s_km, weight, traces, np.array(resolution))


def stack_by_slowness(traces: Traces, settings: Binning) -> tuple[Traces, Integers]:
    """Bins that overlap by half, and the number of traces in each.

    Bins with too few traces are dropped, unless that would drop most of the traces.
    """
    half_steps = np.floor(2 * traces.slowness_s_km * KM_PER_DEGREE / settings.width_s_deg)
    starts = np.unique([half_steps - 1, half_steps])[:, None]
    members = (half_steps == starts) | (half_steps == starts + 1)
    members = members[np.append(True, (members[1:] != members[:-1]).any(axis=1))]
    full = members[members.sum(axis=1) >= settings.min_traces]
    if full.any(axis=0).mean() > 0.5:
        members = full
    weight = members * traces.weight
    share = weight / weight.sum(axis=1, keepdims=True)
    stacks = replace(
        traces,
        slowness_s_km=share @ traces.slowness_s_km,
        weight=(weight / np.maximum(members.sum(axis=0), 1)).sum(axis=1),
        values=share @ traces.values,
        resolution=share @ traces.resolution,
    )
    return stacks, members.sum(axis=1)


def _band_passed(record: Record, settings: Deconvolution, size: int) -> Record:
    gain = butterworth_gain(rfftfreq(size, 1 / record.rate_hz), settings.band_hz)
    motion = fade_ends(np.array([record.z, record.r]), 2 * record.rate_hz)
    z, r = np.fft.irfft(np.fft.rfft(motion, size) * gain)[:, : motion.shape[1]]
    return replace(record, z=z, r=r)
