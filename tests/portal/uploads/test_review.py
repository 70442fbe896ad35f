import re

import numpy as np
import pytest
from django.test import Client

from portal.atlases.publish import publish
from portal.models import MapChange, Result, Station
from portal.uploads.neighbours import Surroundings
from tests.portal.factories import stored_result
from tests.portal.uploads.sending import API, CREDIT, DEPTHS, decide, report_on, result_bytes, work


@pytest.fixture
def page(client, people):
    client.force_login(people["curator"])
    return lambda upload, entry=None: client.get(upload["page"] + (f"{entry['id']}/" if entry else "")).text


def all_of(release):
    root = f"{API}releases/{release.key}/"
    routes = [root, f"{root}point/?lat=-17&lon=179", f"{root}grid/", f"{API}results/?release={release.key}"]
    return [Client().get(route).getvalue() for route in routes + [f"{root}files/{f.name}" for f in release.files.all()]]


@pytest.mark.parametrize("kind", ["results", "depths"])
def test_the_preview_is_the_next_release_and_the_last_one_stays(owner, curator, release, kind):
    before = all_of(release)
    upload, _ = report_on(owner, kind, {"a": result_bytes(moho_km=36) if kind == "results" else DEPTHS})
    assert publish(release.atlas) == (release, False), "pending work shapes no release"
    change = MapChange.objects.get(entry__isnull=False)
    assert decide(curator, upload).json()["state"] == "reviewed"
    following, new = publish(release.atlas)
    assert new and any(all(words in line for words in CREDIT.values()) for line in following.credits)
    nodes = np.meshgrid(change.arrays["longitude_deg"], change.arrays["latitude_deg"])
    for name, made in (("before_km", release), ("after_km", following)):
        np.testing.assert_allclose(change.arrays[name], made.grid.sample("moho", *nodes), atol=1e-4)
    moved_km = following.grid.layer("moho") - release.grid.layer("moho")
    assert change.largest_km == pytest.approx(np.nanmax(moved_km)) and change.largest_km > 3
    assert all_of(release) == before


def test_the_curator_sees_neighbours_and_why_a_map_would_not_change(client, owner, other, curator, release, page):
    report_on(other, "results", {"private.nc": result_bytes("HIDDEN", -17.1)})
    files = {
        "a": result_bytes(moho_km=40),
        "weak": result_bytes("WEAK", -19, grade="D"),
        "far": result_bytes("FAR", 50),
    }
    upload, entries = report_on(owner, "results", files)
    comparison = Surroundings().of_result(Result.objects.get(pk=entries["a"]["result"]["id"]))
    assert sorted(each.name for each in comparison.neighbours) == ["SY.P0", "SY.P2", "SY.P4"]
    assert comparison.neighbours[0].distance_km == pytest.approx(154, abs=1)
    assert comparison.offset_km == pytest.approx(10, abs=0.7) and comparison.outside_band
    assert "km deeper" in page(upload, entries["a"]) and "out of date" not in page(upload)
    figure = re.search(r'src="([^"]+/change.png)"', page(upload, entries["a"]))[1]
    assert client.get(figure).content.startswith(b"\x89PNG")
    assert "would not change" in page(upload, entries["weak"]) and "No atlas" in page(upload, entries["far"])
    decide(curator, upload, entries=[entries["weak"]["id"]])
    assert "out of date" in page(upload)


def test_a_tables_depths_are_set_against_the_map(owner, release, page):
    upload, entries = report_on(owner, "depths", {"a": DEPTHS + b"T3,180,-18,30,1,true\nT4,180,-18,60,1,true\n"})
    rows = page(upload, entries["a"]).split("<tr>")
    assert ["At odds" in row for row in rows[-2:]] == [False, True]


