"""Atlases, and the releases that freeze them."""

from collections.abc import Iterable
from typing import Any, Self

from django.db import models
from django.db.models import F

from portal.models.corrections import Notice, notices_of
from portal.models.grids import Gridded
from portal.models.references import ReferenceSet
from portal.models.results import Result
from processing.sphere import Region

_IDS_AT_ONCE = 10_000


class Atlas(models.Model):
    """A region, and the rule for what goes in. An empty list of networks or methods means any."""

    class Mapping(models.TextChoices):
        FIELD = "field", "one inference over all stations"
        SPLINE = "spline", "the papers' spline through good stations"

    # A spline takes each depth at its word. The field takes whole likelihoods, so it has a use for every grade.
    USUAL_GRADES = {Mapping.FIELD: "ABCD", Mapping.SPLINE: "AB"}

    slug = models.SlugField(max_length=60, unique=True)
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    synthetic = models.BooleanField(default=False)
    west_deg = models.FloatField()
    east_deg = models.FloatField()
    south_deg = models.FloatField()
    north_deg = models.FloatField()
    spacing_deg = models.FloatField(default=0.5)
    mapping = models.CharField(max_length=8, choices=Mapping, default=Mapping.FIELD)
    tension = models.FloatField(default=0.45)
    networks = models.JSONField(default=list)
    methods = models.JSONField(default=list)
    grades = models.CharField(max_length=4, default="ABCD")
    min_events = models.PositiveIntegerField(default=1)
    # Reference sets go by slug, because an atlas may be described before they are loaded.
    point_sets = models.JSONField(default=list)
    reference = models.SlugField(max_length=80, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def region(self) -> Region:
        return Region(self.west_deg, self.east_deg, self.south_deg, self.north_deg)

    @property
    def takes_picks(self) -> bool:
        return not self.methods or "noise" in self.methods

    @property
    def title(self) -> str:
        return f"{self.name} (synthetic)" if self.synthetic and "synthetic" not in self.name.lower() else self.name


class ReleaseQuerySet(models.QuerySet):
    def published(self) -> Self:
        return self.filter(number__isnull=False)

    def named(self, key: str) -> "Release | None":
        """By key, such as australia-v3 or australia-draft, or the newest as australia-latest."""
        releases = self.select_related("atlas")
        if key.endswith("-latest"):
            return releases.published().filter(atlas__slug=key.removesuffix("-latest")).first()
        return releases.filter(key=key).first()


class Release(Gridded):
    """A state of an atlas that never changes. A draft has no number, and the next draft or release replaces it.

    Both hold accepted work only, so both are public. A release has no grid if too little passed the atlas's rule,
    and then `notes` say so.
    """

    atlas = models.ForeignKey(Atlas, models.PROTECT, related_name="releases")
    number = models.PositiveIntegerField(null=True)
    key = models.CharField(max_length=80, unique=True)
    title = models.TextField()
    citation = models.TextField()
    credits = models.JSONField(default=list)
    notes = models.JSONField(default=list)
    rule = models.JSONField(default=dict)
    stations_listed = models.PositiveIntegerField(default=0)
    stations_mapped = models.PositiveIntegerField(default=0)
    points_mapped = models.PositiveIntegerField(default=0)
    # A hash of the inputs and the rule: publishing the same again makes no new release.
    fingerprint = models.CharField(max_length=64)
    created = models.DateTimeField()
    results = models.ManyToManyField(Result, through="Member", related_name="releases")
    point_sets = models.ManyToManyField(ReferenceSet, related_name="releases")
    reference = models.ForeignKey(ReferenceSet, models.PROTECT, null=True, related_name="+")
    # Against the numbered release before it, as `portal.atlases.changes` words them.
    changes = models.JSONField(default=list)

    objects = ReleaseQuerySet.as_manager()

    class Meta:
        ordering = ["atlas_id", F("number").desc(nulls_last=True)]

    def __str__(self) -> str:
        return self.title

    @property
    def region(self) -> Region:
        """As it was then. The atlas's may have changed since."""
        return Region.parse(self.rule["region"])

    @property
    def draft(self) -> bool:
        return self.number is None

    @property
    def notices(self) -> list[Notice]:
        """What has been corrected since it was made. They stand beside it, and are in none of its files."""
        fetched = "revisions" in getattr(self, "_prefetched_objects_cache", ())
        return notices_of(self.revisions.all() if fetched else self.revisions.select_related("correction", "table"))

    def save(self, **options: Any) -> None:
        if not self._state.adding:
            raise TypeError("A release never changes: publish another.")
        super().save(**options)


class MemberQuerySet(models.QuerySet):
    def with_neighbours(self, release: Release | None = None) -> Self:
        """Those that have such a Moho, in this release, or else in any numbered one with the newest first."""
        members = self.filter(release=release) if release else self.filter(release__number__isnull=False)
        return members.filter(with_neighbours__isnull=False).order_by("-release__created", "-id")

    def answers(self, results: Iterable[Result], release: Release | None = None) -> dict[int, dict[str, Any]]:
        """By result: the first `with_neighbours`, to which its release's key and title are added."""
        ids, found = [result.pk for result in results], {}
        for start in range(0, len(ids), _IDS_AT_ONCE):
            members = self.with_neighbours(release).filter(result__in=ids[start : start + _IDS_AT_ONCE]).reverse()
            for pk, answer, key, title in members.values_list(
                "result", "with_neighbours", "release__key", "release__title"
            ):
                found[pk] = answer | {"release": key, "release_title": title}
        return found


class Member(models.Model):
    """The result that speaks for a station in a release. One that is not `mapped` is listed, but shapes no grid.

    `with_neighbours` is the station's Moho given all the release's data, where those were one inference: `moho_km`,
    `grade`, `grade_reasons` and `modes`, as `mohoscope map --json` prints them.
    """

    release = models.ForeignKey(Release, models.CASCADE, related_name="members")
    result = models.ForeignKey(Result, models.PROTECT, related_name="memberships")
    mapped = models.BooleanField()
    with_neighbours = models.JSONField(null=True)

    objects = MemberQuerySet.as_manager()


class ReleaseFile(models.Model):
    release = models.ForeignKey(Release, models.CASCADE, related_name="files")
    name = models.CharField(max_length=200)
    description = models.TextField()
    media_type = models.CharField(max_length=100)
    file = models.FileField()
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveBigIntegerField()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint("release", "name", name="one_file_of_a_name")]
