import re
from dataclasses import replace

import pytest
from django.db import connection
from django.template.loader import render_to_string
from django.test.utils import CaptureQueriesContext

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.ingest.results import save_result
from portal.jobs.queue import enqueue
from processing.mapping.grid import Provenance
from processing.references.sets import PointSet, ReferencePoint
from processing.sphere import Region
from tests.portal.factories import made_up_result, stored_result

pytestmark = pytest.mark.django_db

GENERAL = ["/", "/stations/", "/atlases/", "/method/", "/credits/", "/cite/", "/_map/catalogue", "/_map/stations"]
SYNTHETIC = ["/?atlas=pacific", "/stations/SY.P0/", "/atlases/pacific/", "/releases/pacific-v1/"]


def banner_shows(reply):
    return "hidden" not in re.search(r'<p class="synthetic-banner"[^>]*>', reply.text)[0]


def markers(client, **query):
    table = client.get("/_map/stations", query).json()
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def depths(name, *points, owner=None):
    return store_reference(PointSet(name, Provenance(name), points), Origin(owner))


@pytest.mark.slow
def test_an_empty_portal_has_all_its_pages(client):
    for path in GENERAL:
        assert client.get(path).status_code == 200, path
    assert "mohoscope download" in client.get("/").text


def test_an_atlas_without_a_grid_or_a_release_has_a_page(client):
    atlas = define_atlas("empty", Region(0, 10, 0, 10))
    assert "No release yet" in client.get("/atlases/empty/").text
    stored_result("WEAK", 5, 5, grade="D", synthetic=False)
    publish(atlas)
    assert "1 station, and no grid" in client.get("/atlases/empty/").text
    assert client.get("/_map/layer?model=releases/empty-v1&layer=moho").status_code == 400


@pytest.mark.slow
def test_synthetic_pages_say_so_and_observed_ones_do_not(client, release):
    stored_result("REAL", synthetic=False, network="XX")
    for path in SYNTHETIC:
        reply = client.get(path)
        assert banner_shows(reply) and "(synthetic)" in re.search("<title>.*</title>", reply.text)[0], path
    assert not banner_shows(client.get("/stations/XX.REAL/"))
    assert [marker["code"] for marker in markers(client)] == ["REAL"]
    assert "REAL" not in [marker["code"] for marker in markers(client, synthetic="true")]


def test_the_header_shows_which_part_of_the_site_is_open(client, release):
    parts = {"/": "Map", "/releases/pacific-v1/": "Data", "/account/sign-in/": "Contribute", "/api/v1/docs/": "API"}
    for path, part in parts.items():
        assert re.findall(r'aria-current="page">(\w+)', client.get(path).text) == [part], path


def test_an_error_bar_wider_than_its_interval_is_explained(client):
    result = stored_result(moho_km=32, sd_km=1)
    assert "widened here" not in client.get(f"/results/{result.pk}/").text
    result.moho_sd_km = 2
    result.save()
    assert "widened here" in client.get(f"/results/{result.pk}/").text


def test_a_release_page_links_every_file_with_its_checksum(client, release):
    page = client.get("/releases/pacific-latest/").text
    assert "174°E to 174°W" in page and "http://testserver/releases/pacific-v1/" in page
    for file in release.files.all():
        assert file.sha256 in page and f"/api/v1/releases/pacific-v1/files/{file.name}" in page


@pytest.mark.parametrize("grade, warned", [("A", False), ("B", False), ("C", True), ("D", True)])
def test_weak_grades_are_not_presented_as_fact(client, grade, warned):
    page = client.get(f"/results/{stored_result(grade=grade).pk}/").text
    assert ("this depth.</strong>" in page) is warned
    assert ("The crust here is about" in page) is not warned
    assert ("<strong>This grade was chosen by a test.</strong>" in page) is warned


def test_a_result_from_no_earthquakes_is_not_listed_as_having_used_none(client):
    save_result(replace(made_up_result(method="noise"), arrivals=(), inversion=None))
    page = client.get("/stations/").text
    assert "Noise autocorrelation" in page and ">0<" not in page


def test_nearby_depths_are_listed_nearest_first_but_never_beside_a_synthetic_station(client):
    places = {"Beyond": 135.5, "Second": 134.5, "First": 134.1}
    depths("published", *(ReferencePoint(longitude, -25, 40, study=study) for study, longitude in places.items()))
    page = client.get(f"/results/{stored_result(synthetic=False).pk}/").text
    assert page.index("First") < page.index("Second") and "Beyond" not in page
    assert "First" not in client.get(f"/results/{stored_result().pk}/").text


def test_a_result_without_an_inversion_has_a_page_and_a_card(client):
    result = stored_result(method="other/../method")
    result.densities.all().delete()
    result.correlograms.all().delete()
    result.detail.report = {key: result.detail.report[key] for key in ("grade", "arrivals", "rejections")}
    result.detail.save()
    for path in (f"/results/{result.pk}/", f"/_map/station-card?result={result.pk}"):
        assert f"{result.moho_km:.1f} <small>" in client.get(path).text


