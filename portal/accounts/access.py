"""Who may open a page, and what the others are told."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from rest_framework.exceptions import APIException, PermissionDenied

from portal.models.visibility import is_curator

_View = Callable[..., HttpResponse]


def refusal(request: HttpRequest, error: APIException) -> HttpResponse:
    """As a page, what the API answers in JSON."""
    response = render(request, "accounts/refused.html", {"why": error.detail}, status=error.status_code)
    if wait_s := getattr(error, "wait", None):
        response["Retry-After"] = wait_s
    return response


def shows_refusals(view: _View) -> _View:
    @wraps(view)
    def respond(request: HttpRequest, **address: Any) -> HttpResponse:
        try:
            return view(request, **address)
        except APIException as error:
            return refusal(request, error)

    return respond


def signed_in(view: _View) -> _View:
    return never_cache(login_required(shows_refusals(view)))


def require_curator(user: Any) -> None:
    if not is_curator(user):
        raise PermissionDenied("Only curators may do this.")


def curator_required(view: _View) -> _View:
    @wraps(view)
    def respond(request: HttpRequest, **address: Any) -> HttpResponse:
        require_curator(request.user)
        return view(request, **address)

    return signed_in(respond)
