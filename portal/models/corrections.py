"""Changes to work that is public: what was asked and why, what was decided, and what it did to each row."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import Q

from portal.models.visibility import seen_by

_NAMED = 5


class CorrectionQuerySet(models.QuerySet):
    def visible_to(self, user: Any) -> Self:
        """A request stays between its sender and the curators. The public sees the revisions that came of it."""
        return self.filter(seen_by(user, Q(upload__owner=getattr(user, "pk", None) or 0)))

    def waiting(self) -> Self:
        return self.filter(state=Correction.State.ASKED)


class Correction(models.Model):
    """One request to change the work that `target` names, such as result:12. The operator's has no owner."""

    class Kind(models.TextChoices):
        AMEND = "amend", "Change of credit"
        REPLACE = "replace", "Replacement"
        RETRACT = "retract", "Retraction"
        REINSTATE = "reinstate", "Reinstatement"

    class State(models.TextChoices):
        ASKED = "asked", "Awaiting a curator"
        MADE = "made"
        DECLINED = "declined"
        DROPPED = "dropped", "Taken back"

    class Role(models.TextChoices):
        SENDER = "sender", "its sender"
        CURATOR = "curator", "a curator"
        OPERATOR = "operator", "the portal's operator"

    kind = models.CharField(max_length=10, choices=Kind)
    target = models.CharField(max_length=100)
    upload = models.ForeignKey("Upload", models.CASCADE, null=True, related_name="corrections")
    reason = models.TextField()
    # Of an amendment: the new text, by column.
    wording = models.JSONField(default=dict)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    role = models.CharField(max_length=8, choices=Role, default=Role.OPERATOR)
    created = models.DateTimeField(auto_now_add=True)
    state = models.CharField(max_length=8, choices=State, default=State.ASKED)
    curator = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    answer = models.TextField(blank=True)
    decided = models.DateTimeField(null=True)

    objects = CorrectionQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.target}"


class Revision(models.Model):
    """What a correction did to one public result or set. It is a line of that row's history.

    It is also a notice on each of the `releases` that held the row at the time.
    """

    correction = models.ForeignKey(Correction, models.CASCADE, related_name="revisions")
    result = models.ForeignKey("Result", models.CASCADE, null=True, related_name="revisions")
    table = models.ForeignKey("ReferenceSet", models.CASCADE, null=True, related_name="revisions")
    name = models.TextField()
    # Of an amendment: the old text, by column.
    before = models.JSONField(default=dict)
    new_result = models.ForeignKey("Result", models.PROTECT, null=True, related_name="+")
    new_table = models.ForeignKey("ReferenceSet", models.PROTECT, null=True, related_name="+")
    releases = models.ManyToManyField("Release", related_name="revisions")

    class Meta:
        ordering = ["id"]

    @property
    def target(self) -> str:
        return f"result:{self.result_id}" if self.result_id else self.table.target

    @property
    def successor(self) -> Any:
        return self.new_result or self.new_table

    @property
    def amended(self) -> list[dict[str, str]]:
        now = self.correction.wording
        return [{"field": field, "before": text, "after": now[field]} for field, text in self.before.items()]


_HAPPENED = {
    Correction.Kind.AMEND: "Credit or licence corrected",
    Correction.Kind.REPLACE: "Replaced",
    Correction.Kind.RETRACT: "Retracted",
    Correction.Kind.REINSTATE: "Reinstated",
}


@dataclass(frozen=True)
class Notice:
    """A correction, made after a release, of work that the release holds."""

    kind: str
    time: datetime
    reason: str
    wording: dict[str, str]
    names: list[str]
    targets: list[str]

    @property
    def text(self) -> str:
        now = "".join(f" The {field} is now: {as_sentence(text)}" for field, text in self.wording.items())
        what = f"{_HAPPENED[Correction.Kind(self.kind)]} on {self.time:%Y-%m-%d}: {some_of(self.names)}."
        return f"{what} Reason: {as_sentence(self.reason)}{now}"


def notices_of(revisions: Iterable[Revision]) -> list[Notice]:
    """One for each correction, oldest first."""
    groups: dict[Correction, list[Revision]] = {}
    for revision in revisions:
        groups.setdefault(revision.correction, []).append(revision)
    return [
        Notice(
            correction.kind,
            correction.decided,
            correction.reason,
            correction.wording,
            list(dict.fromkeys(each.name for each in group)),
            list(dict.fromkeys(each.target for each in group)),
        )
        for correction, group in groups.items()
    ]


def some_of(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def as_sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?")) else f"{text}."
