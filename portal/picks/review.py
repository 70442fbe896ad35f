"""A curator's decision on picks, and what follows from it."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.utils import timezone

from portal.atlases.jobs import queue_release
from portal.models import Atlas, Job, Pick
from portal.models.visibility import Review
from portal.picks.points import refresh_points


@transaction.atomic
def review_picks(ids: Iterable[int], review: str, curator: Any, reason: str = "") -> int:
    """The number of picks whose state changed. Each atlas that they touch gets a new draft."""
    # Reviews take turns, or each would rebuild the set of depths without the other's picks.
    atlases = list(Atlas.objects.select_for_update())
    picks = list(Pick.objects.filter(pk__in=list(ids)).exclude(review=review))
    moved = [pick for pick in picks if Review.ACCEPTED in (pick.review, review)]
    decision = {"review": review, "curator": curator.get_username(), "reason": reason}
    for pick in picks:
        pick.review = review
        pick.decisions.append(decision | {"time": timezone.now().isoformat(timespec="seconds")})
    Pick.objects.bulk_update(picks, ["review", "decisions"], 500)
    for synthetic in {pick.synthetic for pick in moved}:
        refresh_points(synthetic)
    for atlas in atlases:
        if atlas.takes_picks and any(covers(atlas, pick) for pick in moved):
            waiting = Job.objects.filter(kind="publish", state=Job.State.QUEUED, parameters__atlas=atlas.slug)
            if not waiting.exists():
                queue_release(atlas, draft=True)
    return len(picks)


def covers(atlas: Atlas, pick: Pick) -> bool:
    return atlas.synthetic == pick.synthetic and bool(atlas.region.contains(pick.longitude_deg, pick.latitude_deg))
