"""From what an atlas's rule selects to its grid, for a release and for a curator's preview alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from portal.atlases.methods import combined
from portal.atlases.selection import Selection
from portal.ingest.digest import QUANTITIES
from portal.models import Atlas, Result, ResultDetail
from processing.mapping.estimates import Estimate, Profile
from processing.mapping.grid import Grid, Provenance

# Fewer measurements define no surface.
MIN_MEASUREMENTS = 3
_IDS_AT_ONCE = 500


def grid_of(atlas: Atlas, selection: Selection, about: Provenance, *, velocities: bool = True) -> Grid | None:
    """None if there are too few measurements. The velocities take most of the time."""
    from processing.mapping.model import build_model

    if len(selection.mapped) + len(selection.points) < MIN_MEASUREMENTS:
        return None
    measured = [each if velocities else replace(each, profiles={}) for each in estimates(selection)]
    reference = selection.reference and selection.reference.grid
    options = {"spacing_deg": atlas.spacing_deg, "tension": atlas.tension, "reference": reference}
    return build_model(measured, atlas.region, about, **options)


def estimates(selection: Selection) -> Iterator[Estimate]:
    yield from combined(_of_results(selection.gridded))
    for point in selection.points:
        vp = point.vp_profile
        speeds = {"vp": Profile(np.array(vp["depth_km"], float), np.array(vp["vp_km_s"], float))} if vp else {}
        where = point.longitude_deg, point.latitude_deg
        yield Estimate(*where, point.moho_km, point.moho_sd_km, point.weight, point.elevation_m, profiles=speeds)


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
