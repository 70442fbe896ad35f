"""Synthetic stations, really worked out by the methods that sample no posterior."""

from functools import cache

from processing.methods.dispatch import run_source
from processing.methods.recipes import load_recipe
from processing.simulation.continent import Continent
from processing.simulation.station import Scenario, simulate, simulate_continuous
from processing.sphere import Region
from processing.waveforms.sources import source_in_memory
from tests.processing.noise_arrays import synthetic_array

ARRAY = Continent(Region(139.5, 142.5, -32.5, -30.5), 3)


@cache
def array_results():
    """Thirty stations, which make stacks at 140-142°E on 31°S and 32°S."""
    return synthetic_array(ARRAY, 30, 8)


@cache
def one_site(method):
    """The array's first station, with the records that the method needs."""
    if method == "noise":
        simulated = simulate_continuous(3, 0, Scenario(continent=ARRAY, noise_hours=2))
    else:
        distance_deg = (32, 48) if method == "vdss" else (65, 85)
        simulated = simulate(3, 0, Scenario(12, continent=ARRAY, s_waves=True, distance_deg=distance_deg))
    return source_in_memory(simulated.station, [path.event for path in simulated.paths], simulated.traces())


@cache
def result_by(method):
    return run_source(one_site(method), load_recipe(method))
