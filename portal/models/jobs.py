"""Background work. The row is the truth, and the broker only carries its id."""

import uuid
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from portal.models.visibility import seen_by


class JobQuerySet(models.QuerySet):
    def visible_to(self, user: Any) -> Self:
        return self.filter(seen_by(user, Q(public=True)))

    def unfinished(self) -> Self:
        return self.filter(state__in=(Job.State.QUEUED, Job.State.RUNNING))

    def ready(self) -> Self:
        """Queued, and not waiting for earlier jobs of the batch."""
        earlier = Job.objects.unfinished().filter(batch=OuterRef("batch"), created__lt=OuterRef("created"))
        return self.filter(Q(waits=False) | ~Exists(earlier), state=Job.State.QUEUED)


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=40)
    label = models.CharField(max_length=200)
    parameters = models.JSONField(default=dict)
    # Work asked for twice under one key is one job.
    key = models.CharField(max_length=200, unique=True, null=True)
    batch = models.CharField(max_length=100, blank=True, db_index=True)
    waits = models.BooleanField(default=False)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    public = models.BooleanField(default=False)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    # New at each claim, so that a worker which was given up for dead can no longer write.
    claim = models.UUIDField(null=True)
    worker = models.CharField(max_length=300, blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    progress = models.FloatField(default=0)
    message = models.TextField(blank=True)
    output = models.JSONField(default=dict)
    created = models.DateTimeField(auto_now_add=True)
    delivered = models.DateTimeField(null=True)
    started = models.DateTimeField(null=True)
    heartbeat = models.DateTimeField(null=True)
    finished = models.DateTimeField(null=True)

    objects = JobQuerySet.as_manager()

    def __str__(self) -> str:
        return self.label

    @property
    def age_s(self) -> float:
        """Since it was asked for."""
        return max((timezone.now() - self.created).total_seconds(), 0)

    @property
    def age(self) -> str:
        units = (86400, "d"), (3600, "h"), (60, "min")
        size_s, unit = next((each for each in units if self.age_s >= 2 * each[0]), (1, "s"))
        return f"{self.age_s // size_s:.0f} {unit}"
