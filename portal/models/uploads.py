"""What contributors send, and the report on it."""

import uuid
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Count, Q

from portal.models.atlases import Atlas
from portal.models.fields import ArraysField
from portal.models.jobs import Job
from portal.models.references import ReferenceSet
from portal.models.results import Result
from portal.models.visibility import Review, seen_by

_UNFINISHED = Job.State.QUEUED, Job.State.RUNNING


def reviewed_as(*reviews: str, through: str = "") -> Q:
    """Entries whose result or table stands so."""
    return Q(**{f"{through}result__review__in": reviews}) | Q(**{f"{through}table__review__in": reviews})


class UploadQuerySet(models.QuerySet):
    def visible_to(self, user: Any) -> Self:
        """An upload stays private even when what it held is accepted."""
        return self.filter(seen_by(user, Q(pk__in=[])))

    def counted(self) -> Self:
        """With what `state` and `progress` are worked out from, newest first."""
        conditions = {
            **{review: reviewed_as(review, through="entries__") for review in Review.values},
            "duplicates": Q(entries__outcome=Entry.Outcome.DUPLICATE),
            "refused": Q(entries__outcome=Entry.Outcome.REFUSED),
            "inversions": Q(entries__job__isnull=False),
            "inversions_left": Q(entries__job__state__in=_UNFINISHED),
            "inversions_failed": Q(entries__job__state=Job.State.FAILED),
            "inversions_cancelled": Q(entries__job__state=Job.State.CANCELLED),
        }
        counts = {name: Count("entries", filter=condition) for name, condition in conditions.items()}
        return self.select_related("owner", "job").annotate(**counts).order_by("-created", "id")


class Upload(models.Model):
    """One sending of files. `job` checks them, and the jobs that follow from it share its `batch`."""

    class Kind(models.TextChoices):
        RESULTS = "results", "Result files"
        STACKS = "stacks", "Stack files"
        WAVEFORMS = "waveforms", "Raw waveforms"
        DEPTHS = "depths", "Table of Moho depths"

    class State(models.TextChoices):
        CHECKING = "checking"
        INVERTING = "inverting"
        PENDING = "pending", "Awaiting review"
        REVIEWED = "reviewed"
        DUPLICATE = "duplicate", "Nothing new"
        FAILED = "failed"
        CANCELLED = "cancelled"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=16, choices=Kind)
    title = models.CharField(max_length=200)
    licence = models.TextField()
    citation = models.TextField()
    recipe = models.CharField(max_length=64, blank=True)
    overrides = models.JSONField(default=dict)
    # Of the files and the recipe. Withdrawal clears it, so that the same can be sent again.
    fingerprint = models.CharField(max_length=64, null=True)
    size_bytes = models.PositiveBigIntegerField()
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)
    # The sender's earlier work of which this is a new version, such as result:12, and why.
    replaces = models.CharField(max_length=100, blank=True)
    reason = models.TextField(blank=True)
    # How many of its results and tables the curators have been told of.
    announced = models.PositiveIntegerField(default=0)

    objects = UploadQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint("owner", "fingerprint", name="upload_once_per_owner")]

    def __str__(self) -> str:
        return self.title

    @property
    def batch(self) -> str:
        return f"upload:{self.pk}"

    @property
    def jobs(self) -> models.QuerySet:
        return Job.objects.filter(batch=self.batch).order_by("created", "id")

    @property
    def inverted_here(self) -> bool:
        return self.kind in (self.Kind.STACKS, self.Kind.WAVEFORMS)

    @property
    def state(self) -> str:
        """Needs `counted()`, as `busy` and `progress` do."""
        checking = self.job.state if self.job else Job.State.DONE
        first_that_holds = {
            self.State.CHECKING: checking in _UNFINISHED,
            self.State.INVERTING: self.inversions_left,
            self.State.PENDING: self.pending,
            self.State.REVIEWED: any(getattr(self, review) for review in Review.values),
            self.State.CANCELLED: checking == Job.State.CANCELLED or self.inversions_cancelled,
            self.State.DUPLICATE: self.duplicates and not self.inversions_failed,
        }
        return str(next((state for state, holds in first_that_holds.items() if holds), self.State.FAILED))

    @property
    def verdict(self) -> str | None:
        """How a reviewed upload's results and tables stand: as all of them do, or else `mixed`."""
        if self.state != self.State.REVIEWED:
            return None
        reviews = [review for review in Review.values if getattr(self, review)]
        return reviews[0] if len(reviews) == 1 else "mixed"

    @property
    def target(self) -> str:
        return f"upload:{self.pk}"

    @property
    def busy(self) -> bool:
        return self.state in (self.State.CHECKING, self.State.INVERTING)

    @property
    def progress(self) -> float:
        checked = self.job.progress if self.state == self.State.CHECKING else 1.0
        if not self.inverted_here:
            return checked
        inverted = 1 - self.inversions_left / self.inversions if self.inversions else float(checked == 1)
        return checked * (0.2 + 0.8 * inverted)


class UploadFile(models.Model):
    """A file as it was sent. `name` is the sender's, and is never used as a path in storage."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=200)
    file = models.FileField(max_length=200)
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveBigIntegerField()

    class Meta:
        ordering = ["id"]


class Entry(models.Model):
    """A line of an upload's report: a file, or a station found among waveforms. A new one holds a result or table."""

    class Outcome(models.TextChoices):
        READ = "read"
        INVERT = "invert"
        NEW = "new"
        DUPLICATE = "duplicate"
        REFUSED = "refused"

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="entries")
    # The same each time that the upload is checked, so that a check which was cut short carries on.
    key = models.CharField(max_length=64)
    name = models.TextField()
    outcome = models.CharField(max_length=10, choices=Outcome)
    message = models.TextField(blank=True)
    notes = models.JSONField(default=list)
    # Those of the notes that name a row of a table which was left out.
    skipped = models.JSONField(default=list)
    # What its job is to invert: the station's stack file, or a bundle of its waveforms.
    prepared = models.FileField(max_length=200, blank=True)
    prepared_fingerprint = models.CharField(max_length=64, blank=True, db_index=True)
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="+")
    result = models.OneToOneField(Result, models.CASCADE, null=True, related_name="entry")
    table = models.OneToOneField(ReferenceSet, models.CASCADE, null=True, related_name="entry")
    reviewer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    reviewed = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("upload", "key", name="one_entry_of_a_key")]

    @property
    def contribution(self) -> Result | ReferenceSet | None:
        return self.result or self.table


class MapChange(models.Model):
    """What accepting an entry, or with no `entry` all that is pending in the upload, would do to an atlas's Moho.

    `arrays` holds both maps around the change, and is null if there is none to draw: then `summary` says why.
    """

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="changes")
    entry = models.ForeignKey(Entry, models.CASCADE, null=True, related_name="changes")
    atlas = models.ForeignKey(Atlas, models.CASCADE, null=True, related_name="+")
    summary = models.TextField()
    largest_km = models.FloatField(null=True)
    arrays = ArraysField(null=True)
    # Of the accepted work and the rules that it was worked out from, to tell when it is out of date.
    baseline = models.CharField(max_length=64)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]
