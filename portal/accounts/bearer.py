"""Signing in to the API with `Authorization: Bearer TOKEN`."""

from datetime import timedelta
from typing import Any

from django.utils import timezone
from drf_spectacular.authentication import TokenScheme
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from portal.models import Token

# Noting every use would make each read a write.
_NOTED_EVERY = timedelta(minutes=5)


class BearerAuthentication(BaseAuthentication):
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

    target_class = "portal.accounts.bearer.BearerAuthentication"
