"""Ask for a correction, and decide on one. A sender's waits for a curator; a curator's or operator's is made at once.

`user` is None for the operator, who works by command.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from rest_framework.exceptions import NotFound, PermissionDenied

from portal.accounts import mail
from portal.accounts.access import require_curator
from portal.accounts.throttle import Rate, spend
from portal.database.transactions import take_turn
from portal.ingest import corrections
from portal.ingest.corrections import Target, Work
from portal.models import Correction, ReferenceSet, Release, Result, Upload
from portal.models.corrections import some_of
from portal.models.visibility import Review, is_curator
from portal.web.errors import ConflictError
from processing.errors import InputError

REQUESTS = Rate("requests for corrections", 120, timedelta(hours=1))
Kind, State, Role = Correction.Kind, Correction.State, Correction.Role


@dataclass(frozen=True)
class Subject:
    """The work that a target names, and the upload that it is or came in."""

    target: Target
    rows: list[Work]
    upload: Upload | None

    @classmethod
    def named(cls, target: Target) -> "Subject":
        subject = cls(target, target.rows(), target.upload())
        if not (subject.rows or subject.upload):
            raise _missing(target)
        return subject

    @classmethod
    def seen_by(cls, user: Any, target: Target) -> "Subject":
        """What is private is refused as if it did not exist."""
        subject = cls.named(target)
        if not (subject.may_be_corrected_by(user) or (not subject.is_upload and subject.rows[0].public)):
            raise _missing(target)
        return subject

    @property
    def is_upload(self) -> bool:
        return self.target.kind == "upload"

    @property
    def whole(self) -> Any:
        """The upload, or the one result or set."""
        return self.upload if self.is_upload else self.rows[0]

    @property
    def synthetic(self) -> bool:
        return any(row.station.synthetic if isinstance(row, Result) else row.synthetic for row in self.rows)

    def may_be_corrected_by(self, user: Any) -> bool:
        return is_curator(user) or (user.is_authenticated and self.whole.owner_id == user.pk)

    def standing(self, *reviews: str) -> list[Work]:
        return [row for row in self.rows if row.review in reviews]


def ask(user: Any, kind: str, target: Target, reason: str, wording: Mapping[str, str] | None = None) -> Correction:
    """The correction, made or waiting. Asking again for what is waiting adds nothing."""
    decides = user is None or is_curator(user)
    if not decides:
        spend(REQUESTS, user.pk)
    with transaction.atomic():
        take_turn()
        subject = Subject.seen_by(user, target) if user else Subject.named(target)
        if not decides and (kind == Kind.REINSTATE or not subject.may_be_corrected_by(user)):
            who = "a curator" if kind == Kind.REINSTATE else "its sender or a curator"
            raise PermissionDenied(f"Only {who} can {kind} this.")
        role = Role.OPERATOR if user is None else Role.CURATOR if decides else Role.SENDER
        correction = Correction(kind=kind, target=str(target), reason=reason, wording=dict(wording or {}))
        correction.upload, correction.owner, correction.role = subject.upload, user, role
        _check(correction, subject)
        # What nobody else can see yet is the sender's own to change.
        if decides or not any(row.public for row in subject.rows):
            correction.curator = user if decides else None
            _make(correction, subject)
            _tell_sender(correction, subject)
            return correction
        return _queue(correction, subject)


@transaction.atomic
def decide(correction_id: int, user: Any, accept: bool, answer: str = "") -> Correction:
    if user is not None:
        require_curator(user)
    correction = _waiting(correction_id)
    subject = Subject.named(Target.parse(correction.target))
    correction.curator, correction.answer = user, answer
    if not accept:
        _close(correction, State.DECLINED)
    elif correction.kind == Kind.RETRACT and subject.standing(Review.REPLACED) == subject.rows:
        raise ConflictError("It has been replaced since this was asked. Decline this, or retract the new version.")
    else:
        _make(correction, subject)
    _tell_sender(correction, subject)
    return correction


@transaction.atomic
def take_back(correction_id: int, user: Any) -> Correction:
    correction = _waiting(correction_id)
    if correction.owner != user:
        raise PermissionDenied("Only whoever asked for a correction can take it back. A curator can decline it.")
    _close(correction, State.DROPPED)
    return correction


def outcome(correction: Correction) -> list[str]:
    """How a correction stands and what follows from it, in sentences."""
    if correction.state != State.MADE:
        ending = {State.ASKED: "awaits a curator", State.DECLINED: "was declined", State.DROPPED: "was taken back"}
        rest = "Until then the work" if correction.state == State.ASKED else "The work"
        return [f"The {correction.get_kind_display().lower()} {ending[correction.state]}. {rest} stays as it is."]
    revisions = correction.revisions.all()
    names = list(dict.fromkeys(revisions.values_list("name", flat=True)))
    done = {Kind.AMEND: "Changed the credit of", Kind.REPLACE: "Replaced", Kind.RETRACT: "Retracted"}
    lines = [f"{done.get(correction.kind, 'Reinstated')} {some_of(names) or correction.upload or correction.target}."]
    if keys := list(Release.objects.filter(revisions__in=revisions).distinct().values_list("key", flat=True)):
        lines.append(f"A notice now stands beside {some_of(keys)}. Publish again to bring the map up to date.")
    if correction.kind == Kind.RETRACT:
        stations = Result.objects.filter(revisions__in=revisions).values("station")
        speaking = Result.objects.filter(station__in=stations).speaking().with_stations()
        if others := [f"{each.label} ({each.target})" for each in speaking]:
            lines.append(f"Now speaking for the station: {some_of(others)}.")
    return lines


def _missing(target: Target) -> NotFound:
    return NotFound(f"There is no {target} that you can see. The page of a result, upload or set gives its name.")


def _check(correction: Correction, subject: Subject) -> None:
    whole = subject.whole
    if isinstance(whole, ReferenceSet) and whole.from_picks:
        raise ConflictError("This set is worked out from reviewed picks. To change it, reject or accept those.")
    if correction.kind == Kind.AMEND:
        wording = correction.wording.items()
        if all(getattr(each, field) == text for each in (whole, *subject.rows) for field, text in wording):
            raise ConflictError("That is its credit already. Give another citation or licence.")
    elif correction.kind == Kind.RETRACT and not subject.standing(Review.ACCEPTED):
        if public := next((row for row in subject.rows if row.public), None):
            raise ConflictError(f"{public.label} stands {public.review} already.")
        raise ConflictError("None of it is public. Its sender can withdraw it, and a curator can reject it.")


def _queue(correction: Correction, subject: Subject) -> Correction:
    for earlier in Correction.objects.waiting().filter(kind=correction.kind, target=correction.target):
        if (earlier.reason, earlier.wording) == (correction.reason, correction.wording):
            return earlier
        if earlier.wording.keys() <= correction.wording.keys():
            _close(earlier, State.DROPPED)
    correction.save()
    what = f"{correction.get_kind_display().lower()} of {subject.whole}"
    lines = [f"{correction.owner} asks for the {what}.", *_particulars(correction)]
    mail.tell_curators(f"Awaiting review: {what}", lines, _page(correction))
    return correction


def _waiting(correction_id: int) -> Correction:
    take_turn()
    if not (correction := Correction.objects.filter(pk=correction_id).first()):
        raise NotFound(f"There is no correction {correction_id}.")
    if correction.state != State.ASKED:
        raise ConflictError(f"Nothing was done: this request was {correction.get_state_display().lower()} already.")
    return correction


def _make(correction: Correction, subject: Subject) -> None:
    if correction.kind == Kind.AMEND:
        corrections.amend(subject.rows, correction)
        if subject.is_upload:
            Upload.objects.filter(pk=subject.whole.pk).update(**correction.wording)
    elif correction.kind == Kind.RETRACT:
        corrections.retract(subject.rows, correction)
    else:
        try:
            changed = corrections.reinstate(subject.rows, correction)
        except InputError as error:
            raise ConflictError(str(error)) from None
        if not changed:
            raise ConflictError("None of it is retracted. To undo a replacement, retract the new version first.")
    corrections.mark_made(correction)


def _close(correction: Correction, state: Any) -> None:
    correction.state, correction.decided = state, timezone.now()
    correction.save()


def _tell_sender(correction: Correction, subject: Subject) -> None:
    sender = subject.whole.owner
    if sender and sender != correction.curator and (correction.curator or any(row.public for row in subject.rows)):
        title = f"{correction.get_kind_display()} {correction.get_state_display().lower()}: {subject.whole}"
        answer = correction.answer and f"The curator's answer: {correction.answer}"
        mail.tell([sender], title, [outcome(correction)[0], *_particulars(correction), answer], _page(correction))


def _particulars(correction: Correction) -> list[str]:
    return [*(f"New {field}: {text}" for field, text in correction.wording.items()), f"Reason: {correction.reason}"]


def _page(correction: Correction) -> str:
    return reverse("uploads:history", args=[correction.target])
