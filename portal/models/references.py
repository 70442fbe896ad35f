"""Other people's work, kept to compare with and to grid: published depths, models and geological domains."""

from typing import Any, Self

from django.contrib.gis.db import models

from portal.models.grids import Gridded
from portal.models.places import Place, PlaceQuerySet
from portal.models.visibility import Contribution, ContributionQuerySet


class ReferenceSetQuerySet(ContributionQuerySet):
    def current(self) -> Self:
        return self.in_force()

    def of_picks(self) -> Self:
        """Reviewed picks of both kinds, with the older versions that releases hold."""
        return self.filter(from_picks=True)


class ReferenceSet(Contribution, Gridded):
    class Kind(models.TextChoices):
        POINTS = "points"
        GRID = "grid"
        DOMAINS = "domains"
        STATIONS = "stations"

    slug = models.SlugField(max_length=80, unique=True)
    name = models.TextField()
    credit = models.TextField(blank=True)
    kind = models.CharField(max_length=16, choices=Kind)
    synthetic = models.BooleanField(default=False)
    # The number of points, nodes or domains.
    size = models.PositiveIntegerField()
    # The slug of its file's name. The versions of a set share it, and the newest has the set's first slug.
    loaded_as = models.CharField(max_length=80, blank=True)
    # The name, credit, licence and citation that its file gave when it was last loaded.
    stated = models.JSONField(default=dict)
    # Worked out by the portal from reviewed picks, and not loaded or sent.
    from_picks = models.BooleanField(default=False)

    objects = ReferenceSetQuerySet.as_manager()

    class Meta(Contribution.Meta, Gridded.Meta):
        constraints = [
            models.UniqueConstraint("fingerprint", "synthetic", "owner", name="set_once_per_owner"),
            models.UniqueConstraint(
                "fingerprint", "synthetic", condition=models.Q(owner=None), name="set_once_without_owner"
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def label(self) -> str:
        return self.name + " (synthetic)" * (self.synthetic and "synthetic" not in self.name.lower())

    @property
    def target(self) -> str:
        return f"set:{self.slug}"

    def twins(self) -> ReferenceSetQuerySet:
        return super().twins().filter(synthetic=self.synthetic)


class ReferencePointQuerySet(PlaceQuerySet):
    def visible_to(self, user: Any) -> Self:
        return self.filter(reference__in=ReferenceSet.objects.visible_to(user).current())


class ReferencePoint(Place):
    """A published Moho depth, or in a set of stations just a site. `vp_profile` has `depth_km` and `vp_km_s`."""

    reference = models.ForeignKey(ReferenceSet, models.CASCADE, related_name="points")
    moho_km = models.FloatField(null=True)
    moho_sd_km = models.FloatField(null=True)
    weight = models.FloatField(default=1)
    elevation_m = models.FloatField(null=True)
    vp_vs = models.FloatField(null=True)
    name = models.TextField(blank=True)
    method = models.TextField(blank=True)
    study = models.TextField(blank=True)
    citation = models.TextField(blank=True)
    vp_profile = models.JSONField(null=True)

    objects = ReferencePointQuerySet.as_manager()


class Domain(models.Model):
    reference = models.ForeignKey(ReferenceSet, models.CASCADE, related_name="domains")
    name = models.TextField()
    code = models.TextField(blank=True)
    kind = models.TextField(blank=True)
    outline = models.GeometryField()
