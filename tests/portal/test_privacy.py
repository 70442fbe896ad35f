"""Every route in the urlconf, as a stranger, another contributor, the owner and a curator.

Outsiders must get the very same answers whether the private work exists or not, which covers counts and search too.
A new route is walked without being named here. If it needs other rows or parameters to answer, the test says so:
add them to `add_private_work` or `QUERY`.
"""

import re
from collections import defaultdict, namedtuple
from copy import deepcopy
from itertools import product
from urllib.parse import urlencode

import pytest
from django.db import connection, transaction
from django.test import Client
from django.urls import NoReverseMatch, URLResolver, get_resolver, resolve, reverse

from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.ingest.results import save_result
from portal.models import Correction, Entry, MapChange, Pick, ReferenceSet, Token
from processing.references.sets import GridSet
from tests.portal.uploads.sending import API, bytes_of, client_of, decide, imaged_result, report_on, result_bytes, send

pytestmark = pytest.mark.django_db
SECRET = "secret"
QUERY = {
    **{"latitude": -17, "longitude": 179, "start": "178,-18", "end": "-179,-17", "depth": 20, "layer": "vp"},
    **{"with": "pacific-v1", "model": "releases/pacific-v1", "release": "pacific-v1", "synthetic": "true"},
}
Answer = namedtuple("Answer", "status location body written")
_WRITE = re.compile(r'^(?:INSERT INTO|UPDATE|DELETE FROM) "(portal_(?!tally)\w+)')
_CSRF_TOKEN = re.compile(rb'"[A-Za-z0-9]{64}"(?<![a-f0-9]{64}")')
_BODY = {"decision": "accept", "reason": "Because"}


def add_private_work(people, release):
    """Returns the values that lead to it: for the parts of an address, and for query parameters."""
    owner, credit = client_of(people["owner"]), {"citation": "Secret citation", "licence": "Secret licence"}
    files = {
        "secret-new.nc": result_bytes("SECRET", recipe=SECRET),
        "secret-rejected.nc": bytes_of(imaged_result("SECRET2", -17.2, 179, synthetic=False, estimate=SECRET)),
        "secret-at-public-station.nc": result_bytes("P0", -18, 178, recipe=SECRET, events=40),
    }
    upload, entries = report_on(owner, "results", files, **credit)
    rejected = entries["secret-rejected.nc"]
    decide(client_of(people["curator"]), upload, "reject", reason=SECRET, entries=[rejected["id"]])
    report_on(owner, "depths", {"secret.csv": b"site,lon,lat,moho,synthetic\nsecret,179,-17,36,true\n"}, **credit)
    table = ReferenceSet.objects.get(owner=people["owner"])
    grid, _ = store_reference(GridSet("secret-grid", release.grid), Origin(people["owner"]))
    waiting = owner.get(send(owner, "waveforms", {"secret.zip": b"1"}, **credit).json()["jobs"]).json()["results"][0]
    new, attached = (Entry.objects.get(name=f"secret-{name}.nc") for name in ("new", "at-public-station"))
    place = {"longitude_deg": 179, "latitude_deg": -17, "strip": "latitude", "synthetic": True, "stations": []}
    Pick.objects.create(owner=people["owner"], quality="none", automatic=False, comment=SECRET, **place)
    image, _ = save_result(imaged_result("SECRET3", method="noise"), Origin(people["owner"]))
    new_credit = {"kind": "amend", "target": f"upload:{upload['id']}", "reason": SECRET, "licence": "Secret terms"}
    amended = owner.post(f"{API}corrections/", new_credit).json()
    waits = Correction.objects.create(pk=10**6, kind="retract", target=amended["target"], reason=SECRET)
    Correction.objects.filter(pk=waits.pk).update(owner=people["owner"], upload=upload["id"])
    parts = {
        "target": [amended["target"], new.result.target, table.target, release.results.first().target],
        "pk": [
            waits.pk,
            upload["id"],
            image.pk,
            waiting["id"],
            new.result_id,
            attached.result_id,
            rejected["result"]["id"],
            Token.objects.first().pk,
        ],
        "entry_id": [new.pk],
        "change_id": [MapChange.objects.get(entry=new).pk],
        "panel": ["change"],
        "key": [new.result.station.key, "SY.SECRET", "SY.P0", release.key],
        "slug": [table.slug, grid.slug, release.atlas.slug],
        "name": ["SHA256SUMS"],
        "uidb64": ["MQ"],
        "token": ["expired"],
    }
    queries = [
        {"search": "ECRE"},
        {"station": "*ECRE*", "format": "csv"},
        {"format": "text"},
        {"result": new.result_id, "set": table.slug},
        {"with": grid.slug, "model": f"references/{grid.slug}"},
        {"compare": f"references/{grid.slug}"},
    ]
    return parts, queries


