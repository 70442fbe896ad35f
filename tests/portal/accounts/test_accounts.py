from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db.models import F
from django.test import Client

from portal.accounts.forms import GUESSES, SIGN_UPS
from portal.models import Tally, Token

pytestmark = pytest.mark.django_db
PASSWORD = "slow waves at noon"


def sign_up(client, name="ada", password=PASSWORD, query=""):
    return client.post(f"/account/sign-up/{query}", {"username": name, "password1": password, "password2": password})


def sign_in(password=PASSWORD, name="ada", **request):
    return Client().post("/account/sign-in/", {"username": name, "password": password}, **request).status_code


def test_signing_up_makes_a_contributor_and_returns_only_to_this_site(client, django_user_model):
    assert sign_up(client, query="?next=/jobs/").url == "/jobs/"
    assert client.get("/account/").status_code == 200 and client.get("/review/").status_code == 403
    assert sign_up(Client(), "bo", query="?next=https://elsewhere.invalid/").url == "/contribute/"
    for name, password in (("ADA", PASSWORD), ("аda", PASSWORD), ("cy", "short"), ("cy", "1234567890")):
        assert sign_up(Client(), name, password).context["form"].errors
    assert django_user_model.objects.count() == 2
    client.post("/account/sign-out/")
    assert client.get("/account/").status_code == 302


def test_a_sign_up_sent_twice_at_once_is_told_so(client, django_user_model, monkeypatch):
    monkeypatch.setattr("portal.accounts.views.spend", lambda *_: django_user_model.objects.create(username="ada"))
    assert "taken just now" in sign_up(client).text


def test_guesses_are_throttled_for_a_while_and_lock_nobody_else_out(client):
    sign_up(client)
    assert {sign_in() for _ in range(GUESSES.count + 1)} == {302}, "right passwords are not counted"
    assert {sign_in("wrong") for _ in range(GUESSES.count)} == {200}
    assert sign_in() == sign_in(name="ADA") == sign_in(HTTP_X_FORWARDED_FOR="192.0.2.7") == 429
    assert sign_in(REMOTE_ADDR="192.0.2.8") == 302
    Tally.objects.update(expires=F("expires") - GUESSES.period - timedelta(seconds=1))
    assert sign_in() == 302


def test_one_ipv6_subscriber_is_one_address(client):
    statuses = [sign_in("wrong", REMOTE_ADDR=f"2001:db8::{number}") for number in range(GUESSES.count + 1)]
    assert statuses[-2:] == [200, 429]


def test_sign_ups_are_throttled():
    statuses = [sign_up(Client(), f"user{number}").status_code for number in range(SIGN_UPS.count + 1)]
    assert statuses[-2:] == [302, 429]


def test_a_new_password_signs_other_browsers_out(client):
    sign_up(client)
    (elsewhere := Client()).login(username="ada", password=PASSWORD)
    change = {"new_password1": "another long one", "new_password2": "another long one"}
    assert client.post("/account/password/", change | {"old_password": PASSWORD}).status_code == 302
    assert [each.get("/account/").status_code for each in (client, elsewhere)] == [200, 302]
    assert (sign_in(), sign_in("another long one")) == (200, 302)
    statuses = [client.post("/account/password/", change | {"old_password": "no"}).status_code for _ in range(11)]
    assert statuses[-2:] == [200, 429]


def test_a_token_is_shown_once_stored_hashed_and_revocable(client, django_user_model):
    sign_up(client)
    page = client.post("/account/", {"name": "laptop"})
    secret = page.context["secret"]
    assert secret in page.text and "no-store" in page["Cache-Control"] and secret not in client.get("/account/").text
    assert secret[5:-4] not in str([Token.objects.values().get(), dict(client.session)])

    def status(token=secret):
        return Client().get("/api/v1/uploads/", headers={"Authorization": f"Bearer {token}"}).status_code

    assert [status(), status(secret[:-1]), status(Token.objects.get().sha256), status("é")] == [200, 401, 401, 401]
    for active, expected in ((False, 401), (True, 200)):
        django_user_model.objects.update(is_active=active)
        assert status() == expected
    client.post(f"/account/tokens/{Token.objects.get().pk}/revoke/")
    assert status() == 401


def test_the_operator_names_curators(client, capsys):
    sign_up(client)
    for options, status in (([], 200), (["--remove"], 403)):
        call_command("curator", "ada", *options)
        assert client.get("/review/").status_code == status
    assert capsys.readouterr().out == "Curators: ada.\nCurators: none.\n"
    with pytest.raises(CommandError, match="no account 'bo'"):
        call_command("curator", "bo")


def test_signing_in_by_name_in_any_case_or_by_address(django_user_model):
    """Accounts from before may differ only in case, or share an address."""
    accounts = {"Ada": "a@example.org", "ada": "A@example.org", "zoë": "", "a@example.org": ""}
    for name, email in accounts.items():
        django_user_model.objects.create_user(name, email, f"password of {name}")
    tries = [("ADA", "Ada"), ("Ada", "ada"), ("ZOË", "zoë"), *(("a@EXAMPLE.org", name) for name in ("Ada", "ada"))]
    for typed, name in [*tries, ("a@example.org", "a@example.org")]:
        client = Client()
        page = client.post("/account/sign-in/", {"username": typed, "password": f"password of {name}"}, follow=True)
        assert page.context["user"].username == name
    assert sign_in("password of zoë", "a@example.org") == 200
    django_user_model.objects.update(is_active=False)
    assert sign_in("password of zoë", "zoë") == 200


def test_the_operators_new_password_ends_a_lock_out(client, django_user_model):
    sign_up(client)
    assert [sign_in("wrong") for _ in range(GUESSES.count + 1)][-1] == 429
    (user := django_user_model.objects.get()).set_password("another long one")
    user.save()
    assert sign_in("another long one") == 302


def test_reloading_makes_no_second_token(client):
    sign_up(client)
    first, second = (client.post("/account/", {"name": "laptop"}) for _ in range(2))
    assert first.context["secret"] and not second.context["secret"] and "no other was made" in second.text
    assert Token.objects.count() == 1


@pytest.mark.parametrize("route", ["/account/", "/account/tokens/1/revoke/", "/account/send-link/"])
def test_an_expired_sign_in_returns_to_the_form_with_its_text(client, route):
    sign_up(Client())
    asked = client.post(route, {"name": "my <laptop>", "password": "never kept"})
    assert "sign-in has expired" in client.get(asked.url).text and "never kept" not in str(dict(client.session))
    page = client.post(asked.url, {"username": "ada", "password": PASSWORD}, follow=True)
    assert page.redirect_chain == [("/account/", 302)] and 'value="my &lt;laptop&gt;"' in page.text
    assert "not been sent" in page.text and "laptop" not in client.get("/account/").text and not Token.objects.exists()


def test_a_form_that_is_older_than_the_sign_in_keeps_its_text_unless_another_site_sent_it(django_user_model):
    client = Client(enforce_csrf_checks=True)
    client.force_login(django_user_model.objects.create_user("ada"))
    client.get("/account/")
    stale = {"name": "laptop", "csrfmiddlewaretoken": "x" * 64}
    assert client.post("/account/", stale, headers={"Referer": "http://elsewhere.invalid/account/"}).status_code == 403
    page = client.post("/account/", stale, headers={"Referer": "http://testserver/account/"}, follow=True)
    assert 'value="laptop"' in page.text and "had expired" in page.text and not Token.objects.exists()
