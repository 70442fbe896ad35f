"""A curator's decision on picks, and what follows from it."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone

from portal.accounts import mail
from portal.atlases.jobs import queue_release
from portal.database.transactions import take_turn
from portal.ingest.corrections import note
from portal.models import Atlas, Correction, Job, Pick
from portal.models.corrections import some_of
from portal.models.visibility import Review
from portal.picks.points import refresh_points, versions_holding


@transaction.atomic
def review_picks(ids: Iterable[int], review: str, curator: Any, reason: str = "") -> int:
    """The number of picks whose state changed. Each atlas that they touch gets a new draft."""
    # Reviews take turns, or each would rebuild the set of depths without the other's picks.
    take_turn()
    picks = list(Pick.objects.filter(pk__in=list(ids)).exclude(review=review).select_related("owner"))
    moved = [pick for pick in picks if Review.ACCEPTED in (pick.review, review)]
    decision = {"review": review, "curator": curator.get_username(), "reason": reason}
    for pick in picks:
        pick.review = review
        pick.decisions.append(decision | {"time": timezone.now().isoformat(timespec="seconds")})
    Pick.objects.bulk_update(picks, ["review", "decisions"], 500)
    _give_notice(moved, review, curator, reason)
    for synthetic in {pick.synthetic for pick in moved}:
        refresh_points(synthetic)
    for atlas in Atlas.objects.all():
        if atlas.takes_picks and any(covers(atlas, pick) for pick in moved):
            waiting = Job.objects.filter(kind="publish", state=Job.State.QUEUED, parameters__atlas=atlas.slug)
            if not waiting.exists():
                queue_release(atlas, draft=True)
    for owner in {pick.owner for pick in picks} - {curator}:
        numbers = [str(pick.pk) for pick in picks if pick.owner_id == owner.pk]
        said = f"A curator has {review} your pick{pluralize(numbers)} {some_of(numbers)}."
        lines = [said, reason and f"The curator's reason: {reason}"]
        mail.tell([owner], f"Picks {review}", lines, reverse("picks:index"))
    return len(picks)


def announce(pick: Pick) -> None:
    """Picks come in runs, so curators hear only of a researcher's first one that waits."""
    if not Pick.objects.filter(owner=pick.owner, review=Review.PENDING, pk__lt=pick.pk).exists():
        said = f"{pick.owner} has begun to pick the Moho in stacks of noise."
        mail.tell_curators("Awaiting review: picks", [said], reverse("picks:review"), but=pick.owner)


def _give_notice(picks: list[Pick], review: str, curator: Any, reason: str) -> None:
    """To the releases that mapped a pick which is now rejected, or which was and is now accepted again."""
    kind = Correction.Kind.RETRACT if review == Review.REJECTED else Correction.Kind.REINSTATE
    by = {"owner": curator, "curator": curator, "role": Correction.Role.CURATOR}
    correction = Correction(kind=kind, reason=reason or f"It was {review} on a second look.", **by)
    for pick in picks:
        if not any(each["review"] == Review.ACCEPTED for each in pick.decisions[:-1]):
            continue
        for version in versions_holding(pick):
            correction.target = version.target
            note(correction, version, name=f"pick {pick.pk}, at {pick.latitude_deg:g}°, {pick.longitude_deg:g}°")


def covers(atlas: Atlas, pick: Pick) -> bool:
    return atlas.synthetic == pick.synthetic and bool(atlas.region.contains(pick.longitude_deg, pick.latitude_deg))
