"""Synthetic stations as ordinary files, in a folder that several runs can fill: split by index, or resumed."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from processing.errors import InputError
from processing.files.csv_writer import write_csv
from processing.records import Station
from processing.simulation.ambient import SimulatedNoise
from processing.simulation.continent import Continent
from processing.simulation.crusts import Truth
from processing.simulation.station import NETWORK, Scenario, Simulated, simulate, simulate_continuous, station_and_truth
from processing.version import __version__

_SETTINGS = ".simulation"
_NOTICE = ("SYNTHETIC: made by mohoscope simulate. No real station or earthquake is described.",)
_TRUTH = ("moho_km", "transition_km", "cover_km", "cover_twoway_s", "crust_vp_km_s", "crust_vp_vs")
_LAYERS = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3")


def fill_folder(out: Path, seed: int, indices: range, scenario: Scenario) -> Iterator[tuple[Station, Truth]]:
    """Write the stations that are missing, yield them all, then rewrite `truth.csv` for every station in `out`."""
    wanted = [station_and_truth(seed, index, scenario) for index in indices]
    _claim(out, seed, scenario)
    for index, (station, truth) in zip(indices, wanted, strict=True):
        if not (out / station.id).exists():
            write_station((simulate_continuous if scenario.noise_hours else simulate)(seed, index, scenario), out)
        yield station, truth
    present = sorted(int(path.suffix.lstrip(".S")) for path in out.glob(f"{NETWORK}.[S0-9]{'[0-9]' * 4}"))
    write_truth((station_and_truth(seed, index, scenario) for index in present), out / "truth.csv")


def _claim(out: Path, seed: int, scenario: Scenario) -> None:
    """Refuse to mix two simulations, since the truth table would then be wrong for one of them."""
    settings: dict[str, Any] = {"version": __version__, "seed": seed, **asdict(scenario)}
    # Folders made before these settings existed can be resumed while they have their usual values.
    _drop_defaults(settings, Scenario, ("echoes", "recorded"))
    if scenario.continent:
        _drop_defaults(settings["continent"], Continent, ("depth_km", "relief_km", "step_km"))
    text = json.dumps(settings, default=lambda array: array.tolist())
    out.mkdir(parents=True, exist_ok=True)
    path = out / _SETTINGS
    if path.exists() and any(out.glob(f"{NETWORK}.*")):
        if path.read_text() != text:
            raise InputError(f"{out} holds a simulation with other settings. Repeat them, or choose another folder.")
    elif any(not entry.name.startswith(".") for entry in out.iterdir()) and not path.exists():
        raise InputError(f"{out} already holds other files. Synthetic data needs a new or empty folder of its own.")
    else:
        draft = out / f"{_SETTINGS}-{os.getpid()}"
        draft.write_text(text)
        draft.replace(path)


def _drop_defaults(settings: dict[str, Any], kind: type, names: Iterable[str]) -> None:
    for name in names:
        if settings[name] == getattr(kind, name):
            del settings[name]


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
