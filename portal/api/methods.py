"""What the imaging methods found, a station's methods side by side, and stacks of noise with their picks."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api.base import ListView, View
from portal.api.parameters import Paged
from portal.api.results import ResultShape
from portal.api.shapes import Array, SummaryShape
from portal.atlases.methods import compare_methods
from portal.models import Atlas, Image, Pick, Result, Station
from portal.picks.points import RECIPE
from portal.picks.stacks import stacks_in
from processing.methods.noise.spatial import SpatialStack, stack_lags


class ImageShape(serializers.Serializer):
    station = serializers.CharField(source="result.station.name")
    synthetic = serializers.BooleanField(source="result.station.synthetic")
    method = serializers.CharField(source="result.method")
    estimates = serializers.DictField(source="result.detail.report.estimates", help_text="Moho depths, by estimator")
    facts = serializers.DictField(source="result.detail.report.facts")
    dimensions = serializers.DictField(help_text="Each array's axes. `statistic` runs p05, stack, p95")
    arrays = serializers.DictField(child=Array())


class ResultImage(View):
    """The stacks, searches and estimates of daylight imaging, deep sounding or noise autocorrelation."""

    serializer_class = ImageShape

    def get(self, request: Request, pk: int) -> Any:
        result = get_object_or_404(Result.objects.visible_to(request.user), pk=pk)
        if not (image := Image.objects.filter(result=result).first()):
            raise NotFound(f"The method {result.method} makes no image. See its correlograms and densities.")
        return self.answer(image)


class MethodsShape(serializers.Serializer):
    station = serializers.CharField(source="station.name")
    results = ResultShape(many=True, help_text="Each method's best")
    disagreements = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()),
        help_text="Pairs of methods, of grade C or better, whose 90 % intervals do not overlap",
    )


class StationMethods(View):
    """Every method's Moho at one station, and which of them disagree."""

    serializer_class = MethodsShape

    def get(self, request: Request, key: str) -> Any:
        station = get_object_or_404(Station.objects.visible_to(request.user), key=key)
        return self.answer(compare_methods(station, request.user))


class SuggestionShape(serializers.Serializer):
    twoway_s = serializers.FloatField()
    moho_km = SummaryShape()
    log_bayes_factor = serializers.FloatField()


class StackShape(serializers.Serializer):
    longitude = serializers.FloatField(source="longitude_deg")
    latitude = serializers.FloatField(source="latitude_deg")
    weight = serializers.FloatField(help_text="The sum of the stations' weights")
    stations = serializers.ListField(child=serializers.CharField())
    envelope = Array()
    automatic = SuggestionShape(allow_null=True, help_text="A suggestion that no person has seen")

    def to_representation(self, stack: SpatialStack) -> Any:
        return super().to_representation(
            vars(stack) | {"automatic": stack.suggestion if stack.suggestion.found else None}
        )


class StacksShape(serializers.Serializer):
    synthetic = serializers.BooleanField()
    lag_s = Array()
    stacks = StackShape(many=True)


class Stacks(View):
    """Today's spatial stacks of noise within an atlas."""

    serializer_class = StacksShape

    def get(self, request: Request, slug: str) -> Any:
        atlas = get_object_or_404(Atlas, slug=slug)
        return self.answer({"synthetic": atlas.synthetic, "lag_s": stack_lags(RECIPE), "stacks": stacks_in(atlas)})


class PickShape(serializers.ModelSerializer):
    longitude = serializers.FloatField(source="longitude_deg")
    latitude = serializers.FloatField(source="latitude_deg")
    owner = serializers.CharField(source="owner.username")

    class Meta:
        model = Pick
        fields = (
            *("id", "synthetic", "longitude", "latitude", "strip", "twoway_s", "moho_km", "quality", "automatic"),
            *("comment", "stations", "owner", "created", "review", "decisions"),
        )


class Picks(ListView):
    """Picks of the base of reflectivity, newest first, also those that a later pick replaced."""

    parameters = Paged
    serializer_class = PickShape

    def get_queryset(self) -> QuerySet:
        return Pick.objects.visible_to(self.request.user).select_related("owner")
