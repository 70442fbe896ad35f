"""Reading a query string, and answering a bad one."""

import math
from collections.abc import Callable
from functools import wraps

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_safe

from processing.errors import InputError

_View = Callable[[HttpRequest], HttpResponse]
_LARGEST_ID = 2**53


def map_request(view: _View) -> _View:
    """Bad input is answered with a 400, in words that the map shows."""

    @require_safe
    @wraps(view)
    def respond(request: HttpRequest) -> HttpResponse:
        try:
            return view(request)
        except InputError as error:
            return JsonResponse({"detail": str(error)}, status=400)

    return respond


def text(request: HttpRequest, name: str) -> str:
    """Without NUL, which PostgreSQL refuses."""
    return request.GET.get(name, "").replace("\0", "").strip()


def number(request: HttpRequest, name: str, low: float, high: float) -> float:
    try:
        value = float(text(request, name))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"The {name} must be a number from {low:g} to {high:g}.")
    return value


def result_id(request: HttpRequest) -> int:
    return int(number(request, "result", 1, _LARGEST_ID))


def place(request: HttpRequest) -> tuple[float, float]:
    return number(request, "latitude", -90, 90), number(request, "longitude", -360, 360)
