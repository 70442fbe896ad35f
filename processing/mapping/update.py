"""New measurements added to a finished map, for when those that it was made from are not at hand."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage

from processing.arrays import Floats
from processing.mapping.estimates import Estimate
from processing.mapping.field import Gridder, Sites
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.layers import BAND_90, COVERAGE_RADIUS_KM
from processing.mapping.model import usable, volumes_of
from processing.sphere import arc_km, count_within, nearest

# What a map leaves unexplained varies over a shorter length than the Moho itself.
_LENGTH_KM = 150.0
_REACH_KM = 300.0
# Where the base is blank it is taken as this unsure, and stays blank beyond this distance from new measurements.
_BLANK_SD_KM, _BLANK_REACH_KM = 15.0, 75.0
_LEAST_SCATTER_KM = 1.0
_FADING_CELLS = 4


def updated(
    base: Grid, estimates: Iterable[Estimate], lattice: Lattice, provenance: Provenance, *, velocities: bool = True
) -> Grid:
    """The base's Moho and its uncertainty are the prior of a Gaussian process, which the estimates then update."""
    kept = [name for name in base.surfaces if name not in ("difference", "moho_rival", "moho_rival_probability")]
    layers = {name: base.sample(name, *lattice.nodes()) for name in kept}
    notes = base.notes
    if given := list(estimates):
        gridder = Gridder(lattice, None, _REACH_KM)
        used, sites = usable(given, gridder.padded, lattice.region)
        layers |= _moho(layers, used, sites, gridder)
        layers["distance"] = np.fmin(layers.get("distance", np.nan), gridder.distance_km(sites))
        added = count_within(sites.vectors, gridder.nodes, COVERAGE_RADIUS_KM)
        layers["coverage"] = np.nan_to_num(layers.get("coverage", 0)) + added
        layers |= volumes_of(gridder, sites, used, base.depths_km) if velocities else {}
        added_depths = f"{len(used):,} more depth{'s' * (len(used) != 1)}"
        notes += (f"That map was then taken as the prior, and updated with {added_depths}.",)
    grid = Grid(lattice, layers, provenance, base.depths_km, base.datum, notes)
    return with_speeds_of(grid, base) if velocities else grid


def _moho(old: dict[str, Floats], used: list[Estimate], sites: Sites, gridder: Gridder) -> dict[str, Floats]:
    nodes, blank = gridder.nodes.reshape(-1, 3), np.isnan(old["moho"]).ravel()
    given_km = np.array([each.moho_km for each in used])
    band_km = old["moho_sd"].ravel()
    own_km = old["moho_true_sd"].ravel() if "moho_true_sd" in old else band_km / np.sqrt(2)
    scatter = np.fmax(band_km**2 - own_km**2, _LEAST_SCATTER_KM**2)
    mean_km, sd_km = old["moho"].ravel().copy(), np.where(blank, _BLANK_SD_KM, own_km)
    if blank.all():
        mean_km[:] = given_km.mean()
    elif blank.any():
        mean_km[blank] = mean_km[~blank][nearest(nodes[~blank], nodes[blank], 1)[1][:, 0]]

    # Measurements in one cell count as one, and half of their scatter is common to them.
    node = nearest(nodes, sites.vectors, 1)[1][:, 0]
    cells, cell = np.unique(node, return_inverse=True)
    stated = np.array([(each.moho_sd_km or 0.0) ** 2 for each in used])
    precision = np.array([min(each.weight, 1) for each in used]) / (stated + scatter[node] / 2)
    residual_km = np.bincount(cell, precision * (given_km - mean_km[node])) / np.bincount(cell, precision)
    error = 1 / np.bincount(cell, precision) + scatter[cells] / 2

    chords = np.sqrt(np.maximum(2 - 2 * nodes[cells] @ nodes.T, 0))
    # Blank nodes are mostly ocean, whose crust says nothing of the land's.
    covariance = np.outer(sd_km[cells], sd_km) * np.exp(-arc_km(chords) / _LENGTH_KM) * (blank[cells, None] == blank)
    factor = linalg.cholesky(covariance[:, cells] + np.diag(error), lower=True)
    gain = linalg.solve_triangular(factor, covariance, lower=True, overwrite_b=True)
    moho_km = mean_km + linalg.solve_triangular(factor, residual_km, lower=True) @ gain
    true_km = np.sqrt(np.maximum(sd_km**2 - (gain**2).sum(axis=0), 0))
    unknown = blank & ~((arc_km(chords[blank[cells]]) <= _BLANK_REACH_KM).any(axis=0))

    moho_km, true_km = (np.where(unknown, np.nan, km).reshape(old["moho"].shape) for km in (moho_km, true_km))
    new = {"moho": moho_km, "moho_sd": np.sqrt(true_km**2 + scatter.reshape(moho_km.shape)), "moho_true_sd": true_km}
    if "moho_below_sea_level" in old:
        new["moho_below_sea_level"] = old["moho_below_sea_level"] + moho_km - old["moho"]
    for name, side in (("moho_p05", -1), ("moho_p95", 1)):
        if name in old:
            offset_km = (old[name] - old["moho"]) * true_km / sd_km.reshape(moho_km.shape)
            new[name] = moho_km + np.where(np.isnan(offset_km), side * BAND_90 * true_km, offset_km)
    return new


def with_speeds_of(grid: Grid, base: Grid) -> Grid:
    """The grid with the base's 3-D layers. Where both have a speed, each counts by its precision.

    The uncertainty is then the lesser of the two and no less, since stations' speeds lean on a common prior.
    """
    layers = dict(grid.layers)
    for name in (each for each in base.volumes if f"{each}_sd" in base.volumes):
        value, sd = (base.sample(each, *grid.lattice.nodes()) for each in (name, f"{name}_sd"))
        if name in layers:
            own, own_sd = layers[name], layers[f"{name}_sd"]
            # It fades towards the edge of the grid's reach, which would otherwise show as a ring.
            inside = np.array([ndimage.distance_transform_edt(np.isfinite(each)) for each in own])
            share = np.nan_to_num(sd**2 / (sd**2 + own_sd**2)) * np.minimum(inside / _FADING_CELLS, 1)
            value = np.where(np.isnan(value), own, value + share * np.nan_to_num(own - value))
            sd = np.fmin(sd, own_sd)
        layers |= {name: value, f"{name}_sd": sd}
    return replace(grid, layers=layers, depths_km=base.depths_km) if base.volumes else grid
