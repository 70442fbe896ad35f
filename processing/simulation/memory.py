"""Synthetic stations as reading would give them, without the files."""

from typing import Any

from processing.records import Selection, StationRecords
from processing.simulation.crusts import Truth
from processing.simulation.station import Scenario, simulate
from processing.waveforms.reading import read_records
from processing.waveforms.sources import source_in_memory


def synthetic_station(
    seed: int, index: int, selection: Selection | None = None, **scenario: Any
) -> tuple[StationRecords, Truth]:
    """Station `index` of `mohoscope simulate --seed SEED`. The keywords are the fields of `Scenario`."""
    simulated = simulate(seed, index, Scenario(**scenario))
    source = source_in_memory(simulated.station, [path.event for path in simulated.paths], simulated.traces())
    return read_records(source, selection), simulated.truth
