"""Reviewed picks as a set of Moho depths, which atlases grid and releases freeze like any other."""

import math
import re
from collections.abc import Iterable

from django.db.models import OuterRef, QuerySet, Subquery

from portal.ingest.references import retire_picks, store_reference
from portal.models import Pick, ReferenceSet
from processing.mapping.combine import pooled
from processing.mapping.grid import Provenance
from processing.methods.noise.recipe import PICK_WEIGHT, NoiseRecipe
from processing.references.sets import PointSet, ReferencePoint
from processing.sphere import wrap_longitude

RECIPE = NoiseRecipe(name="noise", method="noise")
# By whether they are synthetic.
_NAMES = {False: "noise-picks", True: "synthetic-noise-picks"}
_PICKING_KM = {"clear": 1.0, "weak": 3.0}


def standing(picks: Iterable[Pick]) -> list[Pick]:
    """Of picks that come newest first, each researcher's last word on each stack in each direction."""
    last: dict[tuple, Pick] = {}
    for pick in picks:
        last.setdefault((pick.longitude_deg, pick.latitude_deg, pick.strip, pick.owner_id), pick)
    return list(last.values())


def with_successors(picks: QuerySet) -> QuerySet:
    """Each with `replaced_by`: the id of the accepted pick that its researcher made on that stack later, if any."""
    same = {name: OuterRef(name) for name in ("synthetic", "longitude_deg", "latitude_deg", "strip", "owner")}
    later = Pick.objects.accepted().filter(**same, id__gt=OuterRef("id"))
    return picks.annotate(replaced_by=Subquery(later.values("id")[:1]))


def refresh_points(synthetic: bool) -> None:
    """One depth for each stack, however many picks it has."""
    by_place: dict[tuple[float, float], list[Pick]] = {}
    for pick in standing(Pick.objects.accepted().filter(synthetic=synthetic).select_related("owner")):
        if pick.moho_km is not None:
            by_place.setdefault((pick.longitude_deg, pick.latitude_deg), []).append(pick)
    if not by_place:
        return retire_picks(ReferenceSet.objects.of_picks().current().filter(synthetic=synthetic).first())
    names = sorted({pick.owner.get_username() for picks in by_place.values() for pick in picks})
    title = f"Reviewed picks on {'synthetic ' * synthetic}stacks of noise"
    credit = f"{title}, entered by {', '.join(names)}; the method is that of Kennett, Saygin & Salmon (2015)."
    points = tuple(_point(*place, by_place[place], title) for place in sorted(by_place))
    depths = PointSet(_NAMES[synthetic], Provenance(title, credit=credit, synthetic=synthetic), points)
    store_reference(depths, from_picks=True)


def versions_holding(pick: Pick) -> list[ReferenceSet]:
    """The released sets of depths that the pick went into: not those made after its researcher had picked again."""
    place = {"longitude_deg": float(wrap_longitude(pick.longitude_deg)), "latitude_deg": pick.latitude_deg}
    released = ReferenceSet.objects.of_picks().filter(synthetic=pick.synthetic, releases__number__isnull=False)
    return [
        version
        for version in released.distinct().order_by("id")
        if any(pick.pk in _ids_in(name) for name in version.points.filter(**place).values_list("name", flat=True))
    ]


def _name_of(picks: list[Pick]) -> str:
    """A point's name is the stored record of which picks made it, so it holds no other numbers."""
    return f"Pick{'s' * (len(picks) > 1)} {', '.join(str(pick.pk) for pick in reversed(picks))}"


def _ids_in(name: str) -> set[int]:
    return set(map(int, re.findall(r"\d+", name)))


def _point(longitude_deg: float, latitude_deg: float, picks: list[Pick], study: str) -> ReferencePoint:
    moho_km, sd_km = pooled([pick.moho_km for pick in picks], [_PICKING_KM[pick.quality] for pick in picks])
    sd_km = math.hypot(sd_km, moho_km * RECIPE.depth.vp_error_km_s / RECIPE.depth.vp_km_s)
    method = "noise stack, automatic" if all(pick.automatic for pick in picks) else "noise stack"
    name = _name_of(picks)
    depth = round(moho_km, 2), round(sd_km, 2)
    return ReferencePoint(longitude_deg, latitude_deg, *depth, PICK_WEIGHT, method=method, study=study, name=name)
