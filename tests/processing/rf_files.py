"""Receiver functions of real records, computed and written by the `rf` package."""

from pathlib import Path
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime
from rf import RFStream

from processing.earth.travel_times import travel_time
from processing.records import Selection
from processing.sphere import KM_PER_DEGREE
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records


def records_for_rf(folder: Path) -> RFStream:
    """A station's Z, N and E, with the headers that `rf.rfstats` would set."""
    with scan(folder) as dataset:
        (source,) = dataset.sources.values()
        read = read_records(source, Selection(window_s=(-10, 80)))
    site, stream = read.station, RFStream()
    for record in (each for each in read.records if each.r is not None and each.t is not None):
        arrival, event = record.arrival, record.arrival.event
        onset, away = UTCDateTime(event.time) + travel_s(arrival), np.radians(arrival.back_azimuth_deg + 180)
        header = {"network": site.network, "station": site.code, "sampling_rate": record.rate_hz}
        header |= {"starttime": onset + record.start_s, "onset": onset, "phase": "P"}
        header |= {"station_latitude": site.latitude_deg, "station_longitude": site.longitude_deg}
        header |= {"event_latitude": event.latitude_deg, "event_longitude": event.longitude_deg}
        header |= {"event_depth": event.depth_km, "event_time": UTCDateTime(event.time)}
        header |= {"distance": arrival.distance_deg, "back_azimuth": arrival.back_azimuth_deg}
        header |= {"slowness": arrival.slowness_s_km * KM_PER_DEGREE}
        header |= {"inclination": np.degrees(np.arcsin(5.8 * arrival.slowness_s_km))}
        north, east = np.array([[np.cos(away), -np.sin(away)], [np.sin(away), np.cos(away)]]) @ [record.r, record.t]
        for channel, samples in zip(("BHZ", "BHN", "BHE"), (record.z, north, east), strict=True):
            stream += RFStream([Trace(np.array(samples, float), header | {"channel": channel})])
    return stream


def travel_s(arrival: Any) -> float:
    return float(travel_time("P", arrival.distance_deg, arrival.event.depth_km).time_s)


def write_by_rf(records: RFStream, out: Path, moveout: bool = False, stack: bool = False, **options: Any) -> Path:
    """`options` are those of `RFStream.rf`."""
    stream = records.copy().rf(**options)
    stream = stream.moveout() if moveout else stream
    stream = stream.trim2(-9, 60, "onset").stack() if stack else stream
    out.mkdir(parents=True, exist_ok=True)
    for n, trace in enumerate(stream):
        trace.write(str(out / f"{n}.{trace.stats.channel}.sac"), "SAC")
    return out
