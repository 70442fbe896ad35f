"""The route that load balancers and containers poll."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from portal.models import Station
from portal.storage import RESERVE_BYTES, room_bytes
from processing.version import __version__


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        Station.objects.exists()
    except Error:
        return JsonResponse({"status": "the database does not answer", "version": __version__}, status=503)
    if room_bytes() < RESERVE_BYTES:
        return JsonResponse({"status": "the disk is full", "version": __version__}, status=503)
    return JsonResponse({"status": "ok", "version": __version__})
