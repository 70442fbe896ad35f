"""Synthetic records of a known crust with nothing to hide it, for tests of physics."""

from datetime import UTC, datetime, timedelta

import numpy as np

from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.records import Arrival, Event, Record, Station, StationRecords

CRUST = LayeredModel([15, 18, 0], [6.1, 6.7, 8.1], [3.5, 3.8, 4.5], [2.72, 2.9, 3.3])


def ideal_records(slownesses_s_km, model=CRUST, coda=0.0, noise=0.0, seed=0, radial=True):
    """A spike at 5 s, plus a decaying source `coda` common to Z and R, plus independent `noise`."""
    random, records = np.random.default_rng(seed), []
    frequency_hz, time_s = np.fft.rfftfreq(2048, 0.1), 0.1 * np.arange(2048)
    for n, slowness_s_km in enumerate(slownesses_s_km):
        source = coda * random.normal(size=2048) * np.exp(-time_s / 12)
        source[0] = 1
        response = plane_wave_response(model, slowness_s_km, frequency_hz)
        traces = np.fft.irfft(np.fft.rfft(source) * np.array([response.z, response.r]))[:, :650]
        z, r = traces + noise * random.normal(size=traces.shape)
        event = Event(datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=n), 0.0, 60.0, 100.0, 6.0)
        records.append(Record(Arrival(event, 60.0, 90.0, slowness_s_km, 10.0), -5.0, 10.0, z, r if radial else None))
    return StationRecords(Station("SY", "IDEAL", 0.0, 0.0, synthetic=True), tuple(records))
