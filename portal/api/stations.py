"""Stations, each with the result that speaks for it."""

import re
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpResponse
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api.base import FeaturePages, Link, ListView, View, refuse
from portal.api.downloads import made_download
from portal.api.parameters import Located, Names, Text, Time, choice, within
from portal.api.shapes import PointGeometry, SummaryShape, WithNeighboursShape, constant
from portal.atlases.selection import stations_in
from portal.atlases.tables import result_table
from portal.models import Atlas, Member, Release, Result, Station
from processing.methods.registry import METHODS
from processing.results.result import GRADE_MEANINGS

_RESULT_LOOKUPS = {
    "method": "method__in",
    "recipe": "recipe_name__in",
    "grade": "grade__in",
    "starttime": "last_event__gte",
    "endtime": "first_event__lte",
    "startbefore": "first_event__lt",
    "startafter": "first_event__gt",
    "endbefore": "last_event__lt",
    "endafter": "last_event__gt",
    "updatedafter": "created__gt",
}


class ResultFilter(Located):
    aliases = Located.aliases | {"net": "network", "sta": "station", "start": "starttime", "end": "endtime"}

    network = Names("Network codes, with * and ? as wildcards")
    station = Names("Station codes, with * and ? as wildcards")
    search = Text("Part of NET.STA")
    starttime = Time("The last earthquake used came at or after this")
    endtime = Time("The first earthquake used came at or before this")
    startbefore = Time("The first earthquake used came before this")
    startafter = Time("The first earthquake used came after this")
    endbefore = Time("The last earthquake used came before this")
    endafter = Time("The last earthquake used came after this")
    updatedafter = Time("The result reached the portal after this")
    method = Names("Methods", tuple(METHODS))
    recipe = Names("Recipe names")
    grade = Names("Grades", tuple(GRADE_MEANINGS))
    synthetic = serializers.BooleanField(required=False, help_text="Only synthetic, or only observed, stations")
    atlas = Text("Stations within an atlas, such as southern-africa")
    release = Text("Results as a release holds them, such as southern-africa-v1")


def filtered(user: Any, query: dict[str, Any], *, current: bool) -> tuple[QuerySet, QuerySet]:
    """The stations and results that checked `ResultFilter` parameters allow. `current` leaves those that may speak."""
    stations, results = Station.objects.all(), Result.objects.visible_to(user)
    if "atlas" in query:
        if not (atlas := Atlas.objects.filter(slug=query["atlas"]).first()):
            raise refuse("atlas", "There is no such atlas; atlases/ lists them.")
        stations = stations_in(atlas)
    if "release" in query:
        if not (release := Release.objects.named(query["release"])):
            raise refuse("release", "There is no such release; releases/ lists them.")
        results = results.filter(memberships__release=release)
    elif current:
        results = Result.objects.candidates(user)
    for name, column in (("network", "network"), ("station", "code")):
        if name in query:
            stations = stations.filter(_matching(column, query[name]))
    if "search" in query:
        results = results.search(query["search"])
    if "synthetic" in query:
        stations = stations.filter(synthetic=query["synthetic"])
    chosen = {lookup: query[name] for name, lookup in _RESULT_LOOKUPS.items() if name in query}
    return within(stations, query), results.filter(**chosen)


def _matching(column: str, patterns: list[str]) -> Q:
    """One regular expression for all the wildcards, because SQLite calls Python for each."""
    wild = [pattern for pattern in patterns if "*" in pattern or "?" in pattern]
    matches = Q(**{f"{column}__in": {each for code in patterns if code not in wild for each in (code, code.upper())}})
    if wild:
        regex = "|".join(re.escape(re.sub(r"\*+", "*", pattern)) for pattern in wild)
        matches |= Q(**{f"{column}__iregex": "^({})$".format(regex.replace(r"\*", ".*").replace(r"\?", "."))})
    return matches


def add_neighbours(results: list[Any], query: dict[str, Any]) -> None:
    """Give each result its `with_neighbours`, from the release or atlas that the query names."""
    members = Member.objects.filter(release__atlas__slug=query["atlas"]) if "atlas" in query else Member.objects.all()
    answers = members.answers(results, Release.objects.named(query["release"]) if "release" in query else None)
    for result in results:
        result.with_neighbours = answers.get(result.pk)


