"""Station results of every method, mapped together."""

from collections.abc import Iterable
from dataclasses import replace

from processing.errors import InputError
from processing.mapping.combine import at_reflection_points
from processing.mapping.estimates import Estimate
from processing.mapping.grid import Grid, Provenance
from processing.mapping.inference.crust_map import CrustMap, infer_map
from processing.mapping.inference.evidence import Evidence, SoundingDepth, evidence_below
from processing.methods.description import Placed
from processing.methods.registry import method_that_ran
from processing.results.result import StationResult
from processing.sphere import Region


def evidence_of(result: StationResult) -> Evidence:
    """What a result tells a map, put where its method measures the Moho."""
    method = method_that_ran(result)
    evidence = replace(evidence_below(result, frozenset(method.waves)), method=method.name, leans=method.leans)
    if method.placed is Placed.BELOW_STATION:
        return evidence
    reflections: list[Estimate] = []
    if method.placed is Placed.AT_REFLECTION_POINTS and evidence.likelihood is not None:
        site, moho_km = result.station, result.moho_km
        whole = Estimate(site.longitude_deg, site.latitude_deg, moho_km.median, moho_km.sd, 1.0, site.elevation_m)
        reflections = at_reflection_points(whole, result.imaging and result.imaging.facts.get("by_back_azimuth"))
    return replace(evidence, likelihood=None, reflections=tuple(SoundingDepth(**vars(each)) for each in reflections))


def map_stations(
    results: Iterable[StationResult],
    region: Region,
    depths: Iterable[Estimate] = (),
    *,
    spacing_deg: float = 0.5,
    reach_km: float = 300.0,
    reference: Grid | None = None,
    provenance: Provenance | None = None,
) -> CrustMap:
    """Map the crust from all stations at once, so that each learns from its neighbours.

    Parameters
    ----------
    results
        Station results of any grade and method. They are read once, so a generator keeps memory low.
    region
        The box to map. Stations and depths up to eight cells outside it take part.
    depths
        Published depths, such as `read_points(path).estimates()`.
    spacing_deg
        Degrees between nodes.
    reach_km
        Nodes farther than this from all data are masked.
    reference
        A grid with a Moho, such as CRUST1.0. It becomes the field's mean, and its elevations mask the ocean.
    provenance
        The title and credit that go into the map's files.

    Returns
    -------
    CrustMap
        `grid` holds the layers, and `stations` each station's Moho with its neighbours and alone.
    """
    evidence = [evidence_of(result) for result in results]
    kinds = {each.station.synthetic for each in evidence}
    if len(kinds) > 1:
        example = next(each.station.id for each in evidence if each.station.synthetic)
        raise InputError(f"{example} is synthetic, and other stations are observed. Map each kind on its own.")
    about = provenance or Provenance("Moho depth of stations with their neighbours")
    about = replace(about, synthetic=about.synthetic or any(kinds))
    return infer_map(evidence, depths, region, about, spacing_deg=spacing_deg, reach_km=reach_km, reference=reference)
