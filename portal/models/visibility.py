"""Who may see what. Every route that serves contributed rows starts from `visible_to`, and the rule is only here."""

from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Q


class Review(models.TextChoices):
    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"


_PUBLIC = Q(review=Review.ACCEPTED)


def is_curator(user: Any) -> bool:
    return user is not None and user.is_active and user.is_staff


def seen_by(user: Any, public: Q) -> Q:
    """Everyone sees what is public, contributors also what they own, and curators everything. None is a stranger."""
    if is_curator(user):
        return Q()
    return public | Q(owner=user) if user is not None and user.is_authenticated else public


class ContributionQuerySet(models.QuerySet):
    def accepted(self) -> Self:
        return self.filter(_PUBLIC)

    def visible_to(self, user: Any) -> Self:
        return self.filter(seen_by(user, _PUBLIC))


class Contribution(models.Model):
    """Something sent to the portal, private until accepted. What the operator loads has no owner."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    review = models.CharField(max_length=8, choices=Review, default=Review.PENDING)
    review_reason = models.TextField(blank=True)
    licence = models.TextField(blank=True)
    citation = models.TextField(blank=True)
    # A hash of the content, by which the same thing sent twice is stored once.
    fingerprint = models.CharField(max_length=64)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        constraints = [
            models.UniqueConstraint("fingerprint", "owner", name="%(class)s_once_per_owner"),
            models.UniqueConstraint("fingerprint", condition=Q(owner=None), name="%(class)s_once_without_owner"),
        ]
