"""The pictures below the map: each atlas with its best station, the stations that stand alone, and the world."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import numpy as np
from django.db.models import Count, Max
from django.templatetags.static import static
from django.urls import reverse

from portal.models import Atlas, Density, Release, Result
from portal.pages.markers import taken_by

_ATLASES, _LONE_STATIONS = 12, 6
_SLICE_KM = 20
_SITES_DRAWN = 300
# The box of a station's picture: depth runs down it, and Vp across.
_FLOOR_KM, _VP_KM_S, _WIDTH, _HEIGHT = 60, (4.0, 8.8), 100, 50
_kept: dict[str, list["GalleryTile"]] = {}


@dataclass(frozen=True)
class GalleryTile:
    """`picture` is an address, `sites` draws stations on it, and `profile` draws Vp. `note` links to `result`."""

    title: str
    url: str
    note: str
    atlas: str = ""
    picture: str = ""
    sites: dict[str, str] | None = None
    profile: dict[str, str] | None = None
    result: Result | None = None
    synthetic: bool = False


def gallery() -> list[GalleryTile]:
    """Empty unless there is a choice. It is worked out again only when results, atlases or releases have changed."""
    atlases = list(Atlas.objects.all())
    totals = [rows.aggregate(Count("id"), Max("created")) for rows in (Result.objects.accepted(), Release.objects)]
    stamp = repr([totals, [(each.slug, each.title, each.region, each.networks) for each in atlases]])
    if (tiles := _kept.get(stamp)) is None:
        tiles = _tiles(atlases)
        _kept.clear()
        _kept[stamp] = tiles
    return tiles


def _tiles(atlases: list[Atlas]) -> list[GalleryTile]:
    observed = [atlas for atlas in atlases if not atlas.synthetic]
    lone = _worth_seeing().filter(station__synthetic=False).exclude(taken_by(observed))[:_LONE_STATIONS]
    tiles = [tile for atlas in observed[:_ATLASES] for tile in _atlas_tiles(atlas)] + list(map(_station_tile, lone))
    if len(tiles) > 1:
        tiles.append(GalleryTile("The world", _map(atlas="*"), "Every station", "*", static("data/world.svg")))
    tiles += [tile for atlas in atlases if atlas.synthetic for tile in _atlas_tiles(atlas)][:_ATLASES]
    return tiles if len(tiles) > 1 else []


def _worth_seeing() -> Any:
    """Inversions of more than one earthquake: the best graded first, and of those the sharpest."""
    inversions = Result.objects.speaking(converged__isnull=False, events_used__gt=1)
    return inversions.with_stations().order_by("grade", "moho_sd_km", "id")


def _atlas_tiles(atlas: Atlas) -> list[GalleryTile]:
    """An observed atlas with no station to offer shows its Vp too."""
    release, best = atlas.releases.first(), _worth_seeing().filter(taken_by([atlas])).first()
    picture = _picture(release, "moho")
    if best:
        url = _map(atlas=atlas.slug, station=best.station.key)
        note = f"{best.station.code}: Vp and fit"
        sites = _sites(release) if release and picture else None
        return [GalleryTile(atlas.title, url, note, atlas.slug, picture, sites, result=best, synthetic=atlas.synthetic)]
    note = "Moho depth" if picture else "No map yet"
    tiles = [GalleryTile(atlas.title, _map(atlas=atlas.slug), note, atlas.slug, picture, synthetic=atlas.synthetic)]
    if not atlas.synthetic and (speeds := _picture(release, "vp")):
        url = _map(atlas=atlas.slug, layer="vp", depth=_SLICE_KM)
        tiles.append(GalleryTile(atlas.title, url, f"Vp at {_SLICE_KM} km", picture=speeds))
    return tiles


def _station_tile(result: Result) -> GalleryTile:
    density = Density.objects.filter(result=result, quantity="vp").first()
    url = reverse("pages:result", args=[result.pk])
    return GalleryTile(
        result.station.name, url, "Vp and fit", profile=density and _drawing(density.arrays), result=result
    )


def _drawing(vp: dict[str, np.ndarray]) -> dict[str, str]:
    def points(name: str) -> list[str]:
        across, down = np.interp(vp[name], _VP_KM_S, (0, _WIDTH)), vp["depth_km"] * _HEIGHT / _FLOOR_KM
        return [f"{x:.0f},{y:.1f}" for x, y in zip(across[::2], down[::2], strict=True)]

    bands = {"band": "", "prior": "prior_"}
    outlines = {key: points(f"{of}p05") + points(f"{of}p95")[::-1] for key, of in bands.items() if f"{of}p05" in vp}
    return {key: " ".join(outline) for key, outline in (outlines | {"line": points("median")}).items()}


def _sites(release: Release) -> dict[str, str] | None:
    """Dots on the release's picture, which is in Mercator's projection. Too many would hide it."""
    if not release.grid or not 0 < release.stations_listed <= _SITES_DRAWN:
        return None
    west, east, south, north = release.grid.lattice.cell_edges
    longitudes, latitudes = np.transpose(release.results.values_list("station__longitude_deg", "station__latitude_deg"))
    top, bottom, *heights = np.degrees(np.arcsinh(np.tan(np.radians(np.clip([north, south, *latitudes], -85, 85)))))
    scale = _WIDTH / (east - west)
    places = zip(longitudes, heights, strict=True)
    dots = (f"M{(x - west) % 360 * scale:.1f} {(top - y) * scale:.1f}h0" for x, y in places)
    return {"width": str(_WIDTH), "height": f"{(top - bottom) * scale:.1f}", "path": "".join(dots)}


def _picture(release: Release | None, layer: str) -> str:
    if not release or layer not in release.layers:
        return ""
    query = {"model": f"releases/{release.key}", "layer": layer, "depth": _SLICE_KM, "version": release.stored_grid_id}
    return f"{reverse('pages:map-layer-image')}?{urlencode(query)}"


def _map(**view: Any) -> str:
    return f"{reverse('pages:map')}?{urlencode(view)}"