class StationProperties(serializers.Serializer):
    station = serializers.CharField(source="station.name", help_text="NET.STA")
    network = serializers.CharField(source="station.network")
    code = serializers.CharField(source="station.code")
    network_start_year = serializers.IntegerField(source="station.network_start_year", allow_null=True)
    elevation_m = serializers.FloatField(source="station.elevation_m", allow_null=True)
    synthetic = serializers.BooleanField(source="station.synthetic")
    result = serializers.IntegerField(source="pk")
    method = serializers.CharField()
    grade = serializers.CharField()
    events_used = serializers.IntegerField()
    moho_km = SummaryShape(source="moho", help_text="From this station alone, as is `grade`")
    with_neighbours = WithNeighboursShape(allow_null=True)
    url = Link("stations/{0.station.key}/")
    result_url = Link("results/{0.pk}/")


class StationFeature(serializers.Serializer):
    """A station, with the result that speaks for it: an inversion where there is one, and the best graded."""

    type = constant("Feature")
    id = serializers.CharField(source="station.key")
    geometry = PointGeometry(source="station")
    properties = StationProperties(source="*")


class StationParameters(ResultFilter):
    format = choice(
        "geojson", "json", "csv", "text", help_text="csv and text hold every match, unless a page is asked for"
    )
    level = choice("station", help_text="For FDSN clients; the portal knows no channels")
    nodata = choice("204", "404", help_text="The status of an empty answer in text")


class Stations(ListView):
    """Stations as GeoJSON, CSV or FDSN station text, filtered by the FDSN station service's parameter names."""

    parameters = StationParameters
    serializer_class = StationFeature
    pagination_class = FeaturePages
    other_media_types = ("text/csv", "text/plain")
    other_statuses = (204,)

    def get(self, request: Request, **_: Any) -> Any:
        stations, results = filtered(request.user, self.query, current=True)
        stations = stations.having(results).order_by("key").values_list("pk", flat=True)
        as_table = self.query["format"] in ("csv", "text")
        paged = not as_table or self.query.keys() & {"page", "page_size"}
        speaking = results.foremost().filter(station__in=self.paginate_queryset(stations) if paged else stations)
        best = sorted(speaking.with_stations(), key=lambda result: result.station.key)
        if self.query["format"] != "text":
            add_neighbours(best, self.query)
        if not as_table:
            return self.get_paginated_response(self.get_serializer(best, many=True).data)
        if self.query["format"] == "csv":
            answers = {result.station.key: result.with_neighbours for result in best if result.with_neighbours}
            response = made_download(
                request, result_table(best, with_neighbours=answers).encode(), "stations.csv", "text/csv"
            )
        elif best:
            response = HttpResponse(_fdsn_text(best), "text/plain; charset=utf-8")
        elif self.query["nodata"] == "404":
            raise NotFound("No station matches.")
        else:
            response = HttpResponse(status=204)
        if paged and (following := self.paginator.get_next_link()):
            response["Link"] = f'<{following}>; rel="next"'
        return response


class StationDetail(View):
    """One station. `results/?network=&station=` lists all its results."""

    serializer_class = StationFeature

    def get(self, request: Request, key: str) -> Any:
        if not (result := Result.objects.speaking(request.user).with_stations().at_key(key)):
            result = _corrected_station(key)
        add_neighbours([result], {})
        return self.answer(result)


def _corrected_station(key: str) -> Result:
    """A station whose position was corrected answers at its old key too. One that was retracted says so."""
    if not (last := Result.objects.last_withheld_at(key)):
        raise NotFound("There is no such station.")
    latest = last.latest_version
    if isinstance(latest, Result) and (result := Result.objects.filter(station=latest.station_id).speaking().first()):
        return result
    raise NotFound(f"No result stands at this station: {last.target} was {last.review}. results/{last.pk}/ says why.")


def _span(result: Result) -> list[datetime | None]:
    """Of the earthquakes used, or else of the continuous record. Failing both, it starts when it was loaded."""
    if result.first_event:
        return [result.first_event, result.last_event]
    facts = result.detail.report.get("facts", {})
    try:
        return [datetime.fromisoformat(facts[end]) for end in ("start", "end")]
    except (LookupError, TypeError, ValueError):
        return [result.created, None]


def _fdsn_text(results: list[Result]) -> str:
    """The format needs a start time and an elevation, which is 0 if unknown."""
    lines = ["#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime"]
    for result in results:
        station = result.station
        site = f"Synthetic station {station.name}" if station.synthetic else station.name
        times = [time.strftime("%Y-%m-%dT%H:%M:%S") if time else "" for time in _span(result)]
        cells = [station.network, station.code, station.latitude_deg, station.longitude_deg, station.elevation_m or 0.0]
        lines.append("|".join(re.sub(r"[|\s]", " ", str(cell)) for cell in (*cells, site, *times)))
    return "\n".join(lines) + "\n"
