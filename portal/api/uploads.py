"""Sending uploads, and following and reviewing them."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.parsers import FormParser, JSONParser, MultiPartParser
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.access import require_curator
from portal.api.base import DetailView, ListView, View
from portal.api.jobs import JobShape
from portal.api.parameters import Paged
from portal.api.schema import statuses
from portal.api.upload_shapes import DecidedShape, EntryShape, LimitsShape, ReviewRequest, UploadShape, upload_request
from portal.models import Upload
from portal.uploads.forms import ReviewForm, UploadForm
from portal.uploads.limits import admit, limits
from portal.uploads.receiving import receive, withdraw
from portal.uploads.review import Decision, decide, if_accepted, stamp


def checked(form: Any, unlike: Iterable[str] = ()) -> dict[str, Any]:
    """A misspelt field is refused: without its `entries`, a review would accept everything.

    No stray field is taken for one of those in `unlike`.
    """
    sent, faults = {*form.data, *form.files}, {}
    for stray in sorted(sent - form.fields.keys()):
        if meant := _near_miss(stray.lower(), form.fields.keys() - sent - set(unlike)):
            faults[stray.encode(errors="replace").decode()] = [f"Unknown field. Did you mean {meant}?"]
    if faults := faults | {name: list(whys) for name, whys in form.errors.items()}:
        raise ValidationError(faults)
    return form.cleaned_data


def _near_miss(stray: str, names: Iterable[str]) -> str | None:
    """It must start alike too, or `station` would pass for `settings`."""
    alike = [name for name in names if name[:2] == stray[:2]]
    return next(iter(get_close_matches(stray, alike, cutoff=0.65)), None)


class _JsonParser(JSONParser):
    def parse(self, *args: Any, **options: Any) -> dict[str, Any]:
        try:
            fields = super().parse(*args, **options)
        except RecursionError:
            fields = None
        if not isinstance(fields, dict):
            raise ParseError('Send one JSON object, such as {"decision": "accept"}.')
        return fields


FIELD_PARSERS = [_JsonParser, FormParser, MultiPartParser]


class _UploadView(View):
    permission_classes = [IsAuthenticated]
    serializer_class: Any = UploadShape

    def get_queryset(self) -> QuerySet:
        return Upload.objects.visible_to(self.request.user).counted()

    def upload(self) -> Upload:
        return get_object_or_404(_UploadView.get_queryset(self), pk=self.kwargs["pk"])


class Uploads(_UploadView, ListView):
    """Your uploads, or for a curator everyone's, newest first."""

    parameters = Paged
    parser_classes = [MultiPartParser]

    def initialize_request(self, request: Any, *args: Any, **kwargs: Any) -> Request:
        """Checking a session's CSRF token would read the body before the limits are."""
        wrapped = super().initialize_request(request, *args, **kwargs)
        if request.method == "POST":
            wrapped.authenticators = wrapped.authenticators[:1]
        return wrapped

    @extend_schema(
        operation_id="uploads_send",
        request={"multipart/form-data": upload_request()},
        responses={201: UploadShape, 200: UploadShape, **statuses(411, 429, 507)},
        auth=[{"tokenAuth": []}],  # type: ignore[list-item]
    )
    def post(self, request: Request) -> Response:
        """Send files, with a token. Files that you sent before answer 200, with the earlier upload."""
        admit(request._request, request.user)
        if request._request.content_type != "multipart/form-data":
            raise ParseError("Send the files and fields as multipart/form-data, as curl does with -F.")
        upload, new = receive(request.user, checked(UploadForm.sent_in(request._request), unlike=["reason"]))
        shown = self.get_serializer(self.get_queryset().get(pk=upload.pk)).data
        return Response(shown, 201 if new else 200, headers={"Location": shown["url"]})


class UploadLimits(DetailView):
    """The limits on one upload, and on one account's rate."""

    serializer_class = LimitsShape

    def get_object(self) -> Any:
        return limits()


class UploadDetail(_UploadView, DetailView):
    """One upload. Ask again until `busy` is false."""

    @extend_schema(responses={204: None, **statuses(403, 404)})
    def delete(self, request: Request, **_: Any) -> Response:
        """Withdraw your upload: its files, and all of it that was never public."""
        withdraw(self.upload(), request.user)
        return Response(status=204)


class Entries(_UploadView, ListView):
    """The report: a line for each file, and for each station found among waveforms."""

    parameters = Paged
    serializer_class = EntryShape

    def get_queryset(self) -> QuerySet:
        return (
            self.upload().entries.select_related("job", "result__station", "table").defer("result__station__location")
        )


class UploadJobs(_UploadView, ListView):
    """The jobs of one upload, oldest first."""

    parameters = Paged
    serializer_class = JobShape

    def get_queryset(self) -> QuerySet:
        return self.upload().jobs


class UploadReview(_UploadView):
    parser_classes = FIELD_PARSERS
    serializer_class = DecidedShape

    @extend_schema(request=ReviewRequest, responses={200: DecidedShape, **statuses(403, 404, 409, 415)})
    def post(self, request: Request, **_: Any) -> Response:
        """For curators: accept or reject results and tables, all or none. `dry_run` asks what accepting would do."""
        upload = self.upload()
        require_curator(request.user)
        given = checked(ReviewForm(request.data), unlike=["seen"])
        accept, options = given["decision"] == "accept", {"replace": given["replace"], "seen": given["seen"]}
        # Worked out first, and not while the decision holds up other writers.
        decision = if_accepted(upload, given["entries"]) if accept or given["dry_run"] else Decision([])
        if not given["dry_run"]:
            made = decide(upload, request.user, accept, given["reason"], given["entries"], **options)
            decision = replace(made, cautions=decision.cautions)
        upload = self.upload()
        upload.decision, upload.decided = decision, 0 if given["dry_run"] else decision.count
        upload.seen = stamp(upload, given["entries"])
        return self.answer(upload)
