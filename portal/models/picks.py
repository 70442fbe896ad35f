"""Picks of the base of reflectivity, on spatial stacks of noise."""

from django.conf import settings
from django.db import models

from portal.models.visibility import WITHHELD, ContributionQuerySet, Review

# A pick that was accepted by mistake is simply rejected.
_REVIEWS = [(value, label) for value, label in Review.choices if value not in WITHHELD]


class Pick(models.Model):
    """One judgement of one stack. It is never edited: picking again adds a row, so the rows are the history.

    It belongs to a place and not to an atlas, so every atlas of its kind that covers the place can use it.
    """

    class Strip(models.TextChoices):
        LATITUDE = "latitude"
        LONGITUDE = "longitude"

    class Quality(models.TextChoices):
        CLEAR = "clear", "Clear"
        WEAK = "weak", "Weak"
        NONE = "none", "No base to be seen"

    synthetic = models.BooleanField()
    longitude_deg = models.FloatField()
    latitude_deg = models.FloatField()
    strip = models.CharField(max_length=9, choices=Strip)
    quality = models.CharField(max_length=5, choices=Quality)
    twoway_s = models.FloatField(null=True)
    moho_km = models.FloatField(null=True)
    # The suggestion taken as it was, or a pick by a program or a model.
    automatic = models.BooleanField()
    comment = models.TextField(blank=True)
    # The stations that were in the stack when it was picked.
    stations = models.JSONField()
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created = models.DateTimeField(auto_now_add=True)
    review = models.CharField(max_length=8, choices=_REVIEWS, default=Review.PENDING)
    # Every decision so far: `review`, `curator`, `reason` and `time`.
    decisions = models.JSONField(default=list)

    objects = ContributionQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Pick at {self.latitude_deg:g}°, {self.longitude_deg:g}°"
