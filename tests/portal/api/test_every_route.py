import re

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.models import Job
from processing.references.sets import GridSet
from tests.portal.factories import made_up_points, stored_result

pytestmark = pytest.mark.django_db
API = "/api/v1/"
RELEASE = "releases/pacific-latest/"
HERE = "?lat=-18&lon=180"


@pytest.mark.slow
def test_a_bad_parameter_gets_a_400_that_names_it(client, release):
    bad = {
        "stations/": "minlat=91 maxlongitude=nan format=xml page=0 page_size=1e9 starttime=yesterday grade=E atlas=no "
        "release=no colour=red level=channel synthetic=maybe net=%00 minlatitude=5&maxlatitude=4 sta=A&sta=B",
        "results/": "updatedafter=0001-01-01T00:00%2B05 minradius=-1 method=x",
        "jobs/": f"state=asleep page_size=10001 kind={'x' * 1001} kind={','.join(map(str, range(101)))}",
        "results/1/samples/": "limit=100001",
        f"{RELEASE}point/": "lat=inf&lon=0 longitude=&latitude=0",
        f"{RELEASE}section/": "start=-18,178&end=0,0 end=1&start=0,0 end=0,0&start=0,0 samples=1&start=0,0&end=1,1 "
        "samples=2001&start=0,0&end=1,1",
        f"{RELEASE}grid/": "format=png region=0/9/0/9 region=1/2/3 layers=density layers=moho,vp depth=900&layers=vp "
        "depth=5&layers=moho",
        f"{RELEASE}compare/": "with=nothing layer=density&with=pacific-v1 depth=999&layer=vp&with=pacific-v1",
    }
    for route, queries in bad.items():
        for query in queries.split():
            response = client.get(f"{API}{route}?{query}")
            assert (response.status_code, list(response.json())) == (400, [query.split("=")[0]]), (route, query)
    assert list(client.get(f"{API}stations/?maxradius=3").json()) == ["latitude"]


@pytest.mark.parametrize(
    "route",
    [
        "stations/XX.NO/",
        "stations/?page=9",
        f"results/{10**30}/",
        "releases/no-latest/",
        "no/such/route",
        "results/abc/",
        "stations/?format=text&nodata=404",
        "references/no/point/?lat=0&lon=0",
    ],
)
def test_what_is_not_there_gets_a_404(client, route):
    response = client.get(API + route)
    assert response.status_code == 404 and "detail" in response.json()


def test_a_missing_slash_never_turns_a_post_into_a_get(client):
    replies = client.get(f"{API}uploads?page=1"), client.post(f"{API}uploads?page=1")
    assert [(each.status_code, each["Location"]) for each in replies] == [
        (s, f"{API}uploads/?page=1") for s in (301, 308)
    ]
    assert all("slash" in each.json()["detail"] for each in replies)


def test_a_fault_of_the_portal_is_json_under_the_api_only(client, monkeypatch):
    monkeypatch.setattr("portal.api.base.ListView.get", None)
    client.raise_request_exception = False
    reply = client.get(f"{API}jobs/")
    assert reply.status_code == 500 and "operator" in reply.json()["detail"]
    assert client.get("/no-such-page/")["Content-Type"].startswith("text/html")


@pytest.mark.slow
def test_private_work_shows_to_its_owner_and_curators_only(client, people, release):
    owner = people["owner"]
    result = stored_result("SECRET", -18, 179.9, owner=owner)
    points, _ = store_reference(made_up_points(name="secret-points"), Origin(owner))
    grid, _ = store_reference(GridSet("secret-grid", release.grid), Origin(owner))
    job = Job.objects.create(kind="invert", label="Inverting SY.SECRET", owner=owner)
    own = [f"results/{result.pk}/{part}" for part in ("", "file/", "correlograms/", "densities/", "samples/")]
    own += [
        f"stations/{result.station.key}/",
        f"jobs/{job.pk}/",
        f"references/{points.slug}/features/",
        f"{RELEASE}compare/?with={grid.slug}",
    ]
    own += [f"references/{grid.slug}/{part}" for part in ("", "grid/", f"point/{HERE}", f"profile/{HERE}")]
    lists = ["stations/", "stations/?format=csv", "stations/?format=text", "results/", "references/", "jobs/"]
    for role, user in people.items():
        if user:
            client.force_login(user)
        allowed = role in ("owner", "curator")
        for route in own:
            assert (client.get(API + route).status_code == 200) == allowed, (role, route)
        for route in lists:
            assert (b"secret" in client.get(API + route).getvalue().lower()) == allowed, (role, route)
        assert "SECRET" not in client.get(f"{API}{RELEASE}point/{HERE}").text


@pytest.mark.slow
def test_query_counts_do_not_grow_with_the_rows(client, pacific):
    routes = ["stations/", "stations/?format=csv", "stations/?format=text&release=pacific-latest", "results/", "jobs/"]
    routes += ["atlases/", "releases/", "references/", RELEASE, f"{RELEASE}point/{HERE}"]

    def counts_after_adding(numbers):
        for number in numbers:
            stored_result(f"N{number}", -18.1, 179 + number / 10, draws=10)
            Job.objects.create(public=True)
            store_reference(made_up_points(30 + number, f"set-{number}"))
            define_atlas(f"atlas-{number}", pacific.region)
        assert publish(define_atlas("pacific", point_sets=[f"set-{number}" for number in numbers]))[0].grid
        counts = {}
        for route in routes:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(API + route).status_code == 200
            counts[route] = len(queries)
        return counts

    assert counts_after_adding(range(1)) == counts_after_adding(range(1, 6))


@pytest.mark.slow
def test_the_schema_is_valid_and_the_docs_name_no_other_host(client, people, tmp_path):
    client.force_login(people["other"])
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    listing = client.get(f"{API}schema/?format=json").json()["paths"][f"{API}stations/"]["get"]
    assert {"minlatitude", "maxradius", "format"} <= {parameter["name"] for parameter in listing["parameters"]}
    links = re.findall(r'(?:src|href)="([^"]+)"', client.get(f"{API}docs/").text)
    assert links and all(re.match("/(?!/)", link) and client.head(link).status_code == 200 for link in links)
    assert all(client.get(url).status_code == 200 for url in client.get(API).json().values())


def test_health_and_migrations(client):
    assert client.get("/healthz").json()["status"] == "ok"
    call_command("makemigrations", "--check", "--dry-run")
