"""Synthetic stations as ordinary files: a self-contained folder each, and one table of the right answers."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import obspy

from processing.files.csv_writer import write_csv
from processing.records import Station
from processing.simulation.ambient import SimulatedNoise
from processing.simulation.station import Simulated
from processing.simulation.truth import Truth

_NOTICE = ("SYNTHETIC: made by mohoscope simulate. No real station or earthquake is described.",)
_TRUTH = ("moho_km", "transition_km", "cover_km", "cover_twoway_s", "crust_vp_km_s", "crust_vp_vs")
_LAYERS = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3")


def write_station(simulated: Simulated | SimulatedNoise, out: Path) -> Path:
    """Write `out/NET.STA`. The folder appears only when it is whole, so an interrupted run can be resumed."""
    station, folder = simulated.station, out / simulated.station.id
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
        draft = Path(scratch) / station.id
        draft.mkdir()
        _stream(simulated).write(str(draft / f"{station.id}.mseed"), format="MSEED", encoding="STEIM2", reclen=512)
        events = [
            (event.time.isoformat(), event.latitude_deg, event.longitude_deg, event.depth_km, event.magnitude)
            for event in (path.event for path in simulated.paths)
        ]
        if events:
            write_csv(draft / "events.csv", ("time", "latitude", "longitude", "depth_km", "magnitude"), events, _NOTICE)
        header = ("network", "station", "latitude", "longitude", "elevation", "synthetic")
        row = (station.network, station.code, station.latitude_deg, station.longitude_deg, station.elevation_m, "true")
        write_csv(draft / "stations.csv", header, [row], _NOTICE)
        layers = np.column_stack([getattr(simulated.truth.model, name) for name in _LAYERS]).round(5)
        write_csv(draft / "true-model.csv", _LAYERS, layers.tolist(), _NOTICE)
        shutil.move(draft, folder)
    return folder


def write_truth(stations: Iterable[tuple[Station, Truth]], path: Path) -> None:
    """One row a station, in columns that `mohoscope grid` reads too. A noise site's answers are blank."""
    rows = [
        (station.id, station.latitude_deg, station.longitude_deg, truth.site, *truth_values(truth).values(), "true")
        for station, truth in stations
    ]
    write_csv(path, ("name", "latitude", "longitude", "site", *_TRUTH, "synthetic"), rows, _NOTICE)


def truth_values(truth: Truth) -> dict[str, float | None]:
    return {name: None if truth.site == "noise" else round(getattr(truth, name), 4) for name in _TRUTH}


def _stream(simulated: Simulated | SimulatedNoise) -> obspy.Stream:
    codes = {"network": simulated.station.network, "station": simulated.station.code}
    return obspy.Stream(
        obspy.Trace(each.samples, {**codes, "channel": name, "starttime": each.start_s, "sampling_rate": each.rate_hz})
        for name, each in simulated.traces()
    )
