"""Only the routes that take files may be sent a large body."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse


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