def test_a_rejection_needs_a_reason_and_an_acceptance_is_final(owner, curator):
    upload, entries = report_on(owner, "results", {"a": result_bytes()})
    chosen = [entries["a"]["id"]]
    assert decide(owner, upload).status_code == 403
    for bad in (
        {"decision": "maybe"},
        {"decision": "reject"},
        {"entries": []},
        *({slip: chosen} for slip in ("entry", "entrys", "entry_ids", "entries[]", "Entries")),
        {"entries": "1"},
        {"entries": [10**30]},
    ):
        assert decide(curator, upload, **bad).status_code == 400, bad
    assert decide(curator, upload, entries=[*chosen, 10**9]).status_code == 409
    decide(curator, upload, "reject", reason="Polarity is reversed.", comment="A field that is ignored")
    entry = owner.get(upload["entries"]).json()["results"][0]
    assert (entry["review"], entry["review_reason"]) == ("rejected", "Polarity is reversed.")
    assert decide(curator, upload).json()["counts"]["accepted"] == 0, "only what is pending is accepted in bulk"
    assert Client().get(entry["result"]["url"]).status_code == 404
    assert decide(curator, upload, entries=chosen).status_code == 200
    assert decide(curator, upload, "reject", reason="No.", entries=chosen).status_code == 409
    assert Client().get(entry["result"]["url"]).status_code == 200


@pytest.mark.parametrize("kind", ["results", "depths"])
def test_a_copy_neither_reveals_nor_takes_over_the_original(owner, other, curator, page, kind):
    files = {"a": result_bytes() if kind == "results" else DEPTHS}
    original, first = report_on(owner, kind, files)
    copy, second = report_on(other, kind, files, citation="A copier")
    for key in ("outcome", "message", "notes", "review"):
        assert first["a"][key] == second["a"][key]
    assert copy["id"] != original["id"] and "owner sent the very same earlier" in page(copy)
    assert [decide(curator, each).status_code for each in (copy, original, copy)] == [409, 200, 409]
    other.delete(copy["url"])
    assert "already public" in report_on(other, kind, files)[1]["a"]["message"]
    listed = Client().get(f"{API}{'results' if kind == 'results' else 'references'}/").json()["results"]
    assert [each["citation"] for each in listed] == [CREDIT["citation"]]


def test_an_upload_cannot_move_rename_or_relabel_a_public_station(owner, curator, page):
    public = Station.objects.filter(pk=stored_result("PUB", -17, 179, draws=20).station_id).values()
    before = public.get()
    files = {
        "nudged": result_bytes("PUB", -17.01, start_year=1999, seed=1),
        "moved": result_bytes("PUB", -10),
        "renamed": result_bytes("OTHER"),
        "relabelled": result_bytes("PUB", synthetic=False),
    }
    upload, _ = report_on(owner, "results", files)
    assert "already has a public result" in page(upload) and "lies 778 km away" in page(upload)
    assert decide(curator, upload).json()["counts"]["accepted"] == 4
    assert public.all().get() == before and Result.objects.filter(station=before["id"]).count() == 2
    assert set(Station.objects.values_list("key", "owner")) == {
        (f"SY.{k}", None) for k in ("PUB", "PUB_2", "PUB_synthetic", "OTHER")
    }


def test_a_private_station_gives_its_name_and_place_to_nobody(owner, other, curator):
    upload, _ = report_on(owner, "results", {"a": result_bytes("S", -17.01, start_year=1999)})
    _, entries = report_on(other, "results", {"a": result_bytes("S", -17.02)})
    assert other.get(entries["a"]["result"]["station_url"]).json()["geometry"]["coordinates"][:2] == [179, -17.02]
    station = stored_result("S", -17, 179, draws=20).station
    assert (station.key, station.latitude_deg, station.network_start_year) == ("SY.S", -17, None)
    decide(curator, upload)
    assert station.results.count() == 2


def test_a_curator_publishes_from_the_page(client, people, pacific):
    for role, releases in (("owner", 0), ("curator", 1)):
        client.force_login(people[role])
        client.post("/review/publish/pacific/")
        work()
        assert pacific.releases.count() == releases
    assert "Release 1" in client.get("/review/").text
