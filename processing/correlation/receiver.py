"""Each earthquake's radial and transverse receiver functions, by iterative deconvolution or a water level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats
from processing.brief import Brief
from processing.records import RECEIVER_TIME_S, Arrival, Measurements, Record

TIME_S = np.arange(-10, 91) / 5  # of the gathers that stacks and results keep: enough for Ps from 150 km
RESOLUTION = 1e-3  # of the vertical's P, as files store them

_LAGS_S = (-5.0, 45.0)  # where iterative deconvolution may put spikes
_TAPER_S = 2.0
_LOW_CUT_HZ = 0.08
_MOST_SPIKES = 200
_LEAST_GAIN = 1e-5  # of the horizontal's power, from one more spike
_BATCH = 100


@dataclass(frozen=True)
class Deconvolver:
    """`gaussian` is the a of the filter exp(-ω²/4a²), and `water_level` a share of the vertical's peak power."""

    method: Literal["iterative", "water-level"] = "iterative"
    gaussian: float = 2.5
    water_level: float = 0.01

    def __call__(self, records: Sequence[Record], time_s: Floats) -> Floats:
        """(record, R or T, time), in units of the vertical's P. T is NaN where a record has none.

        The records have radials, and share one sampling rate.
        """
        batches = [self._batch(records[n : n + _BATCH], time_s) for n in range(0, len(records), _BATCH)]
        return np.concatenate(batches) if batches else np.empty((0, 2, len(time_s)))

    def _batch(self, records: Sequence[Record], time_s: Floats) -> Floats:
        rate_hz = records[0].rate_hz
        rows = [_tapered(record) for record in records]
        size = 1 << int(max(each.shape[1] for each in rows) + rate_hz * np.ptp(_LAGS_S)).bit_length()
        angular = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate_hz)
        spectra, gauss = (
            np.array([np.fft.rfft(each, size) for each in rows]),
            np.exp(-((angular / 2 / self.gaussian) ** 2)),
        )
        # The same filter on both sides of the division changes nothing but the weight of long-period noise.
        spectra *= angular**2 / (angular**2 + (2 * np.pi * _LOW_CUT_HZ) ** 2)
        cross, power = spectra[:, 1:] * spectra[:, :1].conj(), np.abs(spectra) ** 2
        if self.method == "iterative":
            lags = np.arange(round(_LAGS_S[0] * rate_hz), round(_LAGS_S[1] * rate_hz) + 1)
            correlations, own = np.fft.irfft(cross * gauss**2, size), np.fft.irfft(power * gauss**2, size)
            spikes = _spikes(correlations[..., lags], own[:, 0, np.arange(1 - len(lags), len(lags))], own[:, 1:, 0])
            found = spikes @ np.exp(-((self.gaussian * (time_s - lags[:, None] / rate_hz)) ** 2))
        else:
            divisor = np.maximum(power[:, :1], self.water_level * power[:, :1].max(axis=-1, keepdims=True) + 1e-300)
            kept = slice(1, np.count_nonzero(gauss > 1e-4))
            waves = np.exp(1j * angular[kept, None] * time_s)
            peak = (gauss * power[:, :1] / divisor)[..., kept].sum(axis=-1, keepdims=True)
            found = ((gauss * cross / divisor)[..., kept] @ waves).real / (peak + 1e-300)
        found[[record.t is None for record in records], 1] = np.nan
        return found


def _tapered(record: Record) -> Floats:
    assert record.r is not None
    rows = np.array([record.z, record.r, 0 * record.z if record.t is None else record.t])
    rows = rows[:, : max(round((_LAGS_S[1] + 20 - record.start_s) * record.rate_hz), 3)]
    from_end = np.minimum(np.arange(rows.shape[1]), np.arange(rows.shape[1])[::-1])
    return (
        rows
        * np.sin(np.pi / 2 * np.minimum(from_end / (_TAPER_S * record.rate_hz), 1)) ** 2
        / (np.abs(rows[0]).max() or 1)
    )


def _spikes(correlations: Floats, autocorrelations: Floats, powers: Floats) -> Floats:
    """Ligorría and Ammon (1999): add the spike that explains most of what is left, again and again.

    What is left is kept as its correlation with the vertical, from which each spike takes a shifted autocorrelation.
    `correlations` is (record, component, lag), and `autocorrelations` spans twice those lags, about zero.
    """
    records, components, count = correlations.shape
    scale = autocorrelations[:, count - 1, None] + 1e-300
    left = (correlations / scale[..., None]).reshape(-1, count)
    least = np.sqrt(_LEAST_GAIN * powers / scale).ravel()
    shifted = sliding_window_view(autocorrelations / scale, count, axis=-1)
    spikes, rows = np.zeros_like(left), np.arange(len(left))
    for _ in range(_MOST_SPIKES):
        best = np.abs(left).argmax(axis=1)
        heights = left[rows, best] * (np.abs(left[rows, best]) > least)
        if not heights.any():
            break
        spikes[rows, best] += heights
        left -= heights[:, None] * shifted[rows // components, count - 1 - best]
    return spikes.reshape(records, components, count)


@dataclass(frozen=True, eq=False, repr=False)
class Gathers(Brief):
    """A station's receiver functions at `TIME_S`. `traces` is (arrival, R or T, time), and NaN for a missing T."""

    arrivals: tuple[Arrival, ...]
    traces: Floats

    @classmethod
    def of(cls, records: Iterable[Record], deconvolve: Deconvolver = Deconvolver()) -> Self | None:
        """None if no record has a radial and holds P."""
        usable = [record for record in records if record.r is not None and record.start_s < -1 and len(record.z) > 20]
        if not usable:
            return None
        traces = RESOLUTION * np.round(deconvolve(usable, TIME_S).clip(-30, 30) / RESOLUTION)
        return cls(tuple(record.arrival for record in usable), traces)

    @classmethod
    def of_measured(cls, measurements: Measurements) -> Self | None:
        """From other programs' radials of single earthquakes, each scaled to the peak that P has on rock."""
        found = [
            (each.arrival, each.samples)
            for each in measurements.receiver_functions
            if each.arrival and not each.rotated
        ]
        if not found:
            return None
        radials = np.array([np.interp(TIME_S, RECEIVER_TIME_S, np.nan_to_num(samples)) for _, samples in found])
        radials *= 0.4 / (np.abs(radials).max(axis=1, keepdims=True) + 1e-300)
        return cls(tuple(arrival for arrival, _ in found), np.stack([radials, np.nan * radials], axis=1))

    def among(self, arrivals: Iterable[Arrival]) -> Self | None:
        """Those of these arrivals' earthquakes, or None."""
        wanted = {arrival.event for arrival in arrivals}
        kept = [n for n, arrival in enumerate(self.arrivals) if arrival.event in wanted]
        return replace(self, arrivals=tuple(self.arrivals[n] for n in kept), traces=self.traces[kept]) if kept else None

    @property
    def weights(self) -> Floats:
        """Inverse variances of the radials about their median, with a mean of 1."""
        scatter = np.mean((self.traces[:, 0] - np.median(self.traces[:, 0], axis=0)) ** 2, axis=1)
        weights = 1 / (scatter + 0.5 * np.median(scatter) + RESOLUTION**2)
        return weights / weights.mean()
