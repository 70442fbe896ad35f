"""From estimates at scattered places to a model of the crust."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from processing.arrays import Booleans, Floats
from processing.errors import InputError
from processing.mapping.estimates import DEPTHS_KM, Estimate, Profile
from processing.mapping.field import Field, Gridder, Sites, check_size
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.layers import COVERAGE_RADIUS_KM
from processing.mapping.queries import difference
from processing.mapping.spline import Blocks, tension_spline
from processing.sphere import Region, count_within, nearest

# Roughly how much each quantity varies across a continent. It sets the band until there are data enough to.
_MOHO_SPREAD_KM = 7.0
_PROFILE_SPREADS = {"vp": 0.4, "vs": 0.25, "vp_vs": 0.07}
# Stations share a prior and their earthquakes, so this share of their stated Moho variance never averages down.
_SHARED_SHARE = 0.5
_SHELF_DEPTH_KM, _SHALLOWS_KM = 1.0, 0.1


def build_model(
    estimates: Iterable[Estimate],
    region: Region,
    provenance: Provenance,
    *,
    spacing_deg: float = 0.5,
    tension: float = 0.45,
    reach_km: float = 300.0,
    depths_km: Floats = DEPTHS_KM,
    reference: Grid | None = None,
) -> Grid:
    """Grid Moho depths with the papers' spline in tension, and give each node an uncertainty.

    Parameters
    ----------
    estimates
        Depths with their places and weights: `read_points(path).estimates()`.
    region
        The box to cover.
    provenance
        The title and credit that the grid's files will carry.
    spacing_deg
        Between nodes.
    tension
        0 is smoothest, and 1 tautest.
    reach_km
        Nodes farther than this from every estimate are masked.
    depths_km
        The levels of the 3-D layers, if the estimates have profiles.
    reference
        A grid whose Moho adds a layer of differences. Its elevations stand in for unknown ones, and mask the ocean.

    Returns
    -------
    Grid
        Every layer that the estimates support, with depths below the surface.
    """
    gridder = Gridder(Lattice.over(region, spacing_deg), tension, reach_km)
    used, sites = usable(estimates, gridder.padded, region)
    stated = np.array([(e.moho_sd_km or 0.0) ** 2 / min(e.weight, 1) for e in used])
    moho_km = np.array([[e.moho_km] for e in used], float)
    # The matrices are small: threads only slow them, and would change the last digits between machines.
    with threadpool_limits(1):
        spread, shared = np.array([_MOHO_SPREAD_KM]), _SHARED_SHARE * stated
        moho = gridder.field(sites, moho_km, spread, stated - shared, shared[:, None])
        volumes = volumes_of(gridder, sites, used, np.asarray(depths_km, float))
    layers = {"moho": moho.value[0], "moho_sd": moho.sd[0]}
    notes = _notes(len(used), gridder, moho)
    return finished(gridder, used, sites, layers | volumes, provenance, notes, reference, depths_km, moho.blocks)


def difference_note(reference: Grid) -> str:
    return f"The difference is {reference.provenance.title} minus this model."


def finished(
    gridder: Gridder,
    used: Sequence[Estimate],
    sites: Sites,
    mapped: dict[str, Floats],
    provenance: Provenance,
    notes: tuple[str, ...],
    reference: Grid | None,
    depths_km: Floats = DEPTHS_KM,
    blocks: Blocks | None = None,
) -> Grid:
    """The `mapped` layers with the ocean masked, and those that every map has, however its Moho was found."""
    layers, volumes = ({name: v for name, v in mapped.items() if v.ndim == axes} for axes in (2, 3))
    if np.isnan(layers["moho"]).all():
        region, reach_km = gridder.lattice.region, gridder.reach_km
        raise InputError(f"No node of {region} is within {reach_km:g} km of a Moho depth. Check the region.")
    if (surface_km := _surface_km(gridder, sites, used, blocks, reference)) is not None:
        layers["moho_below_sea_level"] = layers["moho"] - surface_km
    misfits = np.array([e.misfit for e in used], float)
    if (known := np.isfinite(misfits)).any():
        layers["misfit"] = gridder.average(sites[known], misfits[known])
    if reference and "elevation" in reference.layers:
        offshore = _past_the_shelf(gridder, sites, reference)
        layers, volumes = ({k: np.where(offshore, np.nan, v) for k, v in part.items()} for part in (layers, volumes))
        notes += (f"Deep water with no measurements of its own is masked, by {reference.provenance.title}.",)
    layers["coverage"] = count_within(sites.vectors, gridder.nodes, COVERAGE_RADIUS_KM).astype(float)
    layers["distance"] = gridder.distance_km(sites)
    if compared := reference if reference and "moho" in reference.layers else None:
        notes += (difference_note(compared),)
        if compared.datum == "sea level" and surface_km is None:
            notes += ("Its depths are below sea level and no heights are known, so the difference is off by them.",)
    depths = np.asarray(depths_km if volumes else [], float)
    model = Grid(gridder.lattice, layers | volumes, provenance, depths, "surface", notes)
    return model.with_layer("difference", difference(model, compared)) if compared else model


def plain_surface(
    estimates: Iterable[Estimate],
    region: Region,
    provenance: Provenance,
    *,
    spacing_deg: float = 0.5,
    tension: float = 0.45,
) -> Grid:
    """What GMT's `blockmean` and `surface` give with degrees as plain x and y: no uncertainty, and no mask."""
    lattice = Lattice.over(region, spacing_deg)
    check_size(lattice)
    used, sites = usable(estimates, lattice, region)
    blocks = Blocks.of(lattice, sites.longitudes_deg, sites.latitudes_deg, sites.weights)
    surface = tension_spline(blocks, blocks.means(np.array([[e.moho_km] for e in used])), tension, cartesian=True)
    note = f"Cartesian spline in tension {tension:g} through block means of {len(used):,} values; nothing is masked."
    return Grid(lattice, {"moho": surface[0]}, provenance, notes=(note,))


