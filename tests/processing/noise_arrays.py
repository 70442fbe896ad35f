"""Synthetic arrays that record noise."""

from processing.methods.noise.recipe import NoiseRecipe
from processing.methods.noise.station import run_noise
from processing.results.result import StationResult
from processing.simulation.continent import Continent
from processing.simulation.station import Scenario, simulate_continuous
from processing.waveforms.sources import source_in_memory

RECIPE = NoiseRecipe(name="noise", method="noise")


def synthetic_array(continent: Continent, stations: int, hours: float, site: str = "continent") -> list[StationResult]:
    scenario = Scenario(site=site, continent=continent, noise_hours=hours)
    simulated = (simulate_continuous(continent.seed, index, scenario) for index in range(stations))
    return [run_noise(source_in_memory(each.station, (), each.traces()), RECIPE) for each in simulated]
