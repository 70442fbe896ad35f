"""Station results: one light row each for lists and maps, and beside it the heavy parts that a station page draws."""

from typing import Any, Self

from django.db import models
from django.db.models import Exists, OuterRef, Q, Subquery, Value
from django.db.models.functions import Concat

from portal.models.fields import ArraysField
from portal.models.visibility import WITHHELD, Contribution, ContributionQuerySet, Review
from processing.results.result import GRADE_MEANINGS
from processing.summary import Summary

# Only an inversion says whether it converged.
_NO_INVERSION = models.ExpressionWrapper(Q(converged__isnull=True), models.BooleanField())


class ResultQuerySet(ContributionQuerySet):
    def current(self) -> Self:
        """Without those that a later run of the same series replaced, even if that one graded worse.

        Nor those that stand retracted or replaced. Retracting a run thus brings back the one before it.
        """
        in_force = self.in_force()
        later = in_force.filter(station=OuterRef("station"), series=OuterRef("series"), id__gt=OuterRef("id"))
        return in_force.exclude(Exists(later))

    def speaking(self, user: Any = None, **wanted: Any) -> Self:
        """The one result that speaks for each station, on maps and pages, in lists and in the API.

        It is accepted and current, and an inversion where there is one, since a click promises a Vp posterior and a
        data fit. `wanted` narrows the choice, as by method or grade. Filtering first would bring back replaced runs.
        """
        return self.candidates(user).filter(**wanted).foremost()

    def candidates(self, user: Any = None) -> Self:
        """Those that may speak. At a station with no accepted result, they are the pending ones that `user` sees."""
        if user is None or not user.is_authenticated:
            return self.accepted().current()
        public = Exists(self.model.objects.accepted().filter(station=OuterRef("station")))
        return self.visible_to(user).filter(Q(review=Review.ACCEPTED) | Q(~public, review=Review.PENDING)).current()

    def foremost(self) -> Self:
        """Each station's first, whatever has become of it since: among a release's results, the one that spoke."""
        return self.filter(pk=Subquery(self.filter(station=OuterRef("station")).best_first().values("pk")[:1]))

    def best_first(self) -> Self:
        """Inversions first, then by grade, by the number of earthquakes, and the newest."""
        return self.order_by(_NO_INVERSION.asc(), "grade", "-events_used", "-id")

    def at_key(self, key: str) -> "Result | None":
        """The first at the station of this key, in whichever letter case. Exactly that case is tried first."""
        return self.filter(station__key=key).first() or self.filter(station__key__iexact=key).first()

    def last_withheld_at(self, key: str) -> "Result | None":
        """The newest at the station of this key that was retracted or replaced."""
        return self.filter(review__in=WITHHELD).order_by("-id").at_key(key)

    def search(self, text: str) -> Self:
        """By a part of the station's NET.STA, or of its key."""
        named = self.alias(net_sta=Concat("station__network", Value("."), "station__code"))
        return named.filter(Q(net_sta__icontains=text) | Q(station__key__icontains=text))

    def with_stations(self) -> Self:
        """Without their geometry, which is slow to build and which lists do not need."""
        return self.select_related("station").defer("station__location")


class Result(Contribution):
    """One method's answer for one station. `moho_km` is the median, below the station."""

    station = models.ForeignKey("Station", models.PROTECT, related_name="results", db_index=False)
    method = models.CharField(max_length=32)
    recipe_name = models.CharField(max_length=100)
    # Shared by the runs of one owner with one method and recipe name.
    series = models.CharField(max_length=16)
    components = models.CharField(max_length=64, blank=True)
    grade = models.CharField(max_length=1, choices=list(GRADE_MEANINGS.items()))
    moho_km = models.FloatField()
    moho_mean_km = models.FloatField()
    moho_sd_km = models.FloatField()
    moho_p05_km = models.FloatField()
    moho_p95_km = models.FloatField()
    events_used = models.PositiveIntegerField()
    first_event = models.DateTimeField(null=True)
    last_event = models.DateTimeField(null=True)
    misfit = models.FloatField(null=True)
    converged = models.BooleanField(null=True)
    file = models.FileField()
    sha256 = models.CharField(max_length=64)
    size_bytes = models.PositiveBigIntegerField()

    objects = ResultQuerySet.as_manager()

    class Meta(Contribution.Meta):
        # With it, whether a station is public and a result current is answered from the index alone.
        indexes = [models.Index(fields=["station", "review", "series"])]

    def __str__(self) -> str:
        return f"{self.station} by {self.recipe_name}"

    @property
    def label(self) -> str:
        """How histories and notices name it."""
        return f"{self.station} ({'synthetic, ' * self.station.synthetic}recipe {self.recipe_name})"

    @property
    def target(self) -> str:
        """How a correction names it."""
        return f"result:{self.pk}"

    @property
    def moho(self) -> Summary:
        return Summary(self.moho_km, self.moho_mean_km, self.moho_sd_km, self.moho_p05_km, self.moho_p95_km)


class ResultDetail(models.Model):
    """The result in words and tables, and `profiles`: the mean and sd of each speed with depth, for gridding."""

    result = models.OneToOneField(Result, models.CASCADE, primary_key=True, related_name="detail")
    report = models.JSONField()
    recipe_toml = models.TextField()
    profiles = ArraysField(null=True)


class Correlogram(models.Model):
    """One component's stack, its gather of events, and the band of the posterior's predictions."""

    result = models.ForeignKey(Result, models.CASCADE, related_name="correlograms")
    name = models.CharField(max_length=32)
    arrays = ArraysField()

    class Meta:
        ordering = ["id"]


class MapEvidence(models.Model):
    """What the result tells a map, as `Evidence.packed` gives it. If it is missing, it is read from the file."""

    result = models.OneToOneField(Result, models.CASCADE, primary_key=True, related_name="+")
    facts = models.JSONField()
    arrays = ArraysField()


class Density(models.Model):
    """A posterior density: of the Moho over its prior, or of a speed down the profile."""

    result = models.ForeignKey(Result, models.CASCADE, related_name="densities")
    quantity = models.CharField(max_length=32)
    arrays = ArraysField()

    class Meta:
        ordering = ["id"]


class Image(models.Model):
    """What a method that samples no posterior found: its arrays, with the names of each one's axes."""

    result = models.OneToOneField(Result, models.CASCADE, primary_key=True, related_name="image")
    arrays = ArraysField()
    dimensions = models.JSONField()
