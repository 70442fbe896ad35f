"""From a station's waveforms to its result, reading them in the way that the recipe's method needs."""

from pathlib import Path

from processing.methods.noise.station import run_noise
from processing.methods.reading import read_for
from processing.methods.result import StationResult
from processing.methods.run import run_station
from processing.recipes.recipe import Recipe
from processing.waveforms.sources import StationSource


def run_source(source: StationSource, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    if recipe.method == "noise":
        return run_noise(source, recipe, seed, crust1)
    return run_station(read_for(source, recipe), recipe, seed, crust1)
