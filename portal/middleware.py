"""Headers that whole groups of routes share."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.middleware.gzip import GZipMiddleware

_View = Callable[[HttpRequest], HttpResponse]


def for_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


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


class TextGZipMiddleware(GZipMiddleware):
    """Compress pages and JSON. Downloads go out as stored, so that their ETag stays their checksum."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        kind = response.get("Content-Type", "")
        if "Content-Disposition" in response or not ("json" in kind or kind.startswith("text/")):
            return response
        return super().process_response(request, response)
