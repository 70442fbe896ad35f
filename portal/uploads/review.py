"""A curator's decisions, and what a curator should know before making one."""

from collections.abc import Collection
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from portal.accounts.access import require_curator
from portal.ingest.stations import drop_unused_stations, public_station
from portal.models import Entry, ReferenceSet, Result, Station, Upload
from portal.models.uploads import reviewed_as
from portal.models.visibility import Review
from portal.web.errors import ConflictError
from processing.sphere import distance_km


def decide(upload: Upload, curator: Any, accept: bool, reason: str, entry_ids: Collection[int] | None = None) -> int:
    """Settle the given entries, or else all that are pending: all or none. Returns how many changed.

    A rejection can be turned into an acceptance. An acceptance stands, because a release may hold it already.
    """
    require_curator(curator)
    try:
        return _decide(upload, curator, Review.ACCEPTED if accept else Review.REJECTED, reason, entry_ids)
    except IntegrityError:
        raise ConflictError("The same station was being added at that moment. Nothing changed: try again.") from None


@transaction.atomic
def _decide(upload: Upload, curator: Any, review: str, reason: str, entry_ids: Collection[int] | None) -> int:
    # The lock keeps out another curator, and the sender's withdrawal.
    list(Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk))
    entries = upload.entries.select_related("result__station", "table")
    if entry_ids is None:
        chosen = list(entries.filter(reviewed_as(Review.PENDING)))
    else:
        chosen = list(entries.filter(reviewed_as(*Review.values), pk__in=entry_ids))
        if missing := set(entry_ids) - {entry.pk for entry in chosen}:
            raise ConflictError(f"Entry {min(missing)} is no result or table of this upload. It may be withdrawn.")
    changing = [entry for entry in chosen if entry.contribution.review != review]
    for entry in changing:
        row = entry.contribution
        if row.review == Review.ACCEPTED:
            raise ConflictError(f"{entry.name} is accepted and public, and that can't be undone.")
        if review == Review.ACCEPTED:
            _make_public(entry.name, row)
        row.review, row.review_reason = review, reason
        row.save()
    Entry.objects.filter(pk__in=[entry.pk for entry in changing]).update(reviewer=curator, reviewed=timezone.now())
    drop_unused_stations(upload.owner)
    return len(changing)


def _make_public(name: str, row: Result | ReferenceSet) -> None:
    list(type(row).objects.select_for_update().filter(fingerprint=row.fingerprint).order_by("id").values_list("id"))
    if why := _prior_claim(row):
        raise ConflictError(f"{name} was not accepted, and nothing changed. {why}")
    if isinstance(row, Result):
        row.station = public_station(row.station)


def _prior_claim(row: Result | ReferenceSet) -> str | None:
    """Accepting a copy would hand the original's credit to whoever copied it."""
    twins = type(row).objects.filter(fingerprint=row.fingerprint).exclude(pk=row.pk)
    if twins.accepted().exists():
        return "The very same is already public, under its own credit."
    if first := twins.filter(review=Review.PENDING, pk__lt=row.pk).order_by("id").first():
        return f"{first.owner} sent the very same earlier. Decide on that upload first."
    return None


def cautions(row: Result | ReferenceSet) -> list[str]:
    """For curators only, since they can name other people's private work."""
    if row.review == Review.ACCEPTED:
        return []
    found = list(filter(None, [_prior_claim(row)]))
    if isinstance(row, ReferenceSet):
        return found
    station = row.station
    if standing := Result.objects.filter(station=station).speaking().first():
        said = f"{standing.moho_km:.1f} ± {standing.moho_sd_km:.1f} km, grade {standing.grade}"
        found.append(f"{station} already has a public result ({said}). The better of the two speaks for it.")
    elif station.owner_id:
        for twin in Station.objects.visible_to(None).filter(network=station.network, code=station.code):
            apart_km = distance_km(station.longitude_deg, station.latitude_deg, twin.longitude_deg, twin.latitude_deg)
            kind = "synthetic" if twin.synthetic else "observed"
            found.append(f"A public {kind} station {twin} lies {apart_km:,.0f} km away. It would stay as it is.")
    return found
