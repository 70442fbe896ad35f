"""From what an atlas's rule selects to its grid, for a release and for a curator's preview alike."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from portal.atlases.methods import combined
from portal.atlases.selection import Intake
from portal.ingest.digest import QUANTITIES
from portal.ingest.results import evidence_row
from portal.models import Atlas, MapEvidence, ReferencePoint, Result, ResultDetail
from portal.storage import local_copy
from processing.mapping.estimates import Estimate, Profile
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.records import Station

if TYPE_CHECKING:
    from processing.mapping.inference.evidence import Evidence
    from processing.mapping.inference.stations import MappedStation

# Fewer measurements define no surface.
MIN_MEASUREMENTS = 3
_IDS_AT_ONCE = 500
_KEPT = "moho_km", "grade", "grade_reasons", "modes"


@dataclass(frozen=True)
class AtlasMap:
    """All that publishing computes. `stations` has each one's `Member.with_neighbours`, by its key."""

    grid: Grid
    stations: dict[str, dict[str, Any]] = field(default_factory=dict)


def map_of(atlas: Atlas, intake: Intake, about: Provenance, *, velocities: bool = True) -> AtlasMap | None:
    """None if there are too few measurements. The velocities take much of the time."""
    from processing.mapping.update import updated, with_speeds_of

    base = intake.base.grid if intake.base else None
    if base and intake.stands_in:
        lattice = Lattice.over(atlas.region, atlas.spacing_deg)
        return AtlasMap(updated(base, estimates(intake), lattice, about, velocities=velocities))
    made = _from_measurements(atlas, intake, about, velocities)
    # Published profiles that are loaded may be the very ones that the base was made from.
    profiles = ReferencePoint.objects.filter(reference__in=intake.point_sets, reference__owner=None)
    if made and base and velocities and not profiles.filter(vp_profile__isnull=False).exists():
        return replace(made, grid=with_speeds_of(made.grid, base))
    return made


def _from_measurements(atlas: Atlas, intake: Intake, about: Provenance, velocities: bool) -> AtlasMap | None:
    from processing.mapping.inference.crust_map import infer_map
    from processing.mapping.model import build_model

    if len(intake.mapped) + len(intake.points) < MIN_MEASUREMENTS:
        return None
    options: dict[str, Any] = {
        "spacing_deg": atlas.spacing_deg,
        "reference": intake.reference and intake.reference.grid,
    }
    if atlas.mapping == Atlas.Mapping.SPLINE:
        measured = [each if velocities else replace(each, profiles={}) for each in estimates(intake)]
        return AtlasMap(build_model(measured, atlas.region, about, tension=atlas.tension, **options))
    made = infer_map(_evidence(intake.gridded), _depths(intake), atlas.region, about, velocities=velocities, **options)
    return AtlasMap(made.grid, {each.station.code: with_neighbours(each) for each in made.stations})


def with_neighbours(station: "MappedStation") -> dict[str, Any]:
    """What a release keeps of a station's answer."""
    answer = station.as_json()
    return {name: answer[name] for name in _KEPT}


def grid_of(atlas: Atlas, intake: Intake, about: Provenance, *, velocities: bool = True) -> Grid | None:
    made = map_of(atlas, intake, about, velocities=velocities)
    return made.grid if made else None


def estimates(intake: Intake) -> Iterator[Estimate]:
    """What a spline goes through."""
    yield from combined(_of_results(intake.gridded))
    yield from _depths(intake)


def _depths(intake: Intake) -> Iterator[Estimate]:
    """A contributor's table, or a set of picks, is one study unless its rows name theirs."""
    from processing.references import sets

    sent = {row.pk: row.slug for row in intake.point_sets if row.owner_id or row.from_picks}
    for point in intake.points:
        vp = point.vp_profile
        speeds = {"vp": Profile(np.array(vp["depth_km"], float), np.array(vp["vp_km_s"], float))} if vp else {}
        depth = point.longitude_deg, point.latitude_deg, point.moho_km, point.moho_sd_km, point.weight
        study = point.study or sent.get(point.reference_id, "")
        yield sets.ReferencePoint(*depth, point.elevation_m, profiles=speeds, study=study)


def _evidence(gridded: tuple[Result, ...]) -> Iterator["Evidence"]:
    """Each station goes by its key, which no other has."""
    from processing.mapping.inference.evidence import Evidence

    for start in range(0, len(gridded), _IDS_AT_ONCE):
        results = gridded[start : start + _IDS_AT_ONCE]
        stored = MapEvidence.objects.in_bulk([result.pk for result in results])
        for result in results:
            row, site = stored.get(result.pk) or _read_evidence(result), result.station
            station = Station("", site.key, site.latitude_deg, site.longitude_deg, site.elevation_m)
            yield Evidence.unpacked(station, row.facts, row.arrays)


def _read_evidence(result: Result) -> MapEvidence:
    """For a result that was stored without it. It is kept, so that only the first release waits for the files."""
    from processing.results.result_file import read_result

    with local_copy(result.file.name) as path:
        row = evidence_row(read_result(path), result)
    MapEvidence.objects.bulk_create([row], ignore_conflicts=True)
    return row


def _of_results(gridded: tuple[Result, ...]) -> Iterator[tuple[Result, Estimate]]:
    for start in range(0, len(gridded), _IDS_AT_ONCE):
        results = gridded[start : start + _IDS_AT_ONCE]
        profiles = dict(ResultDetail.objects.filter(result__in=results).values_list("result", "profiles"))
        for result in results:
            station, arrays = result.station, profiles[result.pk]
            speeds = (
                {q: Profile(arrays["depth_km"], arrays[q], arrays[f"{q}_sd"]) for q in QUANTITIES} if arrays else {}
            )
            where = station.longitude_deg, station.latitude_deg
            more = {"elevation_m": station.elevation_m, "misfit": result.misfit, "profiles": speeds}
            yield result, Estimate(*where, result.moho_km, result.moho_sd_km, **more)
