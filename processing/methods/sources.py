"""From a station's waveforms to its result, reading them in the way that the recipe's method needs."""

from pathlib import Path

from processing.methods.daylight.reading import read_daylight
from processing.methods.noise.station import run_noise
from processing.methods.result import StationResult
from processing.methods.run import run_station
from processing.recipes.recipe import Recipe
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource


def run_source(source: StationSource, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    if recipe.method == "noise":
        return run_noise(source, recipe, seed, crust1)
    records = read_daylight(source, recipe) if recipe.method == "daylight" else read_records(source, recipe.records)
    return run_station(records, recipe, seed, crust1)
