"""From a station's waveforms or stacks to its result, by whichever method the recipe names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from processing.correlation.gather import StationStacks
from processing.correlation.settings import ArraySettings
from processing.correlation.shared_sources import Beams
from processing.earth.regional_crust import RegionalCrust
from processing.errors import InputError
from processing.methods.coda.stack_file import read_stacks
from processing.methods.common import require_records
from processing.methods.description import Method, Recipe
from processing.methods.registry import method_named, method_that_ran
from processing.methods.selecting import choosing_throughout, select_records
from processing.records import Measurements, Station, StationRecords
from processing.results.result import StationResult
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource

Reading = StationRecords | StationStacks | StationSource

_NO_S_IN_STACKS = "A stack file holds no S wave, so this is the inversion of the P waves alone. Give the waveforms."


@dataclass(frozen=True)
class Given:
    """What a run gets besides its recordings, recipe and seed. A method receives the fields that it `takes`.

    `region` is a reference's crust at the station, and by default that of `crust1`. `beams` are those of its array.
    """

    crust1: Path | None = None
    region: RegionalCrust | None = None
    beams: Beams | None = None

    def taken_by(self, method: Method, station: Station) -> dict[str, Any]:
        taken = {name: getattr(self, name) for name in method.takes}
        if "region" in taken and self.crust1 and not self.region:
            taken["region"] = RegionalCrust.from_crust1(self.crust1, station)
        return taken


NOTHING = Given()


def run_source(source: StationSource | Path, recipe: Recipe, seed: int = 0, given: Given = NOTHING) -> StationResult:
    """`source` is a station's waveforms, or the path of its stack file."""
    return run_reading(read_source(source, recipe), recipe, seed, given)


def read_source(source: StationSource | Path, recipe: Recipe) -> Reading:
    """The first half of `run_source`. Continuous recording is too long to hold, so its method reads it as it runs."""
    if isinstance(source, Path):
        return read_stacks(source)
    return source if method_named(recipe.method).continuous else read_for(source, recipe)


def run_reading(reading: Reading, recipe: Recipe, seed: int = 0, given: Given = NOTHING) -> StationResult:
    """The second half of `run_source`. The result bears the name of the method that its data allowed."""
    method, reading = method_named(recipe.method), _usable_by(recipe, reading)
    if isinstance(reading, StationStacks):
        if not method.from_stacks:
            raise InputError(f"Recipe {recipe.name} works on waveforms, not on whitened stacks. Give it the waveforms.")
        stacks = select_records(reading, **recipe.records.chosen)
        result = method.from_stacks(stacks, recipe, seed, **given.taken_by(method, reading.station))
        if "S" in method.waves:
            result = replace(result, grade=replace(result.grade, warnings=(*result.grade.warnings, _NO_S_IN_STACKS)))
    else:
        if isinstance(reading, StationRecords):
            if not (method.fits_measurements and reading.measurements.receiver_functions):
                require_records(reading)
            if method.continuous:
                raise InputError("Noise is read from continuous data, not from records of earthquakes. Call run_noise.")
        result = method.run(reading, recipe, seed, **given.taken_by(method, reading.station))
    return replace(result, method=method_that_ran(result).name)


def array_settings(recipe: Recipe, stations: int) -> ArraySettings | None:
    """None unless the recipe removes shared sources, and this many stations are enough for that."""
    settings: ArraySettings | None = getattr(recipe, "array", None)
    return settings if settings and settings.remove_sources and stations > settings.min_neighbours else None


def stacks_for_array(source: StationSource | Path, recipe: Recipe, given: Given = NOTHING) -> StationStacks:
    """The correlograms that `run_source` will make, for `ArraySources` to add up before any station is inverted."""
    if isinstance(source, Path):
        return select_records(read_stacks(source), **recipe.records.chosen)
    method = method_named(recipe.method)
    if not method.stack:
        raise InputError(f"Recipe {recipe.name} makes no whitened stacks.")
    region = given.taken_by(method, source.station)["region"]
    return method.stack(read_records(source, recipe.records), recipe, region)


def _usable_by(recipe: Recipe, given: Any) -> Any:
    """A source or a reading, without receiver functions and dispersion if the recipe's method can't use them."""
    is_source = isinstance(given, StationSource)
    held = given if is_source else given.measurements
    unused = " and ".join(["receiver functions"] * bool(held.receiver_functions) + ["dispersion"] * bool(held.curves))
    if not unused or method_named(recipe.method).fits_measurements:
        return given
    if held.receiver_functions and not (given.segments if is_source else getattr(given, "records", ())):
        raise InputError(
            f"{given.station.id} has receiver functions and no usable seismogram, which recipe {recipe.name} needs. "
            "Run `mohoscope invert` with the default recipe."
        )
    emptied = {"receiver_functions": (), "curves": ()} if is_source else {"measurements": Measurements()}
    note = f"Recipe {recipe.name} can't use the {unused} that it was given."
    return replace(given, notes=(*given.notes, note), **emptied)


def read_for(source: StationSource, recipe: Recipe) -> StationRecords:
    """Read a station's records as its recipe's method needs them, with S windows where it uses those.

    Parameters
    ----------
    source
        One of the `sources` of `scan`.
    recipe
        From `load_recipe`.

    Returns
    -------
    StationRecords
        What `run_station` takes.
    """
    read, source = method_named(recipe.method).read, _usable_by(recipe, source)
    return read(source, choosing_throughout(recipe, recipe.records)) if read else read_records(source, recipe.records)


def run_station(records: StationRecords, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """Find the crust below one station, by whichever method the recipe names.

    Parameters
    ----------
    records
        From `read_for` or `read_records`.
    recipe
        From `load_recipe`.
    seed
        The same records, recipe and seed give the same result.
    crust1
        CRUST1.0's folder, for a prior that suits the station's region.

    Returns
    -------
    StationResult
        The Moho and its grade, with an `inversion` or an `imaging`.
    """
    return run_reading(records, recipe, seed, Given(crust1))


def invert_stacks(stacks: StationStacks, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """Sample the posterior of the crust below one station from its stacks, and grade it.

    Parameters
    ----------
    stacks
        From `stack_station`, `remove_shared_sources` or `read_stacks`.
    recipe
        Its `correlation` section must be the one that made the stacks. The prior may differ.
    seed
        The same stacks, recipe and seed give the same result.
    crust1
        CRUST1.0's folder, for a prior that suits the station's region.

    Returns
    -------
    StationResult
        With the posterior in its `inversion`.
    """
    return run_reading(stacks, recipe, seed, Given(crust1))
