"""Synthetic stations as reading would give them, without the files."""

from typing import Any

import numpy as np
from scipy.signal import butter, detrend, resample_poly, sosfiltfilt

from processing.simulation.station import Scenario, Simulated, simulate
from processing.simulation.truth import Truth
from processing.waveforms.records import Arrival, Record, Rejection, StationRecords
from processing.waveforms.selection import Selection

ICE_SELECTION = Selection(
    window_s=(-3.0, 24.0), required_s=(-2.0, 15.0), rate_hz=20.0, signal_band_hz=(1.0, 5.0), noise_window_s=(-6.0, -1.5)
)


def synthetic_station(
    seed: int, index: int, selection: Selection | None = None, **scenario: Any
) -> tuple[StationRecords, Truth]:
    """Station `index` of `mohoscope simulate --seed SEED`. The keywords are the fields of `Scenario`."""
    simulated = simulate(seed, index, Scenario(**scenario))
    selection = selection or (ICE_SELECTION if simulated.truth.site == "ice" else Selection())
    return _records(simulated, selection), simulated.truth


def _records(simulated: Simulated, selection: Selection) -> StationRecords:
    recording = simulated.recording
    counts = detrend(simulated.counts.astype(float))
    if selection.rate_hz != recording.rate_hz:
        counts = resample_poly(counts, round(selection.rate_hz), round(recording.rate_hz), axis=-1)
    time_s = recording.start_s + np.arange(counts.shape[-1]) / selection.rate_hz

    def inside(window_s: tuple[float, float]) -> np.ndarray:
        return (time_s > window_s[0] - 1e-6) & (time_s < window_s[1] + 1e-6)

    band = sosfiltfilt(butter(4, selection.signal_band_hz, "band", fs=selection.rate_hz, output="sos"), counts[:, 0])
    ratios = band[:, inside(selection.signal_window_s)].std(1) / band[:, inside(selection.noise_window_s)].std(1)
    start_s = float(time_s[inside(selection.window_s)][0])
    records, rejections = [], []
    for path, ratio, (z, *level) in zip(
        simulated.paths, ratios, detrend(counts[..., inside(selection.window_s)]), strict=True
    ):
        if ratio < selection.min_signal_to_noise:
            rejections.append(Rejection("low signal-to-noise", f"{ratio:.1f}", simulated.station.id, path.event))
            continue
        arrival = Arrival(path.event, path.distance_deg, path.back_azimuth_deg, path.slowness_s_km, float(ratio))
        sin, cos = np.sin(np.radians(path.back_azimuth_deg)), np.cos(np.radians(path.back_azimuth_deg))
        turned = (-level[1] * sin - level[0] * cos, level[0] * sin - level[1] * cos) if level else ()
        records.append(Record(arrival, start_s, selection.rate_hz, z, *turned))
    return StationRecords(simulated.station, tuple(records), tuple(rejections))
