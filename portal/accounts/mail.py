"""Mail to contributors and curators. A letter is saved with what it tells of, and sent once that is committed."""

import logging
import smtplib
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth import get_user_model
from django.core import mail, signing
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from portal.models import Address, Letter

LINK_DAYS = 3
_SALT = "portal.accounts.mail"
_AGAIN_AFTER = timedelta(minutes=5)
_GIVEN_UP_AFTER = timedelta(days=3)
_log = logging.getLogger(__name__)


def tell(users: Iterable[Any], subject: str, lines: Iterable[str], path: str) -> None:
    """Write to those who have an address, unless it still awaits its verification. `path` is the page to see."""
    if not settings.MOHOSCOPE_SENDS_MAIL:
        return
    addresses = {user.email for user in users if user.is_active and user.email and not unverified(user)}
    farewell = f"To get no such mail, remove your address at {settings.MOHOSCOPE_URL}{reverse('accounts:account')}"
    _post(addresses, subject, [*lines, settings.MOHOSCOPE_URL + path, farewell])


def tell_curators(subject: str, lines: Iterable[str], path: str, but: Any = None) -> None:
    curators = get_user_model().objects.filter(is_staff=True).exclude(pk=but and but.pk)
    tell(curators, subject, lines, path)


def unverified(user: Any) -> bool:
    """Whether a link was sent to the account's address, and is yet to be opened."""
    return Address.objects.filter(owner=user, email=user.email, verified=None).exists()


def verified(user: Any) -> bool:
    return Address.objects.filter(owner=user, email=user.email, verified__isnull=False).exists()


def ask_to_verify(user: Any) -> bool:
    """Whether there was an address to write to, and a way to."""
    if not (settings.MOHOSCOPE_SENDS_MAIL and user.email):
        return False
    Address.objects.update_or_create(owner=user, defaults={"email": user.email, "verified": None})
    token = signing.dumps([user.pk, user.email], salt=_SALT)
    lines = [
        f"This address was given for the account {user.get_username()}. If that was you, open this link within "
        f"{LINK_DAYS} days:",
        settings.MOHOSCOPE_URL + reverse("accounts:verify", args=[token]),
        "If it was not, do nothing.",
    ]
    _post([user.email], "Verify your address", lines)
    return True


def verify(token: str) -> bool:
    """False if the link is damaged or old, or the account has another address by now."""
    try:
        pk, email = signing.loads(token, salt=_SALT, max_age=timedelta(days=LINK_DAYS))
    except signing.BadSignature:
        return False
    if user := get_user_model().objects.filter(pk=pk, email=email).first():
        mark_verified(user)
    return bool(user)


def mark_verified(user: Any) -> None:
    Address.objects.update_or_create(owner=user, defaults={"email": user.email, "verified": timezone.now()})


def send_letters() -> None:
    """Those that are due. What the mail server cannot take now, a worker tries again."""
    now = timezone.now()
    due = list(Letter.objects.filter(due__lte=now).order_by("id")) if settings.MOHOSCOPE_SENDS_MAIL else []
    # One update decides which process sends each.
    ours = [each for each in due if Letter.objects.filter(pk=each.pk, due=each.due).update(due=now + _AGAIN_AFTER)]
    if not ours:
        return
    try:
        with mail.get_connection() as server:
            for letter in ours:
                _send(letter, server)
    except OSError as error:
        _log.warning("Mail will be tried again, since its server failed: %s. Check MOHOSCOPE_SMTP_URL.", error)
    Letter.objects.filter(created__lt=now - _GIVEN_UP_AFTER).delete()


def _post(addresses: Iterable[str], subject: str, lines: Iterable[str]) -> None:
    # A file's name may hold a line break, which in a header would start another.
    subject = " ".join(f"{settings.EMAIL_SUBJECT_PREFIX}{subject}".split())[:200]
    columns = {"subject": subject, "body": "\n\n".join(filter(None, lines)) + "\n", "due": timezone.now()}
    Letter.objects.bulk_create(Letter(to=address, **columns) for address in sorted(addresses))
    transaction.on_commit(send_letters, robust=True)


def _send(letter: Letter, server: Any) -> None:
    message = mail.EmailMessage(letter.subject, letter.body, to=[letter.to], connection=server)
    message.extra_headers["Auto-Submitted"] = "auto-generated"
    try:
        message.send()
    except smtplib.SMTPRecipientsRefused as error:
        _log.warning("The mail server refused the address of letter %s.", letter.pk)
        if any(code < 500 for code, _ in error.recipients.values()):
            return
    except ValueError:
        _log.warning("Letter %s has an address that mail cannot carry.", letter.pk)
    letter.delete()
