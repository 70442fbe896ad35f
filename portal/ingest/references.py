"""Put other people's points, grids, domains and station lists into the portal."""

from itertools import chain, count
from typing import Any

from django.contrib.gis.geos import GEOSGeometry
from django.db import transaction
from django.utils.text import slugify

from portal.database.transactions import take_turn
from portal.ingest import corrections
from portal.ingest.digest import plain
from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.models import Correction, Domain, ReferencePoint, ReferenceSet, StoredGrid
from portal.models.places import place
from portal.models.visibility import Review
from processing.references import sets

_POINT_COLUMNS = "moho_km", "moho_sd_km", "weight", "elevation_m", "vp_vs", "name", "method", "study", "citation"


def store_reference(
    source: sets.ReferenceSet, origin: Origin = OPERATOR, *, from_picks: bool = False
) -> tuple[ReferenceSet, bool]:
    """The row, and whether it is new.

    The operator's set replaces the operator's earlier one of that name, or of the same numbers and the other kind.
    Loading the same numbers again amends their credit.
    """
    about, name = source.provenance, slugify(source.name)[:60] or "reference"
    kind, items = _items(source)
    stated = plain({"name": about.title, "credit": about.credit, "licence": about.licence, "citation": about.citation})
    columns = origin.columns | stated | origin.credit | {"synthetic": about.synthetic, "kind": kind, "size": len(items)}
    columns |= {"loaded_as": name, "stated": stated, "from_picks": from_picks}
    with transaction.atomic():
        take_turn()
        if isinstance(source, sets.GridSet):
            rows, across = source.grid.lattice.shape
            grid = StoredGrid.objects.store(source.grid)
            columns |= {"stored_grid": grid, "layers": list(source.grid.layers), "size": rows * across}
            items = [{"sha256": grid.sha256}]
        content = fingerprint(kind, items)
        own = ReferenceSet.objects.filter(owner=origin.owner)
        row = own.filter(fingerprint=content, synthetic=about.synthetic).first()
        if origin.owner:
            if row:
                return row, False
            # The owner is in the slug, so that it can neither take nor reveal another's.
            return _create(_free_slug(f"{name}-u{origin.owner.pk}"), content, columns, items), True
        earlier = own.filter(loaded_as=name, from_picks=from_picks).exclude(review=Review.REPLACED).first()
        # A version that was replaced comes back if it is loaded in place of the present one, or under a new name.
        if row and not (row.review == Review.REPLACED and (earlier or from_picks or row.loaded_as != name)):
            _amend(row, name, stated, origin)
            return row, False
        slug = _vacate(earlier) if earlier else _free_slug(name)
        reason = origin.reason or "Another version of its file was loaded."
        if row:
            row.slug, row.loaded_as, row.review = slug, name, Review.ACCEPTED
            row.save()
            if not from_picks:
                corrections.note(Correction(kind=Correction.Kind.REINSTATE, target=row.target, reason=reason), row)
            _amend(row, name, stated, origin)
        else:
            row = _create(slug, content, columns, items)
        if from_picks:
            retire_picks(earlier)
            return row, True
        mislabelled = own.accepted().filter(fingerprint=content).exclude(pk=row.pk).first()
        for old in dict.fromkeys(filter(None, [earlier, mislabelled])):
            if old == mislabelled and not origin.reason:
                reason = f"The same numbers were loaded again as {'synthetic' if row.synthetic else 'observed'}."
            corrections.replace(old, row, Correction(kind=Correction.Kind.REPLACE, target=old.target, reason=reason))
    return row, True


def retire_picks(row: ReferenceSet | None) -> None:
    """A set that was worked out from picks is kept only for the releases that were made from it."""
    if row and row.releases.exists():
        _vacate(row)
        ReferenceSet.objects.filter(pk=row.pk).update(review=Review.REPLACED)
    elif row:
        row.delete()


def _create(slug: str, content: str, columns: dict[str, Any], items: list[dict[str, Any]]) -> ReferenceSet:
    row = ReferenceSet.objects.create(slug=slug, fingerprint=content, **plain(columns))
    _store_items(row, items)
    return row


def _amend(row: ReferenceSet, name: str, stated: dict[str, str], origin: Origin) -> None:
    """Only what the file says anew counts, or each load would undo what was given by hand."""
    news = {}
    if row.loaded_as == name and row.stated != stated:
        news = {field: text for field, text in stated.items() if text and text != row.stated.get(field)}
        row.stated = stated
        row.save(update_fields=["stated"])
    corrections.amend_loaded(row, news | origin.credit, origin.reason)


def _vacate(row: ReferenceSet) -> str:
    """Move a version aside, and return its slug, by which atlases name the set."""
    slug, mark = row.slug, row.fingerprint[:8]
    if not slug.endswith(mark):
        row.slug = _free_slug(f"{row.loaded_as}-{mark}")
        row.save(update_fields=["slug"])
    return slug


def reference_fingerprint(points: sets.PointSet) -> str:
    return fingerprint(*_items(points))


def _items(source: sets.ReferenceSet) -> tuple[str, list[dict[str, Any]]]:
    match source:
        case sets.PointSet():
            return ReferenceSet.Kind.POINTS, plain([_point(point) for point in source.points])
        case sets.StationSet():
            sites = [_site(site) | {"name": site.id, "elevation_m": site.elevation_m} for site in source.stations]
            return ReferenceSet.Kind.STATIONS, plain(sites)
        case sets.DomainSet():
            parts = [
                {"name": d.name, "code": d.code, "kind": d.kind, "wkb": d.geometry.wkb_hex} for d in source.domains
            ]
            return ReferenceSet.Kind.DOMAINS, plain(parts)
    return ReferenceSet.Kind.GRID, []


def _site(point: Any) -> dict[str, Any]:
    return {"latitude_deg": point.latitude_deg, "longitude_deg": point.longitude_deg}


def _point(point: sets.ReferencePoint) -> dict[str, Any]:
    columns = _site(point) | {name: getattr(point, name) for name in _POINT_COLUMNS}
    if profile := point.vp_profile:
        columns["vp_profile"] = {"depth_km": profile.depths_km, "vp_km_s": profile.mean}
    return columns


def _store_items(row: ReferenceSet, items: list[dict[str, Any]]) -> None:
    if row.kind == ReferenceSet.Kind.DOMAINS:
        Domain.objects.bulk_create(
            Domain(reference=row, outline=GEOSGeometry(item.pop("wkb"), srid=4326), **item) for item in items
        )
    elif row.kind != ReferenceSet.Kind.GRID:
        located = (item | place(item["latitude_deg"], item["longitude_deg"]) for item in items)
        ReferencePoint.objects.bulk_create((ReferencePoint(reference=row, **item) for item in located), 1000)


def _free_slug(slug: str) -> str:
    slugs = chain([slug], (f"{slug}-{number}" for number in count(2)))
    return next(slug for slug in slugs if not ReferenceSet.objects.filter(slug=slug).exists())
