"""One station, by whichever method its recipe names."""

from pathlib import Path

from processing.errors import InputError
from processing.methods.result import StationResult
from processing.recipes.recipe import Recipe, method_named
from processing.waveforms.records import StationRecords, count_by_reason


def run_station(records: StationRecords, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """The same records, recipe and seed give the same result. `crust1` is CRUST1.0's folder, if it is used."""
    require_records(records)
    return method_named(recipe.method).run(records, recipe, seed, crust1)


def require_records(records: StationRecords) -> None:
    if records.records:
        return
    examples = {rejection.reason: rejection for rejection in reversed(records.rejections)}
    lines = [
        f"\n  {count} × {reason}, such as {examples[reason].source}: {examples[reason].detail}"
        for reason, count in count_by_reason(records.rejections).items()
    ]
    raise InputError(f"{records.station.id} has no usable record.{''.join(lines)}")
