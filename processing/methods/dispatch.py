"""From a station's waveforms or stacks to its result, by whichever method the recipe names."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from processing.methods.common import require_records
from processing.methods.noise.station import run_noise
from processing.methods.registry import Method, Recipe, method_named
from processing.records import StationRecords
from processing.results.result import StationResult
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource


def run_station(records: StationRecords, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """The same records, recipe and seed give the same result. `crust1` is CRUST1.0's folder, if it is used."""
    require_records(records)
    return method_named(recipe.method).run(records, recipe, seed, crust1)


@dataclass(frozen=True)
class TwoWaveMethod(Method):
    """`read(source, recipe)` gives records that hold S windows beside the P windows."""

    read: Callable[[StationSource, Any], StationRecords] = field(kw_only=True)


def read_for(source: StationSource, recipe: Recipe) -> StationRecords:
    method = method_named(recipe.method)
    return method.read(source, recipe) if isinstance(method, TwoWaveMethod) else read_records(source, recipe.records)


def run_source(source: StationSource, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    if recipe.method == "noise":
        return run_noise(source, recipe, seed, crust1)
    return run_station(read_for(source, recipe), recipe, seed, crust1)
