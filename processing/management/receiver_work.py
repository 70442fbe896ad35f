"""The work of `mohoscope rf`: one station's receiver functions as SAC files and as a figure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.correlation.harmonics import Sectors, departures
from processing.correlation.receiver import Deconvolver, Gathers
from processing.earth.travel_times import travel_time
from processing.errors import InputError
from processing.management.batch import Outcome
from processing.management.options import print_notes
from processing.management.station_work import StationWork, reading_report
from processing.methods.common import require_records
from processing.records import Record, Station
from processing.sphere import KM_PER_DEGREE

_SPAN_S = (-5.0, 45.0)
_SURFACE_VP_KM_S = 5.8  # of ak135, for the angle of incidence


def chosen_deconvolver(options: dict[str, Any]) -> Deconvolver:
    if options["water_level"] and options["deconvolution"] != "water-level":
        print_notes(["--water-level has no effect without --deconvolution water-level."])
    return Deconvolver(options["deconvolution"], options["gaussian"], options["water_level"] or Deconvolver.water_level)


@dataclass(frozen=True)
class ReceiverWork(StationWork):
    deconvolve: Deconvolver = Deconvolver()  # noqa: RUF009

    def with_array(self, sources: Mapping[str, Any], jobs: int) -> StationWork:
        """Deconvolution takes out each source by itself."""
        return self

    def process(self, reading: Any) -> Outcome:
        if reading.measurements.receiver_functions and not reading.records:
            raise InputError(f"{reading.station.id} has receiver functions already. Give them to `mohoscope invert`.")
        require_records(reading)
        station, records = reading.station, [record for record in reading.records if record.r is not None]
        if self.recipe.records.phase != "P" or not records:
            raise InputError(f"{station.id} has no P record with sound horizontals, which receiver functions need.")
        folder, rate_hz = self.path(station.id, "rf").with_suffix(""), records[0].rate_hz
        folder.mkdir(exist_ok=True)
        time_s = np.arange(round(_SPAN_S[0] * rate_hz), round(_SPAN_S[1] * rate_hz) + 1) / rate_hz
        written = set()
        for record, traces in zip(records, self.deconvolve(records, time_s), strict=True):
            for letter, trace in zip("RT", traces, strict=True):
                if np.isfinite(trace).all():
                    written.add(path := folder / f"{record.arrival.event.time:%Y%m%dT%H%M%S}.{letter}.sac")
                    _write_sac(path, station, record, letter, time_s, trace, self.deconvolve.gaussian)
        remarks = []
        if earlier := len(set(folder.glob("*.sac")) - written):
            remarks.append(
                f"Note: {folder} also holds {earlier} SAC files of an earlier run. Remove them to use these."
            )
        sectors = Sectors.of(Gathers.of(records, self.deconvolve))
        report: dict[str, Any] = reading_report(reading) | {
            "events_used": len(records),
            "result": str(folder),
            "figure": None,
        }
        report["warnings"] += (warnings := list(departures(sectors)))
        if self.figure and sectors:
            from processing.figures.receiver import save_gathers_figure

            save_gathers_figure(station, sectors, warnings, picture := folder.with_name(f"{folder.name}.png"))
            report["figure"] = str(picture)
        return Outcome(report, remarks)


def _write_sac(
    path: Path, station: Station, record: Record, letter: str, time_s: Floats, trace: Floats, gaussian: float
) -> None:
    """With the headers that `rf` reads: P is at the reference time and at `a`, and `user1` is the slowness in s/deg."""
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    arrival, event = record.arrival, record.arrival.event
    origin = UTCDateTime(event.time)
    onset = origin + float(travel_time("P", arrival.distance_deg, max(event.depth_km, 0)).time_s)
    sac = SACTrace(data=trace.astype("f4"), delta=1 / record.rate_hz, lcalda=False)
    sac.reftime = onset
    headers = {
        "b": time_s[0],
        "a": 0.0,
        "o": origin - sac.reftime,
        "knetwk": station.network,
        "kstnm": station.code,
        "kcmpnm": f"BH{letter}",
        "kinst": "SYNTH" if station.synthetic else None,
        "stla": station.latitude_deg,
        "stlo": station.longitude_deg,
        "stel": station.elevation_m,
        "evla": event.latitude_deg,
        "evlo": event.longitude_deg,
        "evdp": event.depth_km,
        "mag": event.magnitude,
        "gcarc": arrival.distance_deg,
        "baz": arrival.back_azimuth_deg,
        "kuser0": "rf",
        "kuser1": "P",
        "user0": math.degrees(math.asin(min(_SURFACE_VP_KM_S * arrival.slowness_s_km, 1))),
        "user1": KM_PER_DEGREE * arrival.slowness_s_km,
        "user7": gaussian,
    }
    for key, value in headers.items():
        setattr(sac, key, value)
    sac.write(str(path))
