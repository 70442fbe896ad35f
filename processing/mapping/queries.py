"""Questions put to a grid: a point, a profile, a section, and its difference to another."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.brief import Brief
from processing.errors import InputError
from processing.mapping.grid import Grid, Stencil, interpolate
from processing.sphere import distance_km, great_circle

MAX_SAMPLES = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Section(Brief):
    """Each layer is (sample) or (depth, sample), and NaN where masked. Longitudes run on past 180° unbroken."""

    distance_km: Floats
    longitudes_deg: Floats
    latitudes_deg: Floats
    depths_km: Floats
    layers: Mapping[str, Floats]


def point_values(grid: Grid, longitude_deg: float, latitude_deg: float) -> dict[str, float | None]:
    """Read a map at one place.

    Parameters
    ----------
    grid
        From `map_stations` or `build_model`.
    longitude_deg, latitude_deg
        The place.

    Returns
    -------
    dict
        Each 2-D layer's value by name, or None where it is masked or outside the grid.
    """
    _check_place(longitude_deg, latitude_deg)
    values = {name: float(value) for name, value in _sampled(grid, grid.surfaces, longitude_deg, latitude_deg).items()}
    if "coverage" in values:
        values["coverage"] = float(np.rint(values["coverage"]))
    return {name: None if np.isnan(value) else value for name, value in values.items()}


def profile_at(grid: Grid, longitude_deg: float, latitude_deg: float) -> dict[str, Floats]:
    """Every 3-D layer under one place, at the grid's depths."""
    _check_place(longitude_deg, latitude_deg)
    return _sampled(grid, grid.volumes, longitude_deg, latitude_deg)


def section(grid: Grid, start: tuple[float, float], end: tuple[float, float], samples: int = 200) -> Section:
    """Read a map along a great circle.

    Parameters
    ----------
    grid
        From `map_stations` or `build_model`.
    start, end
        Each as (longitude, latitude), in degrees.
    samples
        How many evenly spaced places to read.

    Returns
    -------
    Section
        Their distances and coordinates, and every layer at them.
    """
    _check_place(*start)
    _check_place(*end)
    if not 2 <= samples <= MAX_SAMPLES:
        raise InputError(f"A section takes 2 to {MAX_SAMPLES:,} samples, not {samples}.")
    along_km, longitudes, latitudes = great_circle(start, end, samples)
    longitudes = np.unwrap(longitudes, period=360)
    longitudes += 360 * np.rint((start[0] - longitudes[0]) / 360)
    layers = _sampled(grid, grid.layers, longitudes, latitudes)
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


def _sampled(grid: Grid, names: Iterable[str], longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> dict[str, Floats]:
    """The distance to data is an upper bound, by way of the best node around.

    Interpolated, it would be zero in the middle of a cell that has a measurement at each corner.
    """
    stencil = Stencil(grid.lattice, longitude_deg, latitude_deg)
    values = {name: stencil.interpolate(grid.layers[name]) for name in names}
    if "distance" in values:
        rows, columns = stencil.corners
        nodes = grid.lattice.longitudes_deg[columns], grid.lattice.latitudes_deg[rows]
        to_nodes_km = distance_km(*nodes, np.expand_dims(longitude_deg, -1), np.expand_dims(latitude_deg, -1))
        bound_km = np.fmin.reduce(grid.layers["distance"][rows, columns] + to_nodes_km, axis=-1)
        values["distance"] = np.where(np.isnan(values["distance"]), np.nan, bound_km)
    return values


def _sea_level_moho(grid: Grid) -> str | None:
    if "moho_below_sea_level" in grid.layers:
        return "moho_below_sea_level"
    return "moho" if grid.datum == "sea level" else None


def _check_place(longitude_deg: float, latitude_deg: float) -> None:
    if not (abs(latitude_deg) <= 90 and np.isfinite(longitude_deg)):
        raise InputError(f"Longitude {longitude_deg:g}, latitude {latitude_deg:g} is no place. Are they swapped?")
