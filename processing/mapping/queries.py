"""Questions put to a grid: a point, a profile, a section, and its difference to another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError
from processing.mapping.grid import Grid, interpolate
from processing.sphere import distance_km, great_circle

MAX_SAMPLES = 5000


@dataclass(frozen=True, eq=False)
class Section:
    """Each layer is (sample) or (depth, sample), and NaN where masked. Longitudes run on past 180° unbroken."""

    distance_km: Floats
    longitudes_deg: Floats
    latitudes_deg: Floats
    depths_km: Floats
    layers: Mapping[str, Floats]


def point_values(grid: Grid, longitude_deg: float, latitude_deg: float) -> dict[str, float | None]:
    """Every 2-D layer at one place; None where it is masked or outside."""
    _check_place(longitude_deg, latitude_deg)
    values = {name: float(_sampled(grid, name, longitude_deg, latitude_deg)) for name in grid.surfaces}
    if "coverage" in values:
        values["coverage"] = float(np.rint(values["coverage"]))
    return {name: None if np.isnan(value) else value for name, value in values.items()}


def profile_at(grid: Grid, longitude_deg: float, latitude_deg: float) -> dict[str, Floats]:
    """Every 3-D layer under one place, at the grid's depths."""
    _check_place(longitude_deg, latitude_deg)
    return {name: grid.sample(name, longitude_deg, latitude_deg) for name in grid.volumes}


def section(grid: Grid, start: tuple[float, float], end: tuple[float, float], samples: int = 200) -> Section:
    """Every layer along the great circle between two (longitude, latitude)."""
    _check_place(*start)
    _check_place(*end)
    if not 2 <= samples <= MAX_SAMPLES:
        raise InputError(f"A section takes 2 to {MAX_SAMPLES:,} samples, not {samples}.")
    along_km, longitudes, latitudes = great_circle(start, end, samples)
    longitudes = np.unwrap(longitudes, period=360)
    longitudes += 360 * np.rint((start[0] - longitudes[0]) / 360)
    layers = {name: _sampled(grid, name, longitudes, latitudes) for name in grid.layers}
    return Section(along_km, longitudes, latitudes, grid.depths_km, layers)


def difference(ours: Grid, reference: Grid, name: str = "moho", depth_km: float | None = None) -> Floats:
    """The reference minus ours, on our lattice: for the Moho, negative where ours is deeper.

    Mohos on different datums are compared below sea level where the grids allow; otherwise they are taken as they
    are, and the result is off by the height of the ground.
    """
    our_name = their_name = name
    sea_level = [_sea_level_moho(grid) for grid in (ours, reference)]
    if name == "moho_below_sea_level" or (name == "moho" and ours.datum != reference.datum):
        our_name, their_name = (sea_level[0], sea_level[1]) if sea_level[0] and sea_level[1] else (name, name)
    theirs = interpolate(reference.lattice, reference.layer(their_name, depth_km), *ours.lattice.nodes())
    return theirs - ours.layer(our_name, depth_km)


def difference_grid(ours: Grid, reference: Grid, name: str = "moho", depth_km: float | None = None) -> Grid:
    """`difference` as a grid of its own, which credits both."""
    own, theirs = ours.provenance, reference.provenance
    citation, credit = f"{own.citation} {theirs.citation}".strip(), f"{own.credit} {theirs.credit}".strip()
    licences = "; ".join(dict.fromkeys(each.licence or "not stated" for each in (own, theirs)))
    title = f"{theirs.title} minus {own.title}"
    about = replace(
        own, title=title, identifier="", doi="", summary="", licence=licences, citation=citation, credit=credit
    )
    layers = {"difference": difference(ours, reference, name, depth_km)}
    sliced_km = depth_km if name in ours.volumes else None
    return Grid(ours.lattice, layers, about, datum=ours.datum, slice_km=sliced_km, difference_of=name)


def _sampled(grid: Grid, name: str, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Floats:
    """The distance to data is an upper bound, by way of the best node around.

    Interpolated, it would be zero in the middle of a cell that has a measurement at each corner.
    """
    values = grid.sample(name, longitude_deg, latitude_deg)
    if name != "distance":
        return values
    lattice, bound_km = grid.lattice, np.full(values.shape, np.inf)
    row, column = (np.floor(np.nan_to_num(index)) for index in lattice.locate(longitude_deg, latitude_deg))
    for up, right in np.ndindex(2, 2):
        rows = np.clip(row + up, 0, lattice.rows - 1).astype(int)
        columns = np.clip(column + right, 0, lattice.columns - 1).astype(int)
        node = lattice.longitudes_deg[columns], lattice.latitudes_deg[rows]
        bound_km = np.fmin(bound_km, grid.layers[name][rows, columns] + distance_km(*node, longitude_deg, latitude_deg))
    return np.where(np.isnan(values), np.nan, bound_km)


def _sea_level_moho(grid: Grid) -> str | None:
    if "moho_below_sea_level" in grid.layers:
        return "moho_below_sea_level"
    return "moho" if grid.datum == "sea level" else None


def _check_place(longitude_deg: float, latitude_deg: float) -> None:
    if not (abs(latitude_deg) <= 90 and np.isfinite(longitude_deg)):
        raise InputError(f"Longitude {longitude_deg:g}, latitude {latitude_deg:g} is no place. Are they swapped?")
