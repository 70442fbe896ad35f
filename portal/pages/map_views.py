"""The map page, and the layers and markers that its scripts fetch."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import folium
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.templatetags.static import static
from django.urls import reverse
from django.views.decorators.cache import cache_control

from portal.models import Atlas, ReferenceSet, Release
from portal.pages import markers
from portal.pages.catalogue import catalogue_for, layer_guide
from portal.pages.colours import Scale
from portal.pages.gallery import gallery
from portal.pages.parameters import map_request, number, place, result_id, text
from portal.pages.rasters import Raster, grid_named, raster
from processing.errors import InputError
from processing.mapping.layers import BAND_90
from processing.results.result import GRADE_MEANINGS
from processing.sphere import KM_PER_DEGREE

_ROUTES = "catalogue stations station-values points nearest-profile layer layer-image station-card point-card"
_PROFILE_REACH_KM = 300
_SAME_PLACE_KM = 0.05
_STUDIES_LISTED = 12
_DEEPEST_KM = 6371
_WORLD_SCALE = Scale("moho", 20, 60)


@dataclass(frozen=True)
class MapParts:
    """The script makes a Leaflet map in the markup's element. `name` is both its id and its global variable."""

    name: str
    markup: str
    script: str
    scripts: list[str]
    styles: list[str]


@cache
def map_parts() -> MapParts:
    """folium's own page header is left out: it styles the whole document, and forbids zooming the page on a phone."""
    leaflet = folium.Map(tiles=None, zoom_control=False, zoomSnap=0.25, minZoom=1, maxZoom=11)
    leaflet.default_js = [("leaflet", static("leaflet/leaflet.js"))]
    leaflet.default_css = [("leaflet_css", static("leaflet/leaflet.css"))]
    figure = folium.Figure()
    figure.add_child(leaflet)
    figure.render()
    scripts, styles = ([url for _, url in links] for links in (leaflet.default_js, leaflet.default_css))
    return MapParts(leaflet.get_name(), figure.html.render(), figure.script.render(), scripts, styles)


def map_page(request: HttpRequest) -> HttpResponse:
    available = catalogue_for(request.user)
    atlases = available["atlases"]
    opened = next((atlas for atlas in atlases if atlas["slug"] == request.GET.get("atlas")), atlases[0])
    routes = {name: reverse(f"pages:map-{name}") for name in _ROUTES.split()}
    links = {
        "api": reverse("api:root"),
        "guide": f"{reverse('pages:method')}#map",
        "contribute": reverse("uploads:new"),
    }
    config = {
        "map": map_parts().name,
        "catalogue": available,
        "layers": layer_guide(),
        "band90": BAND_90,
        "worldScale": vars(_WORLD_SCALE),
        "urls": routes | links,
    }
    context = {"folium": map_parts(), "config": config, "grades": GRADE_MEANINGS, "synthetic": opened["synthetic"]}
    return render(request, "pages/map.html", context | {"gallery": gallery()})


@map_request
def catalogue(request: HttpRequest) -> HttpResponse:
    return JsonResponse(catalogue_for(request.user))


@map_request
def stations(request: HttpRequest) -> HttpResponse:
    release = _release(request) if text(request, "release") else None
    atlas = Atlas.objects.filter(slug=text(request, "atlas")).first() if text(request, "atlas") else None
    named = result_id(request) if text(request, "result") else None
    return _compact(markers.station_table(text(request, "synthetic") == "true", release, atlas, named))


@map_request
def station_values(request: HttpRequest) -> HttpResponse:
    depth_km = number(request, "depth", 0, _DEEPEST_KM)
    return _compact(markers.values_at_depth(_release(request), text(request, "layer"), depth_km))


@map_request
def points(request: HttpRequest) -> HttpResponse:
    reference = ReferenceSet.objects.visible_to(request.user).filter(slug=text(request, "set")).first()
    if reference is None:
        raise InputError(f"There is no data set {text(request, 'set')!r}.")
    return _compact(markers.point_table(reference))


@map_request
def point_card(request: HttpRequest) -> HttpResponse:
    """All that a data set has at one place, which several studies often share."""
    here = markers.published_near(request.user, *place(request), _SAME_PLACE_KM)
    points = here.filter(reference__slug=text(request, "set"))
    return render(request, "pages/point_card.html", {"points": list(points[:_STUDIES_LISTED])})


@map_request
def nearest_profile(request: HttpRequest) -> HttpResponse:
    """A published Vp profile, to show where the model has none of its own."""
    real = markers.published_near(request.user, *place(request), _PROFILE_REACH_KM).filter(reference__synthetic=False)
    point = real.filter(vp_profile__isnull=False).first()
    if point is None:
        return JsonResponse({})
    source = {"name": point.study or point.name, "source": point.reference.name}
    return JsonResponse(point.vp_profile | source | {"distance_km": point.distance_deg * KM_PER_DEGREE})


@map_request
def layer(request: HttpRequest) -> HttpResponse:
    picture, about = _raster(request)
    numbers = {name: getattr(picture, name) for name in ("bounds", "mean", "rms", "typical_sd")}
    return JsonResponse(about | numbers | {"low": picture.scale.low, "high": picture.scale.high})


@map_request
@cache_control(private=True, max_age=86400)
def layer_image(request: HttpRequest) -> HttpResponse:
    """Pages put the grids' hashes in the address, so a changed draft is never drawn from a cache."""
    return HttpResponse(_raster(request)[0].png, content_type="image/png")


def _raster(request: HttpRequest) -> tuple[Raster, dict[str, Any]]:
    grid, name = grid_named(text(request, "model"), request.user), text(request, "layer")
    other = grid_named(text(request, "compare"), request.user) if text(request, "compare") else None
    depths_km, depth_km = grid.depths_km.tolist(), None
    if name in grid.volumes:
        asked_km = number(request, "depth", -_DEEPEST_KM, _DEEPEST_KM)
        depth_km = min(depths_km, key=lambda slice_km: abs(slice_km - asked_km))
    step_deg = max(grid.lattice.longitude_step_deg, grid.lattice.latitude_step_deg)
    about = {"depth_km": depth_km, "depths_km": depths_km, "datum": grid.datum, "step_deg": step_deg}
    return raster(grid, name, depth_km, other, _WORLD_SCALE if text(request, "scale") == "world" else None), about


def _release(request: HttpRequest) -> Release:
    release = Release.objects.named(text(request, "release"))
    if release is None:
        raise InputError(f"There is no release {text(request, 'release')!r}.")
    return release


def _compact(content: dict[Any, Any]) -> JsonResponse:
    return JsonResponse(content, json_dumps_params={"separators": (",", ":")})
