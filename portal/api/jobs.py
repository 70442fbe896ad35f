"""Background work, to watch."""

from django.db.models import QuerySet
from rest_framework import serializers

from portal.api.base import DetailView, Link, ListView, View
from portal.api.parameters import Names, Paged
from portal.models import Job


class JobShape(serializers.ModelSerializer):
    url = Link("jobs/{0.pk}/")

    class Meta:
        model = Job
        fields = (
            "id",
            "url",
            "kind",
            "label",
            "state",
            "progress",
            "message",
            "attempts",
            "output",
            "created",
            "started",
            "finished",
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
