"""Atlases, their releases, and the released files."""

from typing import Any

from django.db.models import OuterRef, Prefetch, QuerySet, Subquery
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.api.base import DetailView, Link, ListView, View
from portal.api.downloads import ASK_AGAIN, stored_download
from portal.api.parameters import Paged, Text
from portal.atlases.changes import KINDS
from portal.atlases.selection import rule_of
from portal.models import Atlas, Correction, Release, ReleaseFile, Revision
from portal.web.static import FOREVER
from processing.mapping.layers import LAYERS


def release_or_404(key: str) -> Release:
    if release := Release.objects.named(key):
        return release
    raise NotFound("There is no such release. Its key is ATLAS-vN, ATLAS-latest or ATLAS-draft.")


class AtlasShape(serializers.ModelSerializer):
    url = Link("atlases/{0.slug}/")
    name = serializers.CharField(source="title")
    rule = serializers.SerializerMethodField()
    latest = serializers.CharField(allow_null=True, help_text="The key of the newest release")
    releases = Link("releases/?atlas={0.slug}")

    class Meta:
        model = Atlas
        fields = "slug", "url", "name", "description", "synthetic", "rule", "latest", "releases"

    def get_rule(self, atlas: Atlas) -> dict[str, Any]:
        return rule_of(atlas)


class _AtlasView(View):
    serializer_class = AtlasShape
    lookup_field = "slug"

    def get_queryset(self) -> QuerySet:
        newest = Release.objects.published().filter(atlas=OuterRef("pk")).values("key")[:1]
        return Atlas.objects.annotate(latest=Subquery(newest))


class Atlases(_AtlasView, ListView):
    """Regions, each with the rule for which results it takes."""

    parameters = Paged


class AtlasDetail(_AtlasView, DetailView):
    """One atlas."""


class LayerShape(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    units = serializers.CharField()
    description = serializers.CharField()

    def to_representation(self, name: str) -> dict[str, str]:
        return {"name": name, **vars(LAYERS[name])}


class FileShape(serializers.ModelSerializer):
    url = Link("releases/{0.release.key}/files/{0.name}")

    class Meta:
        model = ReleaseFile
        fields = "name", "url", "description", "media_type", "sha256", "size_bytes"


class ChangeShape(serializers.Serializer):
    kind = serializers.ChoiceField(KINDS)
    text = serializers.CharField()
    reason = serializers.CharField(allow_blank=True)
    names = serializers.ListField(child=serializers.CharField())
    targets = serializers.ListField(child=serializers.CharField(), help_text="Such as result:12 or set:seiscrust")


class NoticeShape(ChangeShape):
    kind = serializers.ChoiceField(Correction.Kind.values)
    time = serializers.DateTimeField()


class ReleaseShape(serializers.ModelSerializer):
    url = Link("releases/{0.key}/")
    atlas = serializers.CharField(source="atlas.slug")
    synthetic = serializers.BooleanField(source="atlas.synthetic")
    draft = serializers.BooleanField()
    layers = LayerShape(many=True)
    files = FileShape(many=True)
    changes = ChangeShape(many=True, help_text="Against the numbered release before it")
    notices = NoticeShape(many=True, help_text="Corrections of its work that were made since. Only this list grows")
    stations = Link("stations/?release={0.key}")

    class Meta:
        model = Release
        fields = (
            *("key", "url", "atlas", "number", "draft", "synthetic", "title", "created", "citation", "credits"),
            *("notes", "rule", "stations_listed", "stations_mapped", "points_mapped", "stations", "layers", "files"),
            *("changes", "notices"),
        )


class ReleaseParameters(Paged):
    atlas = Text("Only this atlas's")
    draft = serializers.BooleanField(default=False, help_text="List the drafts instead")


class Releases(ListView):
    """Numbered states of the atlases, newest first. They never change."""

    parameters = ReleaseParameters
    serializer_class = ReleaseShape

    def get_queryset(self) -> QuerySet:
        releases = Release.objects.filter(number__isnull=self.query["draft"])
        revisions = Prefetch("revisions", Revision.objects.select_related("correction", "table"))
        releases = releases.select_related("atlas").prefetch_related("files", revisions)
        return releases.filter(atlas__slug=self.query["atlas"]) if "atlas" in self.query else releases


class ReleaseDetail(DetailView):
    """One release, by a key such as australia-v1, australia-latest or australia-draft."""

    serializer_class = ReleaseShape

    def get_object(self) -> Release:
        return release_or_404(self.kwargs["key"])


class ReleaseDownload(View):
    """A released file. Its ETag is its SHA-256, and byte ranges work."""

    other_media_types = ("*/*",)

    def get(self, request: Request, key: str, name: str) -> Any:
        release = release_or_404(key)
        file = get_object_or_404(release.files, name=name)
        stable = key == release.key and not release.draft
        return stored_download(request, file, file.name, file.media_type, FOREVER if stable else ASK_AGAIN)
