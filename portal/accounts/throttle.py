"""Limits on how often something may be done."""

import math
from dataclasses import dataclass
from datetime import timedelta
from ipaddress import ip_address, ip_network

from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac
from rest_framework.exceptions import Throttled
from rest_framework.throttling import BaseThrottle

from portal.models import Tally


@dataclass(frozen=True)
class Rate:
    """`what` is a plural, as in "Too many uploads"."""

    what: str
    count: int
    period: timedelta


class TooOftenError(Throttled):
    def __init__(self, why: str, wait: timedelta) -> None:
        minutes = max(1, math.ceil(wait.total_seconds() / 60))
        super().__init__(detail=f"{why} Try again in {minutes} min.")
        self.wait = 60 * minutes


def spend(rate: Rate, who: object) -> Tally:
    """Count one use, or refuse it. Deleting the tally takes the use back.

    The row is written before the count, so that requests which arrive together cannot all pass.
    """
    now = timezone.now()
    key = salted_hmac(rate.what, str(who).encode(errors="replace"), algorithm="sha256").hexdigest()
    Tally.objects.filter(expires__lte=now).delete()
    tally = Tally.objects.create(key=key, expires=now + rate.period)
    expiries = list(Tally.objects.filter(key=key).order_by("expires").values_list("expires", flat=True))
    if len(expiries) > rate.count:
        tally.delete()
        limit = f"{rate.count} in {rate.period.total_seconds() / 60:g} min"
        raise TooOftenError(f"Too many {rate.what}: the limit is {limit}.", expiries[0] - now)
    return tally


def address_of(request: HttpRequest) -> str:
    """X-Forwarded-For counts only behind MOHOSCOPE_PROXIES. One IPv6 subscriber holds a whole /64."""
    text = BaseThrottle().get_ident(request) or ""
    try:
        address = ip_address(text)
    except ValueError:
        return text
    if address.version == 6:
        return str(address.ipv4_mapped or ip_network((int(address), 64), strict=False))
    return text