def routes(patterns=None, namespace="", names=()):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        found = (*names, *each.pattern.regex.groupindex)
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, namespace + (f"{each.namespace}:" if each.namespace else ""), found)
        else:
            assert each.name, f"Give the route {each.pattern} a name, so that it can be walked."
            yield namespace + each.name, found


def addresses(route, names, parts, queries):
    assert set(names) <= set(parts), f"Give add_private_work values for {names} of {route}."
    for values in product(*(parts[name] for name in names)):
        try:
            path = reverse(route, kwargs=dict(zip(names, values, strict=True)))
        except NoReverseMatch:
            continue
        declared = getattr(getattr(resolve(path).func, "cls", None), "parameters", None)
        for query in ({}, *queries):
            if declared:  # the API refuses what it does not know
                fields = declared().fields
                query = {name: QUERY[name] for name in fields if fields[name].required} | query
                query = {name: value for name, value in query.items() if name in fields}
            elif route.startswith("pages:map-"):
                query = QUERY | query
            elif "search" not in query or route.startswith("api:"):
                query = {}
            yield f"{path}?{urlencode(query)}".rstrip("?")


class Visitor:
    def __init__(self, user):
        self.client = Client()
        if user:
            self.client.force_login(user)
        self.cookies = deepcopy(self.client.cookies)

    def ask(self, method, address):
        """What the request wrote is noted, and then undone."""
        self.client.cookies, written = deepcopy(self.cookies), []

        def note(execute, sql, *more):
            written.extend(_WRITE.findall(sql))
            return execute(sql, *more)

        with transaction.atomic(), connection.execute_wrapper(note):
            reply = getattr(self.client, method)(address, *([_BODY] if method == "post" else []))
            body = _CSRF_TOKEN.sub(b"", reply.getvalue())
            transaction.set_rollback(True)
        return Answer(reply.status_code, reply.get("Location"), body, written)


def leading_somewhere(visitor, candidates):
    """The answers to the requests that find something."""
    found, dead_ends = {}, set()
    for address in candidates:
        if (path := address.partition("?")[0]) in dead_ends:
            continue
        request = "get", address
        if (answer := visitor.ask(*request)).status == 405:
            answer = visitor.ask(*(request := ("post", path)))
        if answer.status != 404:
            found[request] = answer
        if request[0] == "post" or (answer.status == 404 and "?" not in address):
            dead_ends.add(path)
    return found


@pytest.mark.slow
def test_nothing_private_shows_through_any_route(people, release, settings, monkeypatch):
    settings.JOB_HEARTBEAT_S = 600
    # Drawing is slow, and has a test of its own. Who gets the picture is what counts here.
    monkeypatch.setattr("portal.uploads.views.change_png", lambda *_: b"\x89PNG")
    stranger, other, owner, curator = (Visitor(people[role]) for role in ("stranger", "other", "owner", "curator"))
    with transaction.atomic():
        parts, queries = add_private_work(people, release)
        requests, telling, seen, faults = {}, defaultdict(set), {}, []
        for route, names in routes():
            candidates = list(dict.fromkeys(addresses(route, names, parts, queries)))
            owners = leading_somewhere(owner, candidates)
            curators = leading_somewhere(curator, [address for _, address in owners] or candidates)
            statuses = {answer.status for answer in (*owners.values(), *curators.values())}
            if not statuses & {200, 302, 409}:
                faults.append(f"{route} answered only {statuses or 404}. Give it the rows that it needs.")
            for insider, answers in ((owner, owners), (curator, curators)):
                if any(
                    each.status == 200 and re.search(rb"(?i)secret|^\x89PNG", each.body) for each in answers.values()
                ):
                    telling[insider].add(route)
            for method, address in owners | curators:
                path = address.partition("?")[0]
                requests |= dict.fromkeys([(method, address), ("post", path), ("delete", path)])
        for request in requests:
            answer = other.ask(*request)
            # A method is refused before any row is looked up.
            if answer.status != 405:
                seen |= {(other, request): answer, (stranger, request): stranger.ask(*request)}
        transaction.set_rollback(True)

    for (outsider, request), answer in seen.items():
        if answer != outsider.ask(*request):
            faults.append(f"{request} tells an outsider of private work.")
        if answer.written:
            faults.append(f"{request} lets an outsider change {answer.written}.")
    assert not faults, "\n".join(faults)
    assert telling[owner] >= {
        *("api:stations", "api:results", "api:result", "api:references", "api:reference-features", "api:jobs"),
        *("api:uploads", "api:upload-entries", "pages:result", "pages:map-points"),
        *("uploads:upload", "uploads:entry", "uploads:figure", "uploads:jobs"),
        *("api:corrections", "api:correction", "uploads:corrections", "uploads:history"),
    }
    assert "uploads:queue" in telling[curator] - telling[owner]
    assert telling[owner] - telling[curator] == {"uploads:list"}
