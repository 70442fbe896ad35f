"""One synthetic station, reproducible alone from its seed and index."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.arrays import Integers
from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.records import Selection, Station, StationRecords
from processing.simulation.ambient import SimulatedNoise, simulate_noise
from processing.simulation.catalogue import world_catalogue
from processing.simulation.conditions import Conditions, Recording, draw_conditions, draw_recording
from processing.simulation.continent import Continent
from processing.simulation.crusts import Truth, draw_bulk, draw_crust, given_crust
from processing.simulation.options import COMPONENTS, MAX_INDEX, RECORDED_SHARE, SITES
from processing.simulation.paths import DISTANCE_DEG, Path, draw_paths
from processing.simulation.seismograms import seismograms
from processing.simulation.shear import LONG_RECORDING, add_s_waves
from processing.simulation.streams import Stream, random_stream
from processing.waveforms.reading import read_records
from processing.waveforms.segments import Piece
from processing.waveforms.sources import source_in_memory

NETWORK = "SY"  # the FDSN code reserved for synthetic seismograms


@dataclass(frozen=True)
class Scenario:
    """What to simulate.

    `model` replaces the drawn crust. `continent` places the stations and sets their bulk crust. `location`, as latitude
    and longitude, overrides the place. `conditions` replaces the drawn noise, scattering and attenuation.
    With `s_waves`, each record runs from 110 s before P until after S. With `noise_hours`, a station records
    that much continuous vertical noise in place of earthquakes. `echoes` scales every echo from below the cover.
    `recorded` is the share of the earthquakes in range that a station records: at 1, neighbours have the same ones.
    """

    events: int = 60
    components: str = "ZNE"
    site: str = "continent"
    model: LayeredModel | None = None
    continent: Continent | None = None
    location: tuple[float, float] | None = None
    conditions: Conditions | None = None
    s_waves: bool = False
    distance_deg: tuple[float, float] = DISTANCE_DEG
    noise_hours: float | None = None
    echoes: float = 1.0
    recorded: float = RECORDED_SHARE

    def __post_init__(self) -> None:
        for name, value, choices in (("site", self.site, SITES), ("components", self.components, COMPONENTS)):
            if value not in choices:
                raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(choices)}.")
        if self.events < 1:
            raise InputError(f"events is {self.events}. Ask for at least 1.")
        if not (0 <= self.echoes <= 1 and 0 < self.recorded <= 1):
            raise InputError(f"echoes is {self.echoes} and recorded is {self.recorded}. Give each as a share, up to 1.")
        if self.noise_hours is not None and self.echoes != 1:
            raise InputError("Only earthquake records can have their echoes weakened. Leave out the noise or echoes.")
        if not DISTANCE_DEG[0] <= self.distance_deg[0] < self.distance_deg[1] <= DISTANCE_DEG[1]:
            raise InputError(f"The distances are {self.distance_deg}. Give the nearer first, and both within 30-90°.")
        if self.noise_hours is not None and (self.s_waves or not 0.5 <= self.noise_hours <= 24 * 366):
            raise InputError("Ask for 0.5 to 8,784 hours of noise, and not for S waves as well.")
        if self.s_waves and self.site == "ice":
            raise InputError("Ice sites have records of 30 s, which hold no S wave. Choose another site.")
        if self.continent and (self.model or self.site in ("oceanic", "thick")):
            raise InputError("A region sets its own Moho depths. Leave out the model, or the oceanic or thick site.")


@dataclass(frozen=True, eq=False)
class Simulated:
    """A station's raw records. `counts` is (event, component, sample), with components in the order Z, N, E."""

    station: Station
    truth: Truth
    paths: tuple[Path, ...]
    recording: Recording
    counts: Integers

    def traces(self) -> Iterator[tuple[str, Piece]]:
        """Each channel's name and samples. Times are POSIX seconds, as coarse as miniSEED holds them."""
        recording = self.recording
        for path, components in zip(self.paths, self.counts, strict=True):
            start_s = round(path.event.time.timestamp() + path.travel_time_s + recording.start_s, 4)
            for letter, counts in zip("ZNE", components, strict=False):
                yield recording.channel + letter, Piece(start_s, recording.rate_hz, counts)


def station_code(index: int) -> str:
    return f"S{index:04d}" if index < 10_000 else str(index)


def station_and_truth(seed: int, index: int, scenario: Scenario) -> tuple[Station, Truth]:
    """The place and the crust, which don't depend on the events or components asked for."""
    if seed < 0 or not 0 <= index <= MAX_INDEX:
        raise InputError(f"The seed must be 0 or more and station numbers 0-{MAX_INDEX}, not {seed} and {index}.")
    rng = random_stream(seed, Stream.PLACE, index)
    anywhere = np.degrees(np.arcsin(rng.uniform(-0.95, 0.95))), rng.uniform(-180, 180)
    place = scenario.location or (scenario.continent.place(index) if scenario.continent else anywhere)
    latitude_deg, longitude_deg = (round(float(value), 4) for value in place)
    station = Station(NETWORK, station_code(index), latitude_deg, longitude_deg, 0.0, synthetic=True)
    if scenario.model:
        return station, given_crust(scenario.model, scenario.site)
    rng = random_stream(seed, Stream.CRUST, index)
    bulk = scenario.continent.bulk(latitude_deg, longitude_deg) if scenario.continent else draw_bulk(rng, scenario.site)
    return station, draw_crust(rng, scenario.site, bulk)


def simulate_continuous(seed: int, index: int, scenario: Scenario) -> SimulatedNoise:
    rng = random_stream(seed, Stream.RECORDS, index)
    return simulate_noise(rng, *station_and_truth(seed, index, scenario), scenario.noise_hours or 6.0)


def simulate(seed: int, index: int, scenario: Scenario) -> Simulated:
    station, truth = station_and_truth(seed, index, scenario)
    rng = random_stream(seed, Stream.CONDITIONS, index)
    recording = LONG_RECORDING if scenario.s_waves else draw_recording(rng, scenario.site)
    conditions = scenario.conditions or draw_conditions(rng, scenario.site)
    conditions = replace(conditions, coherence=scenario.echoes * conditions.coherence)
    rng, together = random_stream(seed, Stream.EVENTS, index), scenario.continent is not None
    paths = draw_paths(
        rng, world_catalogue(seed), station, scenario.events, together, scenario.distance_deg, scenario.recorded
    )
    rng = random_stream(seed, Stream.RECORDS, index)
    counts = seismograms(rng, seed, truth, paths, recording, conditions)
    if scenario.s_waves:
        counts = add_s_waves(rng, seed, truth, paths, conditions, counts)
    return Simulated(station, truth, paths, recording, counts[:, : len(scenario.components)])


def synthetic_station(
    seed: int, index: int, selection: Selection | None = None, **scenario: Any
) -> tuple[StationRecords, Truth]:
    """Simulate and read one station in memory: that of `mohoscope simulate --seed SEED --first INDEX`.

    Parameters
    ----------
    seed, index
        The same pair gives the same crust and records.
    selection
        A recipe's `records`.
    **scenario
        The fields of `Scenario`, such as `events=60`, `components="Z"` or `site="basin"`.

    Returns
    -------
    StationRecords, Truth
        The records, marked as synthetic, and the crust that made them.
    """
    simulated = simulate(seed, index, Scenario(**scenario))
    source = source_in_memory(simulated.station, [path.event for path in simulated.paths], simulated.traces())
    return read_records(source, selection), simulated.truth
