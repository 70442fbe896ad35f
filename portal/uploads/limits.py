"""The stated limits on uploads, and the checks that need no byte of the body."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import Min, Sum
from django.http import HttpRequest
from django.utils import timezone
from rest_framework.exceptions import APIException

from portal.accounts.throttle import Rate, TooOftenError, spend
from portal.models import Upload
from portal.storage import RESERVE_BYTES, room_bytes
from portal.web.errors import NoRoomError
from portal.web.middleware import declared_bytes

# Room for the form's other fields, and the header of each part.
_FORM_BYTES = 500_000
# A row takes a worker about 5 kB however short it is, and the database waits while a table is stored.
_ROWS_PER_MB = 5000


class TooLargeError(APIException):
    status_code = 413


class _NoLengthError(APIException):
    status_code = 411


@dataclass(frozen=True)
class UploadLimits:
    """For one upload, except the last two, which are for one account. `files` counts those inside archives."""

    size_bytes: int
    unpacked_bytes: int
    table_bytes: int
    table_rows: int
    files_sent: int
    files: int
    stations: int
    uploads_per_hour: int
    bytes_per_day: int


def limits() -> UploadLimits:
    stated = settings.UPLOAD_LIMITS
    return UploadLimits(
        size_bytes=stated["MB"] * 10**6,
        unpacked_bytes=stated["UNPACKED_MB"] * 10**6,
        table_bytes=stated["TABLE_MB"] * 10**6,
        table_rows=stated["TABLE_MB"] * _ROWS_PER_MB,
        files_sent=settings.DATA_UPLOAD_MAX_NUMBER_FILES,
        files=stated["FILES"],
        stations=stated["STATIONS"],
        uploads_per_hour=stated["PER_HOUR"],
        bytes_per_day=stated["MB_PER_DAY"] * 10**6,
    )


def largest_body_bytes() -> int:
    return limits().size_bytes + _FORM_BYTES


def size_text(size_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= 0.9995 * scale:
            return f"{size_bytes / scale:.3g} {unit}"
    return f"{size_bytes} bytes"


def check_size(size_bytes: int) -> None:
    if size_bytes > (limit := limits().size_bytes):
        raise TooLargeError(
            f"This upload is {size_text(size_bytes)}, over the limit of {size_text(limit)}. Send it in parts, or run "
            "`mohoscope stack` and send the stack files, which are far smaller."
        )


def admit(request: HttpRequest, user: Any) -> None:
    """Refuse by the request's headers, or count it against the sender's rate."""
    if "Transfer-Encoding" in request.headers and not declared_bytes(request):
        raise _NoLengthError("Send a Content-Length, and not chunks: the size is checked before the body is read.")
    stated, now = limits(), timezone.now()
    size_bytes = max(declared_bytes(request) - _FORM_BYTES, 0)
    check_size(size_bytes)
    # The body is spooled first, and then copied into storage.
    if room_bytes() < 2 * declared_bytes(request) + RESERVE_BYTES:
        raise NoRoomError
    recent = Upload.objects.filter(owner=user, created__gt=now - timedelta(days=1))
    sent = recent.aggregate(size_bytes=Sum("size_bytes", default=0), first=Min("created", default=now))
    if sent["size_bytes"] + size_bytes > stated.bytes_per_day:
        why = f"This would take you over the limit of {size_text(stated.bytes_per_day)} a day."
        raise TooOftenError(why, sent["first"] + timedelta(days=1) - now)
    spend(Rate("uploads", stated.uploads_per_hour, timedelta(hours=1)), user.pk)
