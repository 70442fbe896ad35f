"""Spatial stacks of noise, and their picks."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.request import Request

from portal.api.base import ListView, View
from portal.api.parameters import Paged
from portal.api.shapes import Array, SummaryShape
from portal.models import Atlas, Pick
from portal.picks.points import RECIPE, with_successors
from portal.picks.spatial_stacks import spatial_stacks_in
from processing.methods.noise.spatial import SpatialStack, stack_lags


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
        return self.answer(
            {"synthetic": atlas.synthetic, "lag_s": stack_lags(RECIPE), "stacks": spatial_stacks_in(atlas)}
        )


class PickShape(serializers.ModelSerializer):
    longitude = serializers.FloatField(source="longitude_deg")
    latitude = serializers.FloatField(source="latitude_deg")
    owner = serializers.CharField(source="owner.username")
    replaced_by = serializers.IntegerField(allow_null=True, help_text="The later accepted pick that counts instead")

    class Meta:
        model = Pick
        fields = (
            *("id", "synthetic", "longitude", "latitude", "strip", "twoway_s", "moho_km", "quality", "automatic"),
            *("comment", "stations", "owner", "created", "review", "decisions", "replaced_by"),
        )


class Picks(ListView):
    """Picks of the base of reflectivity, newest first, also those that a later pick replaced."""

    parameters = Paged
    serializer_class = PickShape

    def get_queryset(self) -> QuerySet:
        return with_successors(Pick.objects.visible_to(self.request.user)).select_related("owner")
