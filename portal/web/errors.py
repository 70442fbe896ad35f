"""Refusals that pages and the API share."""

import logging

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin
from rest_framework.exceptions import APIException

from portal.storage import is_full
from portal.web.middleware import for_api

_log = logging.getLogger(__name__)


class ConflictError(APIException):
    """The thing is not in a state that allows what was asked."""

    status_code = 409


class NoRoomError(APIException):
    status_code = 507
    default_detail = "The portal has no room for this, and kept none of it. Send less, or tell its operator."


def refusal(request: HttpRequest, error: APIException) -> HttpResponse:
    """As a page, what the API answers in JSON."""
    response = render(request, "accounts/refused.html", {"why": error.detail}, status=error.status_code)
    if wait_s := getattr(error, "wait", None):
        response["Retry-After"] = wait_s
    return response


class FullDiskMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not is_full(error):
            return None
        _log.error("There is no room: %s. `mohoscope clean` may make some.", error)
        if for_api(request):
            return JsonResponse({"detail": NoRoomError.default_detail}, status=NoRoomError.status_code)
        return refusal(request, NoRoomError())
