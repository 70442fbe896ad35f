"""Who may open a page or ask the API, and what the others are told."""

from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import is_valid_path
from django.utils import timezone
from django.views import csrf
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from drf_spectacular.authentication import TokenScheme
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import APIException, AuthenticationFailed, PermissionDenied
from rest_framework.request import Request

from portal.models import Token
from portal.models.visibility import is_curator
from portal.web.errors import refusal
from portal.web.forms import keep_text, local_address, referring_page
from portal.web.middleware import declared_bytes

_View = Callable[..., HttpResponse]
# Noting every use of a token would make each read a write.
_NOTED_EVERY = timedelta(minutes=5)


def shows_refusals(view: _View) -> _View:
    @wraps(view)
    def respond(request: HttpRequest, **address: Any) -> HttpResponse:
        try:
            return view(request, **address)
        except APIException as error:
            return refusal(request, error)

    return respond


def signed_in(view: _View) -> _View:
    @wraps(view)
    def respond(request: HttpRequest, **address: Any) -> HttpResponse:
        return view(request, **address) if request.user.is_authenticated else sign_in_first(request)

    return never_cache(shows_refusals(respond))


def form_action(view: Any) -> _View:
    """For a route that takes a form and has no page of its own, so that signing in never leads to it."""
    view.has_no_page = True
    return require_POST(view)


def sign_in_first(request: HttpRequest) -> HttpResponse:
    """And then go on to the page, or back to the form with its text."""
    if request.method != "POST":
        return redirect_to_login(request.get_full_path())
    # A stranger's large body is never read.
    small = declared_bytes(request) <= settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    page = referring_page(request) or (small and local_address(request.POST.get("next", ""))) or _page_above(request)
    if small:
        keep_text(request, page)
    messages.warning(request, "Your sign-in has expired, so that was not sent. Sign in to go back to it.")
    return redirect_to_login(page)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    """For a form that fails the CSRF check, as ours do once their owner has signed in again in another tab."""
    cookieless = settings.CSRF_COOKIE_NAME not in request.COOKIES
    if not (page := referring_page(request)) or (cookieless and any("password" in name for name in request.POST)):
        return csrf.csrf_failure(request, reason)
    if not request.user.is_authenticated and not getattr(request.resolver_match.func, "open_to_all", False):
        return sign_in_first(request)
    keep_text(request, page)
    messages.warning(request, "That page had expired, so nothing was sent. Send it again.")
    return HttpResponseRedirect(page)


def open_to_all(view: Any) -> _View:
    """For a form that needs no sign-in."""
    view.open_to_all = True
    return shows_refusals(view)


def _page_above(request: HttpRequest) -> str:
    path = request.path_info
    while path != "/" and (not (match := is_valid_path(path)) or hasattr(match.func, "has_no_page")):
        path = path.rstrip("/").rpartition("/")[0] + "/"
    return request.get_full_path() if path == request.path_info else path


def require_curator(user: Any) -> None:
    if not is_curator(user):
        raise PermissionDenied("Only curators may do this.")


def curator_required(view: _View) -> _View:
    @wraps(view)
    def respond(request: HttpRequest, **address: Any) -> HttpResponse:
        require_curator(request.user)
        return view(request, **address)

    return signed_in(respond)


class BearerAuthentication(BaseAuthentication):
    """Signing in to the API with `Authorization: Bearer TOKEN`."""

    keyword = "Bearer"

    def authenticate(self, request: Request) -> tuple[Any, Token] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() not in ("bearer", "token"):
            return None
        if not (token := Token.objects.matching(secret.strip())):
            raise AuthenticationFailed("This token is unknown or was revoked. Make one on the portal's account page.")
        now = timezone.now()
        if not token.last_used or now - token.last_used > _NOTED_EVERY:
            Token.objects.filter(pk=token.pk).update(last_used=now)
        return token.owner, token

    def authenticate_header(self, request: Request) -> str:
        return self.keyword


class _Described(TokenScheme):
    """Defining it is what adds tokens to the OpenAPI schema."""

    target_class = "portal.accounts.access.BearerAuthentication"
