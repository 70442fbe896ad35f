"""A station's page, its card on the map, and the list of all stations."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import Value
from django.db.models.functions import Concat
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from portal.models import Atlas, ReferencePoint, Release, Result, Station
from portal.pages import plot_data
from portal.pages.colours import css_colours
from portal.pages.parameters import map_request, number, text
from portal.pages.queries import published_near
from processing.errors import InputError

NEARBY_KM = 100
_NEARBY_ROWS = 12
_PAGE_ROWS = 100
_LARGEST_ID = 2**53


def station_page(request: HttpRequest, key: str) -> HttpResponse:
    """The result that the map shows, or else the visitor's private one."""
    if not (result := _results(request).speaking(request.user).at_key(key)):
        raise Http404
    return _page(request, result) if result.station.key == key else redirect("pages:station", result.station.key)


def result_page(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, get_object_or_404(_results(request), pk=pk))


def station_list(request: HttpRequest) -> HttpResponse:
    results = Result.objects.accepted().current().select_related("station").defer("station__location")
    if search := text(request, "search"):
        named = results.alias(name=Concat("station__network", Value("."), "station__code"))
        results = named.filter(name__icontains=search)
    ordered = results.order_by("station__synthetic", "station__key", "grade", "id")
    page = Paginator(ordered, _PAGE_ROWS).get_page(request.GET.get("page"))
    return render(request, "pages/stations.html", {"page": page, "search": search})


@map_request
def station_card(request: HttpRequest) -> HttpResponse:
    result = _results(request).filter(pk=int(number(request, "result", 1, _LARGEST_ID))).first()
    if result is None:
        raise InputError("This result is no longer here.")
    plots = plot_data.densities(result.densities.filter(quantity__in=("moho", "vp")))
    return render(request, "pages/station_card.html", _about(result) | {"plots": plots})


def _results(request: HttpRequest) -> Any:
    return Result.objects.visible_to(request.user).select_related("station", "detail").defer("detail__profiles")


def _about(result: Result) -> dict[str, Any]:
    station = result.station
    return {"result": result, "station": station, "report": result.detail.report, "synthetic": station.synthetic}


def _page(request: HttpRequest, result: Result) -> HttpResponse:
    station, report = result.station, result.detail.report
    here = station.latitude_deg, station.longitude_deg
    depths = published_near(request, *here, NEARBY_KM).filter(
        moho_km__isnull=False, reference__synthetic=station.synthetic
    )
    plots = {
        "station": here,
        "densities": plot_data.densities(result.densities.all()),
        "correlograms": plot_data.correlograms(result.correlograms.all()),
        # By the suffix of the densities that each goes with.
        "mohos": {"": vars(result.moho), "_best": report.get("best_moho_km"), "_time": report.get("moho_twoway_s")},
        "colours": css_colours("difference"),
        **{name: report[name] for name in ("arrivals", "rejections")},
    }
    others = Result.objects.visible_to(request.user).filter(station=station).exclude(pk=result.pk)
    context = _about(result) | {
        "plots": plots,
        "others": list(others.order_by("-id")),
        "nearby": list(depths[:_NEARBY_ROWS]),
        "nearby_km": NEARBY_KM,
        "depths_loaded": ReferencePoint.objects.visible_to(request.user).filter(moho_km__isnull=False).exists(),
        "releases": Release.objects.published().filter(members__result=result)[:_NEARBY_ROWS],
        "atlas": _atlas_slug(station),
    }
    return render(request, "pages/station.html", context)


def _atlas_slug(station: Station) -> str:
    """The atlas on which to show a station: one that holds it, or else any of its kind."""
    atlases = list(Atlas.objects.filter(synthetic=station.synthetic))
    holding = [atlas for atlas in atlases if atlas.region.contains(station.longitude_deg, station.latitude_deg)]
    return (holding or atlases)[0].slug if atlases else "*synthetic" if station.synthetic else "*"
