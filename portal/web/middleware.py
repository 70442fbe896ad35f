"""Headers and limits that whole groups of routes share."""

import logging
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.gzip import GZipMiddleware
from django.urls import is_valid_path
from django.utils.cache import get_conditional_response
from rest_framework.throttling import BaseThrottle

from portal.database.changes import Kept

_View = Callable[[HttpRequest], HttpResponse]
# Their replies to a stranger follow from the address and the data alone: not from jobs, nor from the time of day.
KEPT_VIEWS = {
    *(f"pages:{name}" for name in ("station", "result", "stations", "map-stations", "map-station-card")),
    *(f"api:{name}" for name in ("stations", "results", "release", "release-section")),
}
_KEPT_BYTES = 64_000_000
_access = logging.getLogger("portal.access")


def for_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


def access_log(get_response: _View) -> _View:
    """A line for each request: who asked, for what, the status, the bytes and the milliseconds."""

    def respond(request: HttpRequest) -> HttpResponse:
        start_s = time.monotonic()
        response = get_response(request)
        if _access.isEnabledFor(logging.INFO):
            # The address in a mail that resets a password is as good as the password.
            match = request.resolver_match
            path = f"/{match.route}" if match and "token" in match.kwargs else request.get_full_path()
            asked = BaseThrottle().get_ident(request), request.method, path[:2000]
            answer = response.status_code, response.get("Content-Length", "-"), 1000 * (time.monotonic() - start_s)
            _access.info("%s %s %s %d %s %.0f ms", *asked, *answer)
        return response

    return respond


def open_cors(get_response: _View) -> _View:
    """Let any site read the API. Browsers send no cookies to a wildcard origin, so only public data crosses."""

    def respond(request: HttpRequest) -> HttpResponse:
        if not for_api(request):
            return get_response(request)
        if request.method == "OPTIONS" and "Access-Control-Request-Method" in request.headers:
            response = HttpResponse(status=204)
            response["Access-Control-Allow-Methods"] = "GET, HEAD"
            response["Access-Control-Allow-Headers"] = "If-None-Match, If-Range, Range"
        else:
            response = get_response(request)
        response["Access-Control-Allow-Origin"] = "*"
        response["Access-Control-Expose-Headers"] = "Content-Disposition, Content-Range, ETag, Link, Mohoscope-Note"
        return response

    return respond


def keep_public_replies(get_response: _View) -> _View:
    """Answer a stranger as the last one was answered, if the data has not changed since."""
    kept = Kept[HttpResponse](_KEPT_BYTES, lambda response: len(response.content) + 10_000)

    def is_for_anyone(response: HttpResponse) -> bool:
        is_plain = response.status_code == 200 and not (response.streaming or response.cookies)
        return is_plain and len(response.content) < _KEPT_BYTES / 20

    def bare(response: HttpResponse) -> HttpResponse:
        """A copy that holds on to no request, and that the server and the outer middleware may change."""
        return HttpResponse(response.content, headers=response.headers) if is_for_anyone(response) else response

    def respond(request: HttpRequest) -> HttpResponse:
        is_known = {settings.SESSION_COOKIE_NAME, "messages"} & set(
            request.COOKIES
        ) or "HTTP_AUTHORIZATION" in request.META
        is_unusual = request.method != "GET" or "HTTP_RANGE" in request.META or settings.DEBUG
        if is_known or is_unusual or getattr(is_valid_path(request.path_info), "view_name", "") not in KEPT_VIEWS:
            return get_response(request)
        address = request.scheme, request.META.get("HTTP_HOST"), request.get_full_path()
        key = *address, request.META.get("HTTP_ACCEPT_ENCODING", "")[:100]
        if not is_for_anyone(reply := kept.get(key, lambda: bare(get_response(request)), is_for_anyone)):
            return reply
        return get_conditional_response(request, etag=reply.get("ETag"), response=bare(reply))

    return respond


class TextGZipMiddleware(GZipMiddleware):
    """Compress pages and JSON. Downloads go out as stored, so that their ETag stays their checksum."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        kind = response.get("Content-Type", "")
        if "Content-Disposition" in response or not ("json" in kind or kind.startswith("text/")):
            return response
        return super().process_response(request, response)


def declared_bytes(request: HttpRequest) -> int:
    """Django reads no further than this."""
    try:
        return int(request.META.get("CONTENT_LENGTH") or 0)
    except ValueError:
        return 0


def takes_files(view: Any) -> Any:
    """Mark a view that calls `admit` before it reads the body."""
    view.takes_files = True
    return view


class SmallBodiesMiddleware:
    """On any other route, Django would write a stranger's files to disk while it looked for the CSRF token."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        if declared_bytes(request) <= settings.DATA_UPLOAD_MAX_MEMORY_SIZE or hasattr(view, "takes_files"):
            return None
        return JsonResponse({"detail": "This request is too large. Send files to /api/v1/uploads/."}, status=413)
