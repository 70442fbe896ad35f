"""A curator's decisions on an upload, and the mail before and after them."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone

from portal.accounts import mail
from portal.accounts.access import require_curator
from portal.database.transactions import take_turn
from portal.ingest import corrections
from portal.ingest.corrections import Work
from portal.ingest.origin import fingerprint
from portal.ingest.stations import drop_unused_stations, settle
from portal.models import Correction, Entry, Result, Upload
from portal.models.corrections import some_of
from portal.models.uploads import reviewed_as
from portal.models.visibility import Review
from portal.uploads.consequences import Consequences, Overlap
from portal.web.errors import ConflictError

_STALE = "Nothing was done: this upload has changed since that page was opened. Look at it again."


@dataclass(frozen=True)
class Decision:
    """`rows` are the results and tables that it changes. An acceptance has an outlook, and `if_accepted` the rest."""

    rows: list[Work]
    outlook: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    overlaps: list[Overlap] = field(default_factory=list)

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def replaceable(self) -> list[Work]:
        return list(dict.fromkeys(each.old for each in self.overlaps))

    @property
    def replaceable_targets(self) -> list[str]:
        return [row.target for row in self.replaceable]


def stamp(upload: Upload, entry_ids: Collection[int] | None = None) -> str:
    """It changes with anything that a decision on these entries, or on all that are pending, rests on."""
    entries = upload.entries.filter(reviewed_as(Review.PENDING) if entry_ids is None else reviewed_as(*Review.values))
    columns = [f"{part}__{name}" for part in ("result", "table") for name in ("review", "licence", "citation")]
    chosen = entries if entry_ids is None else entries.filter(pk__in=entry_ids)
    return fingerprint(list(chosen.values_list("pk", *columns)), upload.replaces)[:20]


def if_accepted(upload: Upload, entry_ids: Collection[int] | None = None) -> Decision:
    """What `decide` would do. Nothing changes."""
    entries, ahead = _changing(upload, Review.ACCEPTED, entry_ids), Consequences(upload)
    rows = _held_by(entries)
    cautions = [
        f"{entry.name}: {text}" for entry, row in zip(entries, rows, strict=True) for text in ahead.cautions(row)
    ]
    overlaps = [each for row in rows for each in ahead.overlaps(row)]
    return Decision(rows, ahead.outlook(rows), [*cautions, *ahead.upload_cautions()] if rows else [], overlaps)


@transaction.atomic
def decide(
    upload: Upload,
    curator: Any,
    accept: bool,
    reason: str,
    entry_ids: Collection[int] | None = None,
    *,
    replace: Collection[str] = (),
    seen: str = "",
) -> Decision:
    """Settle the given entries, or else all that are pending: all or none.

    A rejection can be turned into an acceptance, and an acceptance only retracted. `replace` names those of the
    sender's overlapping results and tables that are to be replaced. `seen` is the `stamp` that the curator's page had.
    """
    require_curator(curator)
    take_turn()
    fresh = Upload.objects.select_related("owner").filter(pk=upload.pk).first()
    if not fresh or (seen and seen != stamp(fresh, entry_ids)):
        raise ConflictError(_STALE)
    review = Review.ACCEPTED if accept else Review.REJECTED
    if not (entries := _changing(fresh, review, entry_ids)):
        return Decision([])
    rows = _held_by(entries)
    decision = _make_public(fresh, entries, curator, reason, replace) if accept else Decision(rows)
    for row in rows:
        row.review, row.review_reason = review, reason
        row.save(update_fields=["review", "review_reason"])
    Entry.objects.filter(pk__in=[entry.pk for entry in entries]).update(reviewer=curator, reviewed=timezone.now())
    drop_unused_stations(fresh.owner)
    if fresh.owner != curator:
        said = f"A curator has {review} {some_of([entry.name for entry in entries])}."
        lines = [said, reason and f"The curator's reason: {reason}", *decision.outlook]
        mail.tell([fresh.owner], f"{review.capitalize()}: {fresh}", lines, reverse("uploads:upload", args=[fresh.pk]))
    return decision


def announce(upload: Upload) -> None:
    """Tell the curators of results and tables that have come to await them, once. Call it within a transaction."""
    held = upload.entries.filter(outcome=Entry.Outcome.NEW).count()
    waiting = upload.entries.filter(reviewed_as(Review.PENDING)).count()
    if waiting and Upload.objects.filter(pk=upload.pk, announced__lt=held).update(announced=held):
        what = "table" if upload.kind == Upload.Kind.DEPTHS else "result"
        said = f"{upload.owner} has sent {upload}, with {waiting:,} {what}{pluralize(waiting)} to review."
        page = reverse("uploads:upload", args=[upload.pk])
        mail.tell_curators(f"Awaiting review: {upload}", [said], page, but=upload.owner)


def _held_by(entries: list[Entry]) -> list[Work]:
    return [entry.contribution for entry in entries if entry.contribution]


def _changing(upload: Upload, review: str, entry_ids: Collection[int] | None) -> list[Entry]:
    entries = upload.entries.select_related("result__station", "table")
    if entry_ids is None:
        return list(entries.filter(reviewed_as(Review.PENDING)))
    chosen = list(entries.filter(reviewed_as(*Review.values), pk__in=entry_ids))
    if missing := set(entry_ids) - {entry.pk for entry in chosen}:
        raise ConflictError(f"Entry {min(missing)} is no result or table of this upload. It may be withdrawn.")
    changing = [entry for entry in chosen if entry.contribution.review != review]
    if public := next((entry for entry in changing if entry.contribution.public), None):
        standing = public.contribution.review
        cure = "Retract it instead." if standing == Review.ACCEPTED else "Only a correction can change that."
        raise ConflictError(f"Nothing was done: {public.name} is public, and stands {standing}. {cure}")
    return changing


def _make_public(upload: Upload, entries: list[Entry], curator: Any, reason: str, replace: Collection[str]) -> Decision:
    ahead = Consequences(upload)
    rows = _held_by(entries)
    for entry, row in zip(entries, rows, strict=True):
        if why := ahead.prior_claim(row):
            raise ConflictError(f"{entry.name} was not accepted, and nothing changed. {why}")
    overlaps = [each for row in rows for each in ahead.overlaps(row)] if replace else []
    chosen = [(each.old, each.new) for each in overlaps if each.old.target in replace]
    if stray := set(replace) - {old.target for old, _ in chosen}:
        raise ConflictError(f"Nothing was done: {min(stray)} is no accepted work of this sender that these overlap.")
    decided = {"kind": Correction.Kind.REPLACE, "upload": upload, "curator": curator, "answer": reason}
    named = [(old, row) for row in rows for old in ahead.replaced_by(row)]
    asked = {"target": upload.replaces, "reason": upload.reason, "owner": upload.owner, "role": Correction.Role.SENDER}
    _replace(named, Correction(**decided, **asked))
    for old, new in chosen:
        own = {"reason": reason or "Its sender sent a new version.", "owner": curator, "role": Correction.Role.CURATOR}
        _replace([(old, new)], Correction(target=old.target, **decided, **own))
    for row in rows:
        if isinstance(row, Result):
            settle(row)
    return Decision(rows, Consequences(upload).outlook(rows))


def _replace(pairs: list[tuple[Work, Work]], correction: Correction) -> None:
    for old, new in pairs:
        old.refresh_from_db(fields=["review"])
        if old.review == Review.ACCEPTED:
            corrections.replace(old, new, correction)
