"""The route that load balancers and containers poll."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from portal.models import Station
from processing.version import __version__


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        Station.objects.exists()
    except Error:
        return JsonResponse({"status": "the database does not answer", "version": __version__}, status=503)
    return JsonResponse({"status": "ok", "version": __version__})
