"""Uploads and their reports as JSON."""

from dataclasses import fields
from typing import Any

from django.urls import reverse
from rest_framework import serializers

from portal.api.base import Link, api_root
from portal.api.jobs import JobShape
from portal.api.results import ResultShape
from portal.models import Entry, Upload
from portal.models.visibility import Review
from portal.uploads.forms import RECIPES, UploadForm
from portal.uploads.limits import UploadLimits


class CountsShape(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        names = *Review.values, "duplicates", "refused", "inversions", "inversions_left"
        return {name: serializers.IntegerField() for name in names}


class UploadShape(serializers.ModelSerializer):
    url = Link("uploads/{0.pk}/")
    page = serializers.SerializerMethodField(help_text="The private preview, for a browser")
    owner = serializers.CharField(source="owner.username")
    settings = serializers.DictField(source="overrides")
    state = serializers.ChoiceField(Upload.State.values)
    verdict = serializers.CharField(
        allow_null=True, help_text="Once reviewed: accepted, rejected, retracted or replaced if all of it is, or mixed"
    )
    busy = serializers.BooleanField(help_text="Whether it is still being checked or inverted")
    progress = serializers.FloatField(help_text="From 0 to 1")
    message = serializers.CharField(source="job.message", default="", help_text="From the job that checks the files")
    counts = CountsShape(source="*")
    entries = Link("uploads/{0.pk}/entries/")
    jobs = Link("uploads/{0.pk}/jobs/")

    class Meta:
        model = Upload
        fields: tuple[str, ...] = (
            *("id", "url", "page", "owner", "kind", "title", "licence", "citation", "recipe", "settings", "size_bytes"),
            *("created", "state", "busy", "progress", "message", "counts", "entries", "jobs"),
            *("verdict", "replaces", "reason"),
        )

    def get_page(self, upload: Upload) -> str:
        return self.context["request"].build_absolute_uri(reverse("uploads:upload", args=[upload.pk]))


class DecidedShape(UploadShape):
    decided = serializers.IntegerField(help_text="How many results and tables this request changed, which may be none")
    outlook = serializers.ListField(source="decision.outlook", child=serializers.CharField(), help_text="Of releases")
    cautions = serializers.ListField(source="decision.cautions", child=serializers.CharField())
    overlaps = serializers.ListField(
        source="decision.replaceable_targets", child=serializers.CharField(), help_text="What `replace` may name"
    )
    seen = serializers.CharField(help_text="To send with a decision that follows a dry run")

    class Meta(UploadShape.Meta):
        fields = (*UploadShape.Meta.fields, "decided", "outlook", "cautions", "overlaps", "seen")


class EntryShape(serializers.ModelSerializer):
    skipped = serializers.ListField(child=serializers.CharField(), help_text="The notes on a table's rows left out")
    notes = serializers.ListField(child=serializers.CharField())
    job = JobShape(allow_null=True, help_text="The station's inversion")
    result = ResultShape(allow_null=True)
    table = serializers.SerializerMethodField(help_text="The address of a table's depths")
    review = serializers.CharField(source="contribution.review", allow_null=True, default=None)
    review_reason = serializers.CharField(source="contribution.review_reason", default="")

    class Meta:
        model = Entry
        fields = (
            *("id", "name", "outcome", "message", "notes", "skipped"),
            *("job", "result", "table", "review", "review_reason"),
        )

    def get_table(self, entry: Entry) -> str | None:
        return entry.table and f"{api_root(self.context['request'])}references/{entry.table.slug}/"


class LimitsShape(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        return {field.name: serializers.IntegerField() for field in fields(UploadLimits)}


class ReviewRequest(serializers.Serializer):
    decision = serializers.ChoiceField(("accept", "reject"))
    reason = serializers.CharField(required=False, help_text="Needed to reject. The sender sees it.")
    entries = serializers.ListField(
        child=serializers.IntegerField(), required=False, help_text="Their ids; all that are pending unless given"
    )
    dry_run = serializers.BooleanField(required=False, help_text="Change nothing, and say what accepting would do")
    replace = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="The sender's overlapping work that is to be replaced"
    )
    seen = serializers.CharField(required=False, help_text="From a dry run: refuse if the upload has changed since")


def upload_request() -> dict[str, Any]:
    """The OpenAPI schema of `UploadForm`."""
    form = UploadForm.base_fields
    properties: dict[str, Any] = {
        name: {"type": "string", "description": each.help_text} for name, each in form.items()
    }
    properties["kind"] = {"type": "string", "enum": Upload.Kind.values}
    properties["recipe"]["enum"] = list(RECIPES)
    properties["files"] |= {"type": "array", "items": {"type": "string", "format": "binary"}}
    return {"type": "object", "properties": properties, "required": [name for name in form if form[name].required]}
