"""From a station's records to one whitened correlogram per earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import CZT
from scipy.signal.windows import tukey

from processing.arrays import Booleans, Floats
from processing.brief import Brief
from processing.correlation.receiver import Gathers
from processing.correlation.settings import Correlation
from processing.correlation.whitening import FrequencyGrid
from processing.records import Arrival, Checks, Measurements, Record, Rejection, SharedSources, Station

RESOLUTION = 2e-4  # of the zero lag: far below any noise, and it lets a stack file hold 16-bit integers exactly
_TAPER_S = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class StationStacks(Brief):
    """All that an inversion needs of a station. `echoes` is (event, channel, lag), NaN where an event has no R."""

    station: Station
    arrivals: tuple[Arrival, ...]
    rejections: tuple[Rejection, ...]
    notes: tuple[str, ...]
    settings: Correlation
    lag_s: Floats
    echoes: Floats
    shared_sources: SharedSources | None = None
    measurements: Measurements = field(default=Measurements(), kw_only=True)
    checks: Checks = field(default=Checks(), kw_only=True)
    gathers: Gathers | None = field(default=None, kw_only=True)

    @property
    def slowness_s_km(self) -> Floats:
        return np.array([arrival.slowness_s_km for arrival in self.arrivals])

    @property
    def has_radial(self) -> Booleans:
        return np.isfinite(self.echoes[:, 1, 0])


def correlate(records: Sequence[Record], settings: Correlation) -> tuple[Floats, Floats]:
    """The lags, and each record's echoes as (event, channel, lag). The records share one sampling rate."""
    rate_hz, length = records[0].rate_hz, max(len(record.z) for record in records)
    grid = FrequencyGrid.resolving(settings, length / rate_hz + 2 * settings.max_lag_s)
    traces = np.zeros((len(records), 2, length))
    for row, record in zip(traces, records, strict=True):
        taper = tukey(len(record.z), min(1.0, 2 * _TAPER_S * rate_hz / len(record.z)))
        for padded, trace in zip(row, (record.z, record.r), strict=True):
            if trace is not None:
                padded[: len(trace)] = taper * trace / (np.abs(trace).max() or 1.0)
    transform = CZT(length, len(grid.frequency_hz), np.exp(-2j * np.pi * grid.step_hz / rate_hz))
    z, r = np.moveaxis(transform(traces), 1, 0)
    cross = r * z.conj()
    whitened = grid.whiten(np.stack([np.abs(z) ** 2, np.abs(r) ** 2, cross.real, cross.imag], axis=1))

    lag_s = settings.lag_s
    echoes = (whitened.swapaxes(0, 1) @ grid.to_lags(lag_s).swapaxes(1, 2)).swapaxes(0, 1)
    echoes[[record.r is None for record in records], 1:] = np.nan
    return lag_s, RESOLUTION * np.round(echoes / RESOLUTION)


def correct_moveout(
    traces: Floats, lag_s: Floats, new_lag_s: Floats, slowness_s_km: Floats, reference_s_km: float, speed_km_s: float
) -> Floats:
    """Stretch (event, ..., lag) reflections to the times that they would have at the reference slowness."""
    stretch = np.sqrt((1 - (speed_km_s * slowness_s_km) ** 2) / (1 - (speed_km_s * reference_s_km) ** 2))
    return np.stack(
        [
            CubicSpline(lag_s, trace, axis=-1)(np.minimum(factor * new_lag_s, lag_s[-1]))
            for trace, factor in zip(traces, stretch, strict=True)
        ]
    )
