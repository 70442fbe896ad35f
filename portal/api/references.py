"""Other people's depths, models and domains."""

import json
from typing import Any

import shapely
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from shapely.ops import orient

from portal.api.atlases import LayerShape
from portal.api.base import DetailView, FeaturePages, Link, ListView, refuse
from portal.api.parameters import Located, Paged, within
from portal.api.shapes import RevisionShape, constant
from portal.models import Domain, ReferencePoint, ReferenceSet

_POINT_PROPERTIES = (
    *("name", "moho_km", "moho_sd_km", "weight", "elevation_m", "vp_vs"),
    *("method", "study", "citation", "vp_profile"),
)


def reference_or_404(user: Any, slug: str) -> ReferenceSet:
    return get_object_or_404(ReferenceSet.objects.visible_to(user), slug=slug)


class ReferenceShape(serializers.ModelSerializer):
    url = Link("references/{0.slug}/")
    layers = LayerShape(many=True)

    class Meta:
        model = ReferenceSet
        fields: tuple[str, ...] = (
            *("slug", "url", "name", "kind", "size", "synthetic"),
            *("credit", "citation", "licence", "review", "layers"),
        )


class FullReferenceShape(ReferenceShape):
    history = RevisionShape(many=True, help_text="Its corrections, oldest first")

    class Meta(ReferenceShape.Meta):
        fields = (*ReferenceShape.Meta.fields, "history")


class References(ListView):
    """Sets of published depths, grids, geological domains and station lists."""

    parameters = Paged
    serializer_class = ReferenceShape

    def get_queryset(self) -> QuerySet:
        return ReferenceSet.objects.visible_to(self.request.user).current().order_by("id")


class ReferenceDetail(DetailView):
    """One reference set, also if it was retracted or replaced."""

    serializer_class = FullReferenceShape

    def get_object(self) -> ReferenceSet:
        return reference_or_404(self.request.user, self.kwargs["slug"])


class ReferenceFeature(serializers.Serializer):
    type = constant("Feature")
    id = serializers.IntegerField()
    geometry = serializers.SerializerMethodField()
    properties = serializers.SerializerMethodField()

    def get_geometry(self, row: Domain | ReferencePoint) -> dict[str, Any]:
        if isinstance(row, Domain):
            # GeoJSON has outer rings anticlockwise and holes clockwise, and shapefiles the reverse.
            return json.loads(shapely.to_geojson(orient(shapely.from_wkb(bytes(row.outline.wkb)))))
        return {"type": "Point", "coordinates": [row.longitude_deg, row.latitude_deg]}

    def get_properties(self, row: Domain | ReferencePoint) -> dict[str, Any]:
        names = ("name", "code", "kind") if isinstance(row, Domain) else _POINT_PROPERTIES
        return {name: getattr(row, name) for name in names} | {"synthetic": row.reference.synthetic}


class Features(ListView):
    """A set's points or domains, as GeoJSON. Points can be chosen by box and circle."""

    parameters = Located
    serializer_class = ReferenceFeature
    pagination_class = FeaturePages

    def get_queryset(self) -> QuerySet:
        reference = reference_or_404(self.request.user, self.kwargs["slug"])
        if reference.kind != ReferenceSet.Kind.DOMAINS:
            return within(reference.points.defer("location").order_by("id"), self.query)
        if spatial := sorted(self.query.keys() - {"page", "page_size"}):
            raise refuse(spatial[0], "Boxes and circles choose among points, not domains.")
        return reference.domains.order_by("id")
