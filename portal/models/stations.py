"""Recording sites."""

from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef

from portal.models.places import Place, PlaceQuerySet
from portal.models.results import Result


class StationQuerySet(PlaceQuerySet):
    def having(self, results: models.QuerySet) -> Self:
        return self.filter(Exists(results.filter(station=OuterRef("pk"))))

    def visible_to(self, user: Any) -> Self:
        """A station shows only through a result that the user may see, and that is in force."""
        return self.having(Result.objects.visible_to(user).in_force())


class Station(Place):
    """`key` is NET.STA, with a suffix where another site or a synthetic twin had that name first.

    A row with an `owner` holds only that contributor's private results, and no public station takes anything from it.
    """

    key = models.CharField(max_length=80, unique=True)
    network = models.CharField(max_length=32)
    network_start_year = models.PositiveSmallIntegerField(null=True, blank=True)
    code = models.CharField(max_length=32)
    elevation_m = models.FloatField(null=True, blank=True)
    synthetic = models.BooleanField(default=False)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")

    objects = StationQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["network", "code"])]

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return f"{self.network}.{self.code}"
