"""Pieces of JSON that several routes return."""

from typing import Any

import numpy as np
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers


def constant(value: str) -> serializers.ChoiceField:
    return serializers.ChoiceField([value], default=value)


@extend_schema_field(
    {"type": "array", "items": {"nullable": True}, "description": "Numbers or rows of them; null where masked"}
)
class Array(serializers.Field):
    def to_representation(self, values: Any) -> Any:
        values = np.asarray(values)
        if values.dtype.kind != "f":
            return values.tolist()
        # Rounding spares the false digits that single precision gains in double.
        values = values.astype(float).round(5)
        return (values if np.isfinite(values).all() else np.ma.masked_invalid(values)).tolist()


class SummaryShape(serializers.Serializer):
    """A distribution; p05 to p95 is its 90 % interval."""

    median = serializers.FloatField()
    mean = serializers.FloatField()
    sd = serializers.FloatField()
    p05 = serializers.FloatField()
    p95 = serializers.FloatField()


class ModeShape(serializers.Serializer):
    moho_km = SummaryShape()
    weight = serializers.FloatField()


class WithNeighboursShape(serializers.Serializer):
    """The station's Moho given all the data of a release. Stations share these errors, so don't map them again."""

    release = serializers.CharField(help_text="The one asked for, or else the newest that holds this result")
    moho_km = SummaryShape()
    grade = serializers.CharField()
    grade_reasons = serializers.ListField(child=serializers.CharField())
    modes = ModeShape(many=True, help_text="Rival depths, heaviest first")


class PointGeometry(serializers.Serializer):
    type = constant("Point")
    coordinates = serializers.SerializerMethodField()

    def get_coordinates(self, place: Any) -> list[float]:
        return [place.longitude_deg, place.latitude_deg]


class AmendedShape(serializers.Serializer):
    field = serializers.CharField()
    before = serializers.CharField(allow_blank=True)
    after = serializers.CharField()


class RevisionShape(serializers.Serializer):
    """A line of the history of a result or set."""

    kind = serializers.CharField(source="correction.kind", help_text="amend, replace, retract or reinstate")
    time = serializers.DateTimeField(source="correction.decided")
    by = serializers.CharField(source="correction.role", help_text="Who asked: sender, curator or operator")
    reason = serializers.CharField(source="correction.reason")
    amended = AmendedShape(many=True)
    replaced_by = serializers.CharField(source="successor.target", allow_null=True, help_text="result:ID or set:SLUG")