@pytest.mark.slow
@pytest.mark.parametrize("person, sees", [("stranger", False), ("other", False), ("owner", True), ("curator", True)])
def test_private_work_shows_only_to_its_owner_and_curators(client, people, person, sees):
    stored_result("OPEN", synthetic=False)
    stored_result("OPEN", synthetic=False, owner=people["owner"], recipe="secret")
    hidden = stored_result("SECRET", synthetic=False, owner=people["owner"])
    reference, _ = depths("secret", ReferencePoint(134, -25, 40, study="secret"), owner=people["owner"])
    enqueue("invert", "Inverting secret", {}, owner=people["owner"])
    if people[person]:
        client.force_login(people[person])

    direct = [f"/stations/{hidden.station.key}/", f"/results/{hidden.pk}/", f"/_map/station-card?result={hidden.pk}"]
    for path in [*direct, f"/_map/points?set={reference.slug}"]:
        assert (client.get(path).status_code == 200) is sees, path
    lists = [*GENERAL, "/stations/SY.OPEN/", f"/_map/point-card?set={reference.slug}&latitude=-25&longitude=134"]
    assert any("secret" in client.get(path).text.lower() for path in lists) is sees


def test_a_station_page_opens_on_its_public_result_even_for_the_owner_of_a_private_one(client, people):
    public = stored_result(grade="B")
    stored_result(grade="A", owner=people["owner"], seed=1)
    client.force_login(people["owner"])
    assert client.get("/stations/SY.S001/").context["result"] == public


@pytest.mark.slow
def test_a_picked_release_shows_the_stations_that_it_froze(client, release):
    frozen = {marker["result"] for marker in markers(client, synthetic="true")}
    rerun, abroad = stored_result("P0", -18, 178, seed=1), stored_result("ABROAD", 40, 0)
    assert rerun.pk in {marker["result"] for marker in markers(client, synthetic="true")} - frozen
    picked = markers(client, synthetic="true", release=release.key)
    assert {marker["result"] for marker in picked} == frozen | {abroad.pk}


def test_stations_have_their_own_values_at_depth(client, release):
    values = client.get("/_map/station-values", {"release": release.key, "layer": "vp", "depth": 50}).json()
    assert list(values.values()) == pytest.approx([8.1] * 5, abs=0.1)


@pytest.mark.slow
def test_queries_do_not_grow_with_the_stations_and_no_result_file_is_opened(client, release, monkeypatch):
    def query_counts():
        monkeypatch.setattr("portal.models.grids._unpacked._grids", {})  # an earlier test may have left this one
        counts = {}
        for path in [*GENERAL, *SYNTHETIC, "/_map/stations?synthetic=true&release=pacific-latest"]:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(path).status_code == 200
            counts[path] = len(queries)
        return counts

    before = query_counts()
    for number in range(4):
        stored_result(f"N{number}", -17, 179 + number, draws=10)
    publish(release.atlas)
    monkeypatch.setattr("portal.storage.WholeFileStorage.open", lambda *_: pytest.fail("a file was opened"))
    assert query_counts() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "query, named",
    [
        ("layer?model=nothing&layer=moho", "nothing"),
        ("layer?model=releases/pacific-v1&layer=gold", "gold"),
        ("layer.png?model=releases/pacific-v1&layer=vp&depth=nan", "depth"),
        ("layer?model=releases/pacific-v1&layer=moho&compare=references/%00", "references/"),
        ("stations?release=pacific-v9", "pacific-v9"),
        ("station-card?result=1e99", "result"),
        ("point-card?latitude=91&longitude=0", "latitude"),
    ],
)
def test_a_bad_request_is_explained_and_not_cached(client, release, query, named):
    reply = client.get(f"/_map/{query}")
    assert reply.status_code == 400 and named in reply.json()["detail"]
    assert "max-age" not in reply.get("Cache-Control", "")


def test_error_pages_lead_back_to_the_map(client):
    for path in ("/nowhere", "/stations/NO.NE/", "/stations/%00/", "/releases/%00/", f"/results/{10**30}/"):
        reply = client.get(path)
        assert reply.status_code == 404 and "Back to the map" in reply.text
    assert "Back to the map" in render_to_string("500.html")


def test_widening_an_atlas_hides_no_station_on_an_old_releases_map(client):
    for code, longitude in (("IN", 134), ("OUT", 144)):
        stored_result(code, -25, longitude, synthetic=False)
    publish(define_atlas("here", Region(130, 140, -30, -20)))
    define_atlas("here", Region(130, 150, -30, -20))
    assert {marker["code"] for marker in markers(client, atlas="here", release="here-v1")} == {"IN", "OUT"}


def test_a_synthetic_atlas_shows_its_own_stations_and_the_rest_get_a_view_of_their_own(client):
    define_atlas("test", Region(130, 140, -30, -20), synthetic=True, networks=["OWN"])
    stored_result("A", network="OWN")
    assert [each["slug"] for each in client.get("/_map/catalogue").json()["atlases"]] == ["test", "*"]
    stored_result("INSIDE"), stored_result("OUTSIDE", 0, 0)
    assert [marker["code"] for marker in markers(client, synthetic="true", atlas="test")] == ["A"]
    assert [each["id"] for each in client.get("/api/v1/stations/?atlas=test").json()["features"]] == ["OWN.A"]
    assert client.get("/_map/catalogue").json()["atlases"][-1]["slug"] == "*synthetic"
    assert client.get("/stations/SY.INSIDE/").context["atlas"] == "*synthetic"


@pytest.mark.slow
def test_markers_have_the_moho_with_neighbours_of_the_release_on_show(client, release):
    release, _ = publish(define_atlas("pacific", mapping="field"))
    stored_result("MORE", -17, 179.5, moho_km=45, seed=7)
    newer, _ = publish(release.atlas)
    for shown, query in ((release, {"release": release.key}), (newer, {"atlas": "pacific"}), (newer, {})):
        together = client.get("/_map/stations", {"synthetic": "true", **query}).json()["together"]
        stored = {str(each.result_id): each.with_neighbours["moho_km"]["median"] for each in shown.members.all()}
        assert {pk: moho_km for pk, (moho_km, _, _) in together.items()} == stored
