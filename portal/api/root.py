"""What answers when no resource does: the API's index, the operator's metrics, and errors outside any view.

Under /api/ those errors are JSON, like the API's own.
"""

from typing import Any

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import is_valid_path, reverse
from django.utils.http import escape_leading_slashes
from django.views import defaults
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request

from portal.accounts.access import require_curator
from portal.api.base import View, api_root
from portal.jobs.watching import metrics_text
from portal.web.middleware import for_api

_ROUTES = (
    "stations",
    "results",
    "atlases",
    "releases",
    "references",
    "picks",
    "uploads",
    "corrections",
    "jobs",
    "schema",
    "docs",
)


class IndexShape(serializers.Serializer):
    def get_fields(self) -> dict[str, Any]:
        return {route: serializers.URLField() for route in _ROUTES}


class Index(View):
    """The address of each list."""

    serializer_class = IndexShape

    def get(self, request: Request) -> Any:
        return self.answer({route: f"{api_root(request)}{route}/" for route in _ROUTES})


class Metrics(View):
    """For curators: the queue and the free space, as Prometheus reads them."""

    permission_classes = [IsAuthenticated]

    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        require_curator(request.user)
        return HttpResponse(metrics_text(), "text/plain; version=0.0.4", headers={"Cache-Control": "no-store"})


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not for_api(request):
        return defaults.bad_request(request, exception)
    causes: dict[type, str] = {
        DisallowedHost: "The portal does not answer to this host name. Its operator can add it to MOHOSCOPE_HOSTS.",
        TooManyFieldsSent: f"Send at most {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} parameters or fields.",
        RequestDataTooBig: "A field is too long. Send files as files: with curl, -F files=@NAME.",
    }
    malformed = "The body is malformed. Send it in UTF-8, and let your client write its Content-Type."
    return JsonResponse({"detail": causes.get(type(exception), malformed)}, status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not for_api(request):
        return defaults.page_not_found(request, exception)
    if is_valid_path(f"{request.path_info}/"):
        # After a 301, clients would repeat a POST as a GET, and take the list that it gives for success.
        status = 301 if request.method in ("GET", "HEAD") else 308
        address = escape_leading_slashes(request.get_full_path(force_append_slash=True))
        return JsonResponse({"detail": "End this address with a slash."}, status=status, headers={"Location": address})
    return JsonResponse({"detail": f"There is no such route. {reverse('api:docs')} describes them."}, status=404)


def server_error(request: HttpRequest) -> HttpResponse:
    if not for_api(request):
        return defaults.server_error(request)
    return JsonResponse({"detail": "The portal failed. Try again; its operator's log has the cause."}, status=500)
