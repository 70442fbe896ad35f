"""Put other people's points, grids, domains and station lists into the portal."""

from itertools import chain, count
from typing import Any

from django.contrib.gis.geos import GEOSGeometry
from django.db import transaction
from django.utils.text import slugify

from portal.ingest.digest import plain
from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.models import Domain, ReferencePoint, ReferenceSet, StoredGrid
from portal.models.places import place
from processing.references import sets

_POINT_COLUMNS = "moho_km", "moho_sd_km", "weight", "elevation_m", "vp_vs", "name", "method", "study", "citation"


def store_reference(source: sets.ReferenceSet, origin: Origin = OPERATOR) -> tuple[ReferenceSet, bool]:
    """The row, and whether it is new. The operator's set replaces the operator's earlier one of that name."""
    about, slug = source.provenance, slugify(source.name)[:60] or "reference"
    kind, items = _items(source)
    columns = origin.columns | {"name": about.title, "credit": about.credit, "synthetic": about.synthetic, "kind": kind}
    columns |= {"licence": origin.licence or about.licence, "citation": origin.citation or about.citation}
    columns["size"] = len(items)
    with transaction.atomic():
        if isinstance(source, sets.GridSet):
            rows, across = source.grid.lattice.shape
            grid = StoredGrid.objects.store(source.grid)
            columns |= {"stored_grid": grid, "layers": list(source.grid.layers), "size": rows * across}
            items = [{"sha256": grid.sha256}]
        content = fingerprint(kind, items)
        known = ReferenceSet.objects.filter(fingerprint=content, owner=origin.owner).first()
        if known and not known.replaced:
            return known, False
        slug = _make_room(slug, origin)
        if known:
            known.slug, known.replaced = slug, False
            known.save()
            return known, True
        row = ReferenceSet.objects.create(slug=slug, fingerprint=content, **plain(columns))
        _store_items(row, items)
    return row, True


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


def _make_room(slug: str, origin: Origin) -> str:
    """A contributor's set gets its owner in its slug, so it can neither take nor reveal another's."""
    if origin.owner:
        return _free_slug(f"{slug}-u{origin.owner.pk}")
    retire_reference(slug)
    return _free_slug(slug)


def retire_reference(slug: str) -> None:
    """Remove the operator's set, or keep it under another slug if a release was made from it."""
    if earlier := ReferenceSet.objects.filter(slug=slug, owner=None).first():
        if earlier.releases.exists():
            earlier.slug, earlier.replaced = _free_slug(f"{slug}-{earlier.fingerprint[:8]}"), True
            earlier.save()
        else:
            earlier.delete()


def _free_slug(slug: str) -> str:
    slugs = chain([slug], (f"{slug}-{number}" for number in count(2)))
    return next(slug for slug in slugs if not ReferenceSet.objects.filter(slug=slug).exists())
