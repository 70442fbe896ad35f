"""Who may see what. Every route that serves contributed rows starts from `visible_to`, and the rule is only here."""

from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Q


class Review(models.TextChoices):
    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    # These two were accepted once. They keep their addresses, and enter no list, map or new release.
    RETRACTED = "retracted"
    REPLACED = "replaced"


WITHHELD = Review.RETRACTED, Review.REPLACED
PUBLIC = Review.ACCEPTED, *WITHHELD


def is_curator(user: Any) -> bool:
    return user is not None and user.is_active and user.is_staff


def seen_by(user: Any, public: Q) -> Q:
    """Everyone sees what is public, contributors also what they own, and curators everything. None is a stranger."""
    if is_curator(user):
        return Q()
    return public | Q(owner=user) if user is not None and user.is_authenticated else public


class ContributionQuerySet(models.QuerySet):
    def accepted(self) -> Self:
        return self.filter(review=Review.ACCEPTED)

    def in_force(self) -> Self:
        """Neither retracted nor replaced."""
        return self.exclude(review__in=WITHHELD)

    def visible_to(self, user: Any) -> Self:
        return self.filter(seen_by(user, Q(review__in=PUBLIC)))


class Contribution(models.Model):
    """Something sent to the portal, private until accepted. What the operator loads has no owner."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    review = models.CharField(max_length=9, choices=Review, default=Review.PENDING)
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

    @property
    def public(self) -> bool:
        return self.review in PUBLIC

    @property
    def history(self) -> list[Any]:
        """Its revisions, oldest first."""
        return list(self.revisions.select_related("correction", "new_result__station", "new_table"))

    @property
    def ending(self) -> Any:
        """The revision by which it stands retracted or replaced. A set that format 1 replaced has none."""
        kind = {Review.RETRACTED: "retract", Review.REPLACED: "replace"}.get(self.review)
        return kind and next((each for each in reversed(self.history) if each.correction.kind == kind), None)

    @property
    def successor(self) -> Any:
        """The result or set that replaced it, if it stands replaced."""
        return (ending := self.ending) and ending.successor

    @property
    def latest_version(self) -> Any:
        """Itself, or the last of those that replaced it in turn."""
        latest = self
        while newer := latest.successor:
            latest = newer
        return latest

    def twins(self) -> Any:
        """The very same, from other senders."""
        return type(self).objects.filter(fingerprint=self.fingerprint).exclude(pk=self.pk)
