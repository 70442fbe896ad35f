"""A station's page, its card on the map, and the list of all stations."""

from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.db.models import F, FloatField, OuterRef, Subquery
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from portal.atlases.tables import crust_speeds
from portal.ingest.results import add_learning
from portal.models import Atlas, Member, ReferencePoint, Release, Result, Station
from portal.models.visibility import Review
from portal.pages import plot_data
from portal.pages.markers import published_near
from portal.pages.parameters import map_request, result_id, text
from processing.errors import InputError
from processing.methods.registry import METHODS
from processing.results.result import GRADE_MEANINGS

NEARBY_KM = 100
_NEARBY_ROWS = 12
_PAGE_ROWS = 100
_TOGETHER = Member.objects.with_neighbours().filter(result=OuterRef("pk"))
_TOGETHER_KM = Subquery(_TOGETHER.values(km=Cast(KT("with_neighbours__moho_km__median"), FloatField()))[:1])
# The table's columns: the word for each in the address, its heading, and what it is sorted by.
_COLUMNS = {
    "station": ("Station", F("station__key")),
    "together": ("Moho with neighbours (km)", _TOGETHER_KM),
    "moho": ("Moho (km)", F("moho_km")),
    "vp_vs": ("Vp/Vs", Cast(KT("detail__report__crust_vp_vs__median"), FloatField())),
    "grade": ("Grade", F("grade")),
    "earthquakes": ("Earthquakes", F("events_used")),
    "method": ("Method and recipe", F("method")),
    "latitude": ("Place", F("station__latitude_deg")),
}


def station_page(request: HttpRequest, key: str) -> HttpResponse:
    """The result that the map shows, or else the visitor's private one."""
    # Most stations have one accepted result and so no choice to make, whose query takes long to build.
    found = list(_results(request).filter(station__key=key)[:2])
    if len(found) == 1 and found[0].review == Review.ACCEPTED:
        return _page(request, found[0], others=[])
    if not (result := _results(request).speaking(request.user).at_key(key)):
        return _corrected_station(key)
    return _page(request, result) if result.station.key == key else redirect("pages:station", result.station.key)


def _corrected_station(key: str) -> HttpResponse:
    """Where nothing stands any more: on to the new version, or to the result that says why it was retracted."""
    if not (last := Result.objects.last_withheld_at(key)):
        raise Http404
    latest = last.latest_version
    return redirect("pages:result", latest.pk if isinstance(latest, Result) else last.pk)


def result_page(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, get_object_or_404(_results(request), pk=pk))


def station_list(request: HttpRequest) -> HttpResponse:
    """Its filters have the API's names, so the downloads hold the same stations."""
    asked = {name: text(request, name) for name in ("search", "network", "method", "grade")}
    asked["grade"] = ",".join(letter for letter in GRADE_MEANINGS if letter in asked["grade"].upper())
    asked["method"] *= asked["method"] in METHODS
    wanted = {
        "station__network__iexact": asked["network"],
        "method": asked["method"],
        "grade__in": asked["grade"] and asked["grade"].split(","),
    }
    results = Result.objects.speaking(**{lookup: value for lookup, value in wanted.items() if value})
    found = (results.search(asked["search"]) if asked["search"] else results).with_stations()
    sort = text(request, "sort") if text(request, "sort").removeprefix("-") in _COLUMNS else "station"
    by = _COLUMNS[sort.removeprefix("-")][1]
    order = by.desc(nulls_last=True) if sort.startswith("-") else by.asc(nulls_last=True)
    ordered = found.order_by("station__synthetic", order, "station__key")
    page = Paginator(ordered, _PAGE_ROWS).get_page(request.GET.get("page"))
    speeds, answers = crust_speeds(list(page)), Member.objects.answers(page)
    headings = {name: heading for name, (heading, _) in _COLUMNS.items()}
    if answers or sort.removeprefix("-") == "together":
        headings |= {"moho": "Moho alone (km)", "grade": "Grade alone"}
    else:
        del headings["together"]
    context = {
        **asked,
        "page": page,
        "rows": [(result, answers.get(result.pk), *speeds[result.pk][2:]) for result in page],
        "any_together": "together" in headings,
        "sort": sort,
        "columns": [(name, heading, f"-{name}") for name, heading in headings.items()],
        "networks": Station.objects.visible_to(None).order_by("network").values_list("network", flat=True).distinct(),
        "methods": list(METHODS),
        "grades": {"A,B": "A or B: trusted"} | {each: f"{each}: {words}" for each, words in GRADE_MEANINGS.items()},
        "filters": urlencode({name: value for name, value in asked.items() if value}),
    }
    return render(request, "pages/stations.html", context)


@map_request
def station_card(request: HttpRequest) -> HttpResponse:
    result = _results(request).filter(pk=result_id(request)).first()
    if result is None:
        raise InputError("This result is no longer here.")
    add_learning(result)
    plots = plot_data.densities(result.densities.filter(quantity__in=("moho", "vp")))
    plots["fit"] = plot_data.fit(result.correlograms.first())
    release = Release.objects.named(key) if (key := text(request, "release")) else None
    context = _about(result, _others(request, result), release) | {"plots": plots}
    return render(request, "pages/station_card.html", context)


def _results(request: HttpRequest) -> Any:
    return Result.objects.visible_to(request.user).select_related("station", "detail").defer("detail__profiles")


def _about(result: Result, others: list[Result], release: Release | None = None) -> dict[str, Any]:
    """`others` are the station's other results, newest first."""
    station = result.station
    about = {"result": result, "station": station, "report": result.detail.report, "synthetic": station.synthetic}
    about["together"] = Member.objects.answers([result], release).get(result.pk)
    # A rerun takes its place only once it is accepted.
    later = (each for each in others if each.series == result.series and each.pk > result.pk)
    return about | {"others": others, "rerun": next((each for each in later if each.review == Review.ACCEPTED), None)}


def _others(request: HttpRequest, result: Result) -> list[Result]:
    at_station = Result.objects.visible_to(request.user).filter(station=result.station_id).order_by("-id")
    return [each for each in at_station if each.pk != result.pk]


def _page(request: HttpRequest, result: Result, others: list[Result] | None = None) -> HttpResponse:
    add_learning(result)
    station, nearby = result.station, []
    if depths_loaded := ReferencePoint.objects.visible_to(request.user).filter(moho_km__isnull=False).exists():
        depths = published_near(request.user, station.latitude_deg, station.longitude_deg, NEARBY_KM)
        nearby = list(depths.filter(moho_km__isnull=False, reference__synthetic=station.synthetic)[:_NEARBY_ROWS])
    context = _about(result, _others(request, result) if others is None else others) | {
        "plots": plot_data.page_plots(result),
        "nearby": nearby,
        "nearby_km": NEARBY_KM,
        "depths_loaded": depths_loaded,
        "releases": Release.objects.published().filter(members__result=result)[:_NEARBY_ROWS],
        "atlas": _atlas_slug(station),
    }
    return render(request, "pages/station.html", context)


def _atlas_slug(station: Station) -> str:
    """The atlas on which to show a station: one that takes it, or else the view of all stations of its kind."""
    for atlas in Atlas.objects.filter(synthetic=station.synthetic):
        inside = atlas.region.contains(station.longitude_deg, station.latitude_deg)
        if inside and station.network in (atlas.networks or [station.network]):
            return atlas.slug
    return "*synthetic" if station.synthetic else "*"
