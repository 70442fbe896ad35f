"""Amend, replace, retract and reinstate stored work. Each leaves a history, and a notice on the releases that hold it.

Call these within a transaction that has taken its turn, on rows that were read after it did.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils import timezone

from portal.models import Correction, ReferenceSet, Release, Result, Revision, Upload
from portal.models.visibility import Review
from processing.errors import InputError

Work = Result | ReferenceSet

_TARGET = re.compile(
    r"(result):([0-9]{1,15})|(upload):([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})|(set):([\w-]{1,80})", re.ASCII
)


@dataclass(frozen=True)
class Target:
    """A result, a set, or all that came of an upload."""

    kind: str
    name: str

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _TARGET.fullmatch(text.strip())):
            raise InputError(f"{text[:100]!r} names no work. Write result:ID, upload:ID or set:SLUG, as its page does.")
        kind, name = filter(None, match.groups())
        return cls(kind, str(int(name)) if kind == "result" else name)

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}"

    def rows(self) -> list[Work]:
        """Whatever their standing, and whoever may see them."""
        results, sets = Result.objects.with_stations().order_by("id"), ReferenceSet.objects.order_by("id")
        if self.kind == "upload":
            return [*results.filter(entry__upload=self.name), *sets.filter(entry__upload=self.name)]
        return list(results.filter(pk=self.name) if self.kind == "result" else sets.filter(slug=self.name))

    def upload(self) -> Upload | None:
        """The one that it is, or came in."""
        if self.kind == "upload":
            return Upload.objects.filter(pk=UUID(self.name)).first()
        column = "entries__result" if self.kind == "result" else "entries__table__slug"
        return Upload.objects.filter(**{column: self.name}).first()


def amend(rows: Sequence[Work], correction: Correction) -> list[Work]:
    """The rows that changed. One that was never public gets no history, which would publish its earlier wording."""
    changed = []
    for row in rows:
        new = {field: text for field, text in correction.wording.items() if getattr(row, field) != text}
        if new:
            if row.public:
                note(correction, row, before={field: getattr(row, field) for field in new})
            _change(row, **new)
            changed.append(row)
    return changed


def amend_loaded(row: Work, wording: dict[str, str], reason: str = "") -> None:
    """The operator has loaded the same numbers again, perhaps with other credit."""
    if new := {field: text for field, text in wording.items() if getattr(row, field) != text}:
        why = reason or f"It was loaded again with another {' and '.join(new)}."
        amend([row], Correction(kind=Correction.Kind.AMEND, target=row.target, reason=why, wording=new))


def retract(rows: Sequence[Work], correction: Correction) -> list[Work]:
    """Those of the rows that were accepted."""
    changed = [row for row in rows if row.review == Review.ACCEPTED]
    for row in changed:
        note(correction, row)
        _change(row, review=Review.RETRACTED)
    return changed


def reinstate(rows: Sequence[Work], correction: Correction) -> list[Work]:
    """Undo a retraction, or a replacement whose new version has been retracted."""
    changed = []
    for row in rows:
        newer = row.successor
        if row.review == Review.RETRACTED or (newer and newer.review == Review.RETRACTED):
            if newer and isinstance(row, ReferenceSet) and row.owner_id is None:
                raise InputError(f"{row.label} is an earlier version of a loaded file. Load that version again.")
            if row.twins().accepted().exists():
                raise InputError(f"The very same as {row.label} has been accepted since. Retract that first.")
            note(correction, row)
            _change(row, review=Review.ACCEPTED)
            changed.append(row)
    return changed


def replace(old: Work, new: Work, correction: Correction) -> None:
    """The runs that `old` had superseded go with it, or they would speak for the station again."""
    for row in with_earlier_runs(old):
        if row != new:
            note(correction, row, **{"new_result" if isinstance(new, Result) else "new_table": new})
            _change(row, review=Review.REPLACED)


def with_earlier_runs(row: Work) -> list[Work]:
    if isinstance(row, ReferenceSet):
        return [row]
    earlier = Result.objects.accepted().filter(station=row.station_id, series=row.series, pk__lt=row.pk)
    return [*earlier.with_stations().order_by("id"), row]


def note(correction: Correction, row: Work, **columns: Any) -> None:
    """Add a line to the row's history, and so a notice to its releases. The correction is saved with its first."""
    if correction.state != Correction.State.MADE:
        mark_made(correction)
    columns = {"name": row.label, "result" if isinstance(row, Result) else "table": row} | columns
    Revision.objects.create(correction=correction, **columns).releases.set(releases_holding([row]))


def mark_made(correction: Correction) -> None:
    correction.state, correction.decided = Correction.State.MADE, timezone.now()
    correction.save()


def releases_holding(rows: Sequence[Work]) -> QuerySet:
    results, sets = ([row.pk for row in rows if isinstance(row, model)] for model in (Result, ReferenceSet))
    holding = Q(pk__in=Release.results.through.objects.filter(result__in=results).values("release"))
    holding |= Q(pk__in=Release.point_sets.through.objects.filter(referenceset__in=sets).values("release"))
    return Release.objects.filter(holding | Q(reference__in=sets))


def _change(row: Work, **columns: Any) -> None:
    for name, value in columns.items():
        setattr(row, name, value)
    row.save(update_fields=list(columns))
