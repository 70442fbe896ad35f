"""Resetting a password and verifying an address, through a real SMTP server on loopback."""

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from portal.accounts import mail
from portal.accounts.forms import GUESSES, LINKS
from portal.environment import mail_server
from portal.models import Letter
from tests.portal.accounts.test_accounts import PASSWORD, sign_in
from tests.portal.mailbox import ROOT, link_in

pytestmark = pytest.mark.django_db(transaction=True)
ADA = "ada@example.org"
NEW = {"new_password1": "another long one", "new_password2": "another long one"}


def test_a_reset_sets_a_password_once_and_clears_the_lock_out(client, mailbox):
    User.objects.create_user("ada", ADA, PASSWORD)
    assert [sign_in("wrong") for _ in range(GUESSES.count + 1)][-1] == sign_in(name=ADA) == 429
    replies = [client.post("/account/reset/", {"email": email}) for email in ("ADA@example.org", "bo@example.org")]
    assert [reply.url for reply in replies] == ["/account/reset/sent/"] * 2
    ((to, text),) = mailbox.take().items()
    assert to == ADA and "account ada" in text
    assert client.post(client.get(link_in(text)).url, NEW).url == "/account/sign-in/"
    assert (sign_in(), sign_in("another long one")) == (200, 302)
    assert "has been used" in Client().get(link_in(text), follow=True).text
    assert mail.verified(User.objects.get())


def test_no_mailbox_can_be_flooded(client, mailbox):
    User.objects.create_user("ada", ADA, PASSWORD)
    statuses = [client.post("/account/reset/", {"email": ADA}).status_code for _ in range(LINKS.count + 1)]
    assert statuses[-2:] == [302, 429] and len(mailbox.letters) == LINKS.count


def test_a_new_address_gets_only_its_link_until_that_is_opened(client, mailbox):
    def told():
        mail.tell(User.objects.all(), "News\nBcc: bo@example.org", ["Côte"], "/")
        return mailbox.take()

    client.post("/account/sign-up/", {"username": "ada", "email": ADA, "password1": PASSWORD, "password2": PASSWORD})
    first = link_in(mailbox.take()[ADA])
    assert "Not verified" in client.get("/account/").text and not told()
    assert "incomplete" in Client().get(f"{first[:-2]}/").text and not told()
    assert "It is verified" in Client().get(first).text
    assert told()[ADA].startswith("[Mohoscope] News Bcc: bo@example.org\nCôte")

    change = {"email": "ada@example.net", "password": "wrong"}
    assert "not your password" in client.post("/account/address/", change).text and not mailbox.take()
    client.post("/account/address/", change | {"password": PASSWORD})
    assert list(mailbox.take()) == ["ada@example.net"]
    assert "was changed since" in client.get(first).text and not told()
    client.post("/account/send-link/")
    client.get(link_in(mailbox.take()["ada@example.net"]))
    assert list(told()) == ["ada@example.net"]


def test_mail_outlasts_a_server_that_is_down_and_one_bad_address_holds_up_no_other(mailbox):
    users = [User.objects.create_user(name, f"{name}@example.org") for name in ("ada", "nobody", "zed")]
    mailbox.stop()
    mail.tell(users, "News", [], "/")
    assert Letter.objects.count() == 3
    mailbox.start()
    mail.send_letters()
    assert not mailbox.take(), "it is not due yet"
    Letter.objects.update(due=timezone.now())
    mail.send_letters()
    assert set(mailbox.take()) == {ADA, "zed@example.org"} and not Letter.objects.exists()


def test_with_no_mail_the_pages_name_the_operator(client, settings):
    settings.MOHOSCOPE_CONTACT = "help@moho.example <b>"
    pages = [client.get("/account/sign-in/"), client.post("/account/reset/", {"email": ADA})]
    client.force_login(user := User.objects.create_user("ada", ADA))
    for page in [*pages, client.get("/account/reset/"), client.get("/account/")]:
        assert 'href="mailto:help@moho.example"' in page.text and "<b>" not in page.text
    mail.tell([user], "News", [], "/")
    assert not Letter.objects.exists()


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("smtp://me%40x:p%2Fw@mail.example", (587, "me@x", "p/w", False, True)),
        ("smtps://mail.example", (465, "", "", True, False)),
        ("smtp://localhost", (25, "", "", False, False)),
        ("smtp+plain://relay:2525", (2525, "", "", False, False)),
    ],
)
def test_the_address_of_a_mail_server(monkeypatch, address, expected):
    monkeypatch.setenv("MOHOSCOPE_SMTP_URL", address)
    read = mail_server(ROOT)
    assert tuple(read[f"EMAIL_{n}"] for n in ("PORT", "HOST_USER", "HOST_PASSWORD", "USE_SSL", "USE_TLS")) == expected
    with pytest.raises(SystemExit, match="needs MOHOSCOPE_URL"):
        mail_server("")
    monkeypatch.setenv("MOHOSCOPE_SMTP_URL", f"{address}:port")
    with pytest.raises(SystemExit, match="write MOHOSCOPE_SMTP_URL as"):
        mail_server(ROOT)