def usable(estimates: Iterable[Estimate], lattice: Lattice, region: Region) -> tuple[list[Estimate], Sites]:
    """Those on the lattice that have any weight, in an order that doesn't depend on the order given."""
    given = list(estimates)
    table = np.array([(e.longitude_deg, e.latitude_deg, e.weight, e.moho_km, e.moho_sd_km or 0) for e in given], float)
    longitudes, latitudes, weights, _, sds = table.reshape(-1, 5).T
    sound = np.isfinite(table.reshape(-1, 5)).all(axis=1) & (abs(latitudes) <= 90) & (weights >= 0) & (sds >= 0)
    if not sound.all():
        longitude, latitude, weight, moho_km, sd_km = table[sound.argmin()]
        raise InputError(
            f"The estimate at longitude {longitude:g}, latitude {latitude:g} (Moho {moho_km:g} ± {sd_km:g} km, weight "
            f"{weight:g}) can't be mapped. It needs finite numbers, a latitude within ±90 and no negative sd or weight."
        )
    inside = lattice.covers(longitudes, latitudes) & (weights > 0)
    if not inside.any():
        raise InputError(
            f"None of the {len(given):,} Moho depths lies in {region} with a weight above zero. "
            "Check that the region is W/E/S/N, and that longitude and latitude are not swapped."
        )
    order = np.lexsort(table.T)
    kept = order[inside[order]]
    # Weights come on any scale; the band is for a measurement as good as the better ones.
    relative = (weights[kept] / np.percentile(weights[kept], 90)).clip(1e-6, 1e3)
    return [given[index] for index in kept], Sites(longitudes[kept], latitudes[kept], relative)


def _surface_km(
    gridder: Gridder, sites: Sites, used: Sequence[Estimate], blocks: Blocks | None, reference: Grid | None
) -> Floats | None:
    """The sites' heights through the Moho's own spline if it has one, so that the two datums differ by nothing else."""
    heights_km = np.array([e.elevation_m for e in used], float) / 1000
    if reference and "elevation" in reference.layers:
        modelled_km = reference.sample("elevation", sites.longitudes_deg, sites.latitudes_deg)
        heights_km = np.where(np.isnan(heights_km), modelled_km, heights_km)
    known = np.isfinite(heights_km)
    if not known.any():
        return None
    if blocks is None:
        return gridder.average(sites[known], heights_km[known])
    if not known.all():
        sites = sites[known]
        blocks = Blocks.of(gridder.padded, sites.longitudes_deg, sites.latitudes_deg, sites.weights)
    surface_km = gridder.spline(blocks, heights_km[known, None])[0]
    return np.where(gridder.distance_km(sites) <= gridder.reach_km, surface_km, np.nan)


