"""What every method does for a station: insist on records, draw its own random numbers, and sign its result."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import numpy as np

from processing.correlation.gather import StationStacks
from processing.correlation.harmonics import Sectors, departures
from processing.correlation.receiver import Gathers
from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.recipes import recipe_toml
from processing.records import Arrival, Checks, Rejection, Station, StationRecords, count_by_reason
from processing.results.result import Grade, Imaging, Inversion, StationResult
from processing.summary import Summary


class Reading(Protocol):
    """A station's records, stacks or files: each says what reading left out, and what it chose."""

    @property
    def station(self) -> Station: ...
    @property
    def rejections(self) -> tuple[Rejection, ...]: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def require_records(records: StationRecords) -> None:
    if records.records:
        return
    examples = {rejection.reason: rejection for rejection in reversed(records.rejections)}
    lines = [
        f"\n  {count} × {reason}, such as {examples[reason].source}: {examples[reason].detail}"
        for reason, count in count_by_reason(records.rejections).items()
    ]
    raise InputError(f"{records.station.id} has no usable record.{''.join(lines)}")


def rejection_of(arrival: Arrival, station: Station, reason: str, detail: str) -> Rejection:
    """For a record that was read, and that the method can't use."""
    return Rejection(reason, detail, f"{station.id} {arrival.event.time:%Y-%m-%dT%H:%M:%S}", arrival.event)


def lacking_radial(arrival: Arrival, station: Station) -> Rejection:
    """For a recipe without ZZ, which has no use for a record of Z alone."""
    return rejection_of(arrival, station, "no radial", "It has no sound horizontals. Add ZZ to `components` to use it.")


def station_random(station: Station, seed: int) -> np.random.Generator:
    """A stream of the station's own, whatever other stations run and in whatever order."""
    return np.random.default_rng([seed, zlib.crc32(station.id.encode())])


def arrivals_of(records: StationRecords) -> tuple[Arrival, ...]:
    return tuple(record.arrival for record in records.records)


def station_result(
    reading: Reading,
    arrivals: tuple[Arrival, ...],
    recipe: Recipe,
    seed: int,
    moho_km: Summary,
    grade: Grade,
    found: Inversion | Imaging,
    notes: Iterable[str] = (),
) -> StationResult:
    checks = getattr(reading, "checks", Checks())  # continuous noise has none
    gathers = _gathers(reading, recipe, arrivals) if isinstance(found, Inversion) else None
    warnings = (*checks.warnings, *grade.warnings, *departures(Sectors.of(gathers)))
    return StationResult(
        station=reading.station,
        method=recipe.method,
        recipe_name=recipe.name,
        recipe_toml=recipe_toml(recipe),
        seed=seed,
        arrivals=arrivals,
        rejections=reading.rejections,
        notes=(*reading.notes, *notes),
        moho_km=moho_km,
        grade=replace(grade, warnings=warnings),
        gathers=gathers,
        checks=checks,
        inversion=found if isinstance(found, Inversion) else None,
        imaging=found if isinstance(found, Imaging) else None,
    )


def _gathers(reading: Reading, recipe: Recipe, arrivals: tuple[Arrival, ...]) -> Gathers | None:
    """The receiver functions of the earthquakes that an inversion used, which show what its flat layers lack."""
    gathers = None
    if isinstance(reading, StationStacks):
        gathers = reading.gathers or Gathers.of_measured(reading.measurements)
    elif isinstance(reading, StationRecords) and recipe.records.phase == "P":
        gathers = Gathers.of(reading.records)
    return gathers and gathers.among(arrivals)
