"""What the imaging methods found, and a station's methods side by side."""

from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api.base import View
from portal.api.results import ResultShape
from portal.api.shapes import Array
from portal.atlases.methods import compare_methods
from portal.models import Image, Result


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
        if not (result := Result.objects.visible_to(request.user).at_key(key)):
            raise NotFound("There is no such station.")
        return self.answer(compare_methods(result.station, request.user))
