"""Background work: watching, cancelling and retrying it."""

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
from portal.jobs import views as job_control
from portal.models import Job


class JobShape(serializers.ModelSerializer):
    url = Link("jobs/{0.pk}/")

    class Meta:
        model = Job
        fields = (
            *("id", "url", "kind", "label", "state", "progress", "message", "attempts", "output"),
            *("created", "started", "finished"),
        )


class JobParameters(Paged):
    state = Names("States", tuple(Job.State.values))
    kind = Names("Kinds, such as invert and publish")


class _JobView(View):
    serializer_class = JobShape

    def get_queryset(self) -> QuerySet:
        chosen = {f"{name}__in": self.query[name] for name in ("state", "kind") if name in self.query}
        return Job.objects.visible_to(self.request.user).filter(**chosen).order_by("created", "id")


class Jobs(_JobView, ListView):
    """Public jobs and your own, oldest first."""

    parameters = JobParameters


class JobDetail(_JobView, DetailView):
    """One job."""


class CancelJob(_JobView):
    permission_classes = [IsAuthenticated]

    @extend_schema(request=None, responses={200: JobShape, **statuses(403, 404, 409)})
    def post(self, request: Request, **_: Any) -> Response:
        """For its owner and curators: stop a job that is queued or running. It saves nothing more."""
        job_control.cancel(self.get_object(), request.user)
        return self.answer(self.get_object())


class RetryJob(_JobView):
    permission_classes = [IsAuthenticated]

    @extend_schema(request=None, responses={200: JobShape, **statuses(403, 404, 409, 429)})
    def post(self, request: Request, **_: Any) -> Response:
        """For its owner and curators: queue again a job that failed or was cancelled."""
        job_control.retry(self.get_object(), request.user)
        return self.answer(self.get_object())
