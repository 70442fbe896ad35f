"""What goes with an account: API tokens, its mail, and the counts that throttle sign-ins and uploads."""

import hashlib
import secrets
from typing import Any

from django.conf import settings
from django.db import models

_PREFIX = "moho_"


def _digest(secret: str) -> str:
    """A token is 256 random bits, so unlike a password it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class TokenManager(models.Manager):
    def issue(self, owner: Any, name: str) -> str:
        """The secret, which is kept nowhere."""
        secret = _PREFIX + secrets.token_hex(32)
        self.create(owner=owner, name=name, sha256=_digest(secret), ending=secret[-4:])
        return secret

    def matching(self, secret: str) -> "Token | None":
        return self.select_related("owner").filter(sha256=_digest(secret), owner__is_active=True).first()


class Token(models.Model):
    """Revoking one deletes it."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=80)
    sha256 = models.CharField(max_length=64, unique=True)
    ending = models.CharField(max_length=4)
    created = models.DateTimeField(auto_now_add=True)
    last_used = models.DateTimeField(null=True)

    objects = TokenManager()

    class Meta:
        ordering = ["id"]


class Tally(models.Model):
    """One use of something throttled. It is a row so that every web process sees the same count."""

    key = models.CharField(max_length=64, db_index=True)
    expires = models.DateTimeField(db_index=True)


class Address(models.Model):
    """A mail address to which a link was sent, and when that link was opened.

    An account has none if its address was given while the portal sent no mail, or was set by the operator.
    """

    owner = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="address")
    email = models.EmailField()
    verified = models.DateTimeField(null=True)


class Letter(models.Model):
    """Mail that is yet to be sent. It is saved with what it tells of, so a mail server that is down loses nothing."""

    to = models.EmailField()
    subject = models.CharField(max_length=200)
    body = models.TextField()
    created = models.DateTimeField(auto_now_add=True)
    due = models.DateTimeField()
