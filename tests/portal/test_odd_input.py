"""Each parameter of the API and each field of the forms, given odd values one at a time among usable ones."""

import json
from itertools import product
from urllib.parse import quote

import pytest
from django.db import transaction
from django.test import Client
from django.urls import resolve

from portal.models import Pick
from tests.portal.uploads.sending import API, DEPTHS, client_of, form_of, report_on
from tests.portal.values import ODD, USABLE

pytestmark = pytest.mark.django_db
PASSWORD = "slow waves at noon"


def status(send, address, *body, **options):
    """The request is undone. The test client raises what a visitor would get as a 500."""
    with transaction.atomic():
        reply = send(address, *body, **options)
        transaction.set_rollback(True)
    if address.startswith(API) and reply.status_code >= 400:
        assert reply.json() and reply.status_code < 500, address
    return reply.status_code


@pytest.fixture
def sent(people):
    """The ids of an upload and of its one entry."""
    upload, entries = report_on(client_of(people["owner"]), "depths", {"a.csv": DEPTHS})
    return upload["id"], entries["a.csv"]["id"]


@pytest.mark.slow
def test_query_strings_and_addresses_of_the_api(client, release):
    grids = [f"releases/{release.key}/{part}/" for part in ("point", "section", "grid", "compare")]
    for route in ("stations/", "releases/", "jobs/", f"results/{release.results.first().pk}/samples/", *grids):
        fields = resolve(API + route).func.cls.parameters().fields
        needed = {
            name: USABLE[name][0] for name in fields if fields[name].required or name in ("latitude", "longitude")
        }
        assert status(client.get, API + route, needed) == 200
        for name, odd in product(fields, ODD):
            assert status(client.get, API + route, needed | {name: odd}) in (200, 400, 404)
    for route, odd in product(("stations/{}/", "results/{}/", "releases/pacific-v1/files/{}", "jobs/{}/"), ODD):
        assert status(client.get, API + route.format(quote(odd))) == 404
    for route, odd in product(("schema/?format=json&", "docs/?"), ODD[1:3]):
        assert status(client.get, f"{API}{route}version={quote(odd)}&lang={quote(odd)}") == 200
    assert status(client.get, f"{API}schema/?format=xml") == 400
    assert status(client.get, f"{API}stations/", dict.fromkeys(map(str, range(1001)), 1)) == 400


@pytest.mark.slow
def test_bodies_sent_to_the_api(people, sent):
    curator, review = client_of(people["curator"]), f"{API}uploads/{sent[0]}/review/"
    only_in_json = "\ud800", None, True, 1.5, {"a": []}, [[1]], [10**30], [None]
    for name, odd in product(("decision", "reason", "entries", "\ud800"), (*ODD, *only_in_json)):
        body = json.dumps({"decision": "reject", "reason": "A", name: odd})
        assert status(curator.post, review, body, "application/json") in (200, 400)

    def post_bytes(address, body, kind):
        return curator.generic("POST", address, body, CONTENT_TYPE=kind)

    kinds = (
        "application/json",
        "application/json; charset=hex",
        "multipart/form-data",
        "multipart/form-data; boundary=x",
    )
    kinds += "text/plain; charset=no", "application/x-www-form-urlencoded; charset=utf-16"
    bodies = b"\xff\0", b"[" * 100_000, b"null", b"9" * 5000, b"a=1&" * 1001
    for request in product((review, f"{API}uploads/"), bodies, kinds):
        assert status(post_bytes, *request) in (400, 415)

    fields = list(product(("kind", "files", "licence", "citation", "recipe", "settings"), ODD))
    settings = "prior.moho_km={}", "prior.{}=1", "components={}", "sampler.max_evaluations={}"
    fields += [("settings", each.format(odd)) for each in settings for odd in (*ODD, "[" * 900)]
    for name, odd in fields:
        assert status(curator.post, f"{API}uploads/", form_of("stacks", {"a": b"a"}) | {name: odd}) in (201, 400)


@pytest.mark.slow
def test_forms_and_their_pages(people, sent, settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    (upload, entry), curator, browser = sent, people["curator"], Client()
    curator.set_password(PASSWORD)
    curator.save()
    browser.force_login(curator)
    session = browser.cookies["sessionid"].value

    def signed_in(send, *request):
        browser.cookies["sessionid"] = session
        return status(send, *request)

    place = {"longitude_deg": 179, "latitude_deg": -17, "strip": "latitude", "synthetic": True, "stations": []}
    pick = Pick.objects.create(owner=curator, quality="none", automatic=True, **place)
    forms = {
        "/account/sign-up/": {"username": "ada", "email": "", "password1": PASSWORD, "password2": PASSWORD, "next": ""},
        "/account/sign-in/": {"username": "curator", "password": PASSWORD, "next": ""},
        "/account/password/": {"old_password": PASSWORD, "new_password1": PASSWORD, "new_password2": PASSWORD},
        "/account/": {"name": "laptop"},
        "/account/sign-out/": {"next": ""},
        f"/uploads/{upload}/review/": {"decision": "reject", "reason": "A", "entries": entry, "next": ""},
        "/picks/review/": {"review": "rejected", "reason": "A", "picks": pick.pk, "next": ""},
    }
    for address, usable in forms.items():
        assert signed_in(browser.post, address, usable) == (200 if address == "/account/" else 302)
        for name in usable:
            for odd in (*ODD, "/\0\r\né", "//[", "/" + "é" * 2000) if name == "next" else ODD:
                assert signed_in(browser.post, address, usable | {name: odd}) in (200, 302), (address, name)
    pages = "/uploads/", f"/uploads/{upload}/{entry}/", "/review/", "/jobs/", "/picks/review/", "/account/sign-in/"
    for address, odd in product(pages, ODD[1:5]):
        assert signed_in(browser.get, address, dict.fromkeys(("page", "state", "next"), odd)) == 200
    for address in (f"/uploads/{upload}/{10**30}/", f"/uploads/{upload}/changes/{10**30}/change.png"):
        assert signed_in(browser.get, address) == 404
    for address in (f"/uploads/{upload}/{10**30}/compare/", f"/account/tokens/{10**30}/revoke/"):
        assert signed_in(browser.post, address) == 404
