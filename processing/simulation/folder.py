"""A folder of synthetic stations that several runs can fill: split by index, or resumed after an interruption."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from processing.errors import InputError
from processing.records import Station
from processing.simulation.files import write_station, write_truth
from processing.simulation.station import NETWORK, Scenario, simulate, simulate_continuous, station_and_truth
from processing.simulation.truth import Truth
from processing.version import __version__

_SETTINGS = ".simulation"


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
    settings = {"version": __version__, "seed": seed, **asdict(scenario)}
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
