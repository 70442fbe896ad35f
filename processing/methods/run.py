"""One station, by whichever method its recipe names."""

from pathlib import Path

from processing.methods.common import require_records
from processing.methods.result import StationResult
from processing.recipes.recipe import Recipe, method_named
from processing.waveforms.records import StationRecords


def run_station(records: StationRecords, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """The same records, recipe and seed give the same result. `crust1` is CRUST1.0's folder, if it is used."""
    require_records(records)
    return method_named(recipe.method).run(records, recipe, seed, crust1)