def _past_the_shelf(gridder: Gridder, sites: Sites, reference: Grid) -> Booleans:
    """Nodes under much more water than their nearest site. The crust thins there by far more than land data show.

    A coarse reference averages a narrow shelf with the abyss, so a node with land or shallows half a cell away stays.
    """
    site_km = reference.sample("elevation", sites.longitudes_deg, sites.latitudes_deg)
    nearest_km = site_km[nearest(sites.vectors, gridder.nodes, 1)[1][..., 0]]
    longitudes, latitudes = gridder.lattice.nodes()
    deep = reference.sample("elevation", longitudes, latitudes) < np.fmin(nearest_km, 0) - _SHELF_DEPTH_KM
    east, north = reference.lattice.longitude_step_deg / 2, reference.lattice.latitude_step_deg / 2
    steps = [(x, y) for x in (-east, 0, east) for y in (-north, 0, north)]
    around_km = [reference.sample("elevation", longitudes + x, latitudes + y) for x, y in steps]
    return deep & (np.fmax.reduce(around_km) < -_SHALLOWS_KM)


def volumes_of(
    gridder: Gridder, sites: Sites, used: Sequence[Estimate], depths_km: Floats = DEPTHS_KM
) -> dict[str, Floats]:
    """Slices that the same sites reach are solved together, whatever their depth or quantity."""
    names = [name for name in _PROFILE_SPREADS if any(name in e.profiles for e in used)]
    if not names or not len(depths_km):
        return {}
    resampled = np.array([[_resample(e.profiles.get(name), depths_km) for name in names] for e in used])
    means, sds = resampled.transpose(2, 0, 1, 3).reshape(2, len(used), -1)
    spreads = np.repeat([_PROFILE_SPREADS[name] for name in names], len(depths_km))
    present = np.isfinite(means) & np.isfinite(sds)
    alike = defaultdict(list)
    for index in np.flatnonzero(present.any(axis=0)):
        alike[present[:, index].tobytes()].append(index)
    value, sd = np.full((2, means.shape[1], *gridder.lattice.shape), np.nan, np.float32)
    for slices in alike.values():
        kept = present[:, slices[0]]
        cells = np.ix_(kept, slices)
        # Velocities lean on the prior that all stations share: many of them agreeing is no evidence, so none of
        # their stated variance averages down.
        field = gridder.field(sites[kept], means[cells], spreads[slices], np.zeros(kept.sum()), sds[cells] ** 2)
        value[slices], sd[slices] = field.value, field.sd
    layers: dict[str, Floats] = {}
    for name, values, errors in zip(names, np.split(value, len(names)), np.split(sd, len(names)), strict=True):
        layers |= {name: values, f"{name}_sd": errors}
    return layers


def _resample(profile: Profile | None, depths_km: Floats) -> Floats:
    """Mean and sd at each depth, NaN below the profile. Its first level stands for the ground just above it."""
    if profile is None:
        return np.full((2, len(depths_km)), np.nan)
    sd = np.zeros(len(profile.mean)) if profile.sd is None else profile.sd
    values = np.array([np.interp(depths_km, profile.depths_km, v, right=np.nan) for v in (profile.mean, sd)])
    return np.where(depths_km >= profile.depths_km[0] - 1, values, np.nan)


def _notes(count: int, gridder: Gridder, moho: Field) -> tuple[str, ...]:
    fit, scale_km = moho.covariance, moho.covariance.scale[0]
    return (
        f"Spline in tension {gridder.tension:g} through weighted means of {count:,} Moho depths in "
        f"{gridder.lattice.longitude_step_deg:g} degree cells, masked beyond {gridder.reach_km:g} km from the nearest.",
        f"Moho uncertainty from a Gaussian process with sd {fit.sd * scale_km:.1f} km and length "
        f"{fit.length_km:.0f} km; it includes the {fit.scatter * scale_km:.1f} km by which measurements at one place "
        "scatter beyond their stated errors.",
    )
