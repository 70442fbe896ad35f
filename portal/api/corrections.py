"""Asking for corrections, and deciding on them."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api.base import DetailView, Link, ListView, View
from portal.api.parameters import Names, Paged
from portal.api.schema import statuses
from portal.api.uploads import FIELD_PARSERS, checked
from portal.ingest.corrections import Target
from portal.models import Correction
from portal.uploads import corrections
from portal.uploads.forms import AnswerForm, CorrectionForm


class CorrectionShape(serializers.ModelSerializer):
    url = Link("corrections/{0.pk}/")
    wording = serializers.DictField(child=serializers.CharField(), help_text="An amendment's new citation or licence")
    owner = serializers.CharField(source="owner.username", allow_null=True, help_text="Null for the operator")
    curator = serializers.CharField(source="curator.username", allow_null=True)

    class Meta:
        model = Correction
        fields: tuple[str, ...] = (
            *("id", "url", "kind", "target", "reason", "wording", "owner", "created"),
            *("state", "curator", "answer", "decided"),
        )


class OutcomeShape(CorrectionShape):
    outcome = serializers.SerializerMethodField(help_text="How it stands and what follows, in sentences")

    class Meta(CorrectionShape.Meta):
        fields = (*CorrectionShape.Meta.fields, "outcome")

    def get_outcome(self, correction: Correction) -> list[str]:
        return corrections.outcome(correction)


class CorrectionRequest(serializers.Serializer):
    kind = serializers.ChoiceField(CorrectionForm.KINDS)
    target = serializers.CharField(help_text="result:ID, upload:ID or set:SLUG")
    reason = serializers.CharField(help_text="It becomes public")
    citation = serializers.CharField(required=False, help_text="To amend")
    licence = serializers.CharField(required=False, help_text="To amend")


class AnswerRequest(serializers.Serializer):
    decision = serializers.ChoiceField(("accept", "reject"))
    reason = serializers.CharField(required=False, help_text="Needed to reject. The sender sees it.")


class CorrectionParameters(Paged):
    state = Names("States", tuple(Correction.State.values))


class _CorrectionView(View):
    permission_classes = [IsAuthenticated]
    parser_classes = FIELD_PARSERS
    serializer_class: Any = OutcomeShape

    def get_queryset(self) -> QuerySet:
        return Correction.objects.visible_to(self.request.user).select_related("owner", "curator")


class Corrections(_CorrectionView, ListView):
    """The corrections of your work, or for a curator all of them, newest first."""

    parameters = CorrectionParameters
    serializer_class = CorrectionShape

    def get_queryset(self) -> QuerySet:
        rows = super().get_queryset()
        return rows.filter(state__in=self.query["state"]) if "state" in self.query else rows

    @extend_schema(
        operation_id="corrections_ask",
        request=CorrectionRequest,
        responses={201: OutcomeShape, **statuses(403, 404, 409, 415, 429)},
    )
    def post(self, request: Request) -> Response:
        """Amend, retract or reinstate. A curator's is made at once, and a sender's waits if the work is public."""
        given = checked(CorrectionForm(request.data))
        target = Target.parse(given["target"])
        correction = corrections.ask(request.user, given["kind"], target, given["reason"], given["wording"])
        shown = OutcomeShape(correction, context=self.get_serializer_context()).data
        return Response(shown, 201, headers={"Location": shown["url"]})


class CorrectionDetail(_CorrectionView, DetailView):
    """One correction."""

    @extend_schema(responses={204: None, **statuses(403, 404, 409)})
    def delete(self, request: Request, **_: Any) -> Response:
        """Take back your request, while it waits."""
        corrections.take_back(self.get_object().pk, request.user)
        return Response(status=204)


class CorrectionReview(_CorrectionView):
    @extend_schema(request=AnswerRequest, responses={200: OutcomeShape, **statuses(403, 404, 409, 415)})
    def post(self, request: Request, **_: Any) -> Response:
        """For curators: make or decline the correction that a sender asked for."""
        pk, given = self.get_object().pk, checked(AnswerForm(request.data))
        return self.answer(corrections.decide(pk, request.user, given["decision"] == "accept", given["reason"]))
