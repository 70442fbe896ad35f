import re
from pathlib import Path

import numpy as np
import pytest
from django.test import Client

from portal.atlases.publish import publish
from portal.jobs.attempts import run_job
from portal.jobs.queue import cancel
from portal.models import Job, Letter, MapChange, Result, Station, Upload
from portal.uploads.neighbours import Surroundings
from tests.portal.factories import stored_result
from tests.portal.uploads.sending import (
    API,
    CREDIT,
    DEPTHS,
    accepted,
    decide,
    report_on,
    result_bytes,
    send,
    work,
    zipped,
)


@pytest.fixture
def page(client, people):
    client.force_login(people["curator"])
    return lambda upload, entry=None: client.get(upload["page"] + (f"{entry['id']}/" if entry else "")).text


def all_of(release):
    root = f"{API}releases/{release.key}/"
    routes = [root, f"{root}point/?lat=-17&lon=179", f"{root}grid/", f"{API}results/?release={release.key}"]
    return [Client().get(route).getvalue() for route in routes + [f"{root}files/{f.name}" for f in release.files.all()]]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_tables_depths_are_set_against_the_map(owner, release, page):
    upload, entries = report_on(owner, "depths", {"a": DEPTHS + b"T3,180,-18,30,1,true\nT4,180,-18,60,1,true\n"})
    rows = page(upload, entries["a"]).split("<tr>")
    assert ["At odds" in row for row in rows[-2:]] == [False, True]


@pytest.mark.slow
def test_a_rejection_needs_a_reason_and_an_acceptance_cannot_be_rejected(owner, curator):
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "words", "speaks"),
    [
        ({"grade": "D"}, "grade B), although its own grade is D. This one would speak", "D"),
        ({"grade": "D", "recipe": "other"}, "The public one would still speak", "B"),
        ({"grade": "A", "recipe": "other"}, "This one would speak", "A"),
    ],
)
def test_the_curator_is_told_which_result_would_speak(owner, curator, page, second, words, speaks):
    accepted(owner, curator, "results", {"a": result_bytes(grade="B")})
    upload, _ = report_on(owner, "results", {"b": result_bytes(seed=1, **second)})
    assert words in page(upload)
    decide(curator, upload)
    assert Result.objects.speaking().get().grade == speaks


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["results", "depths"])
@pytest.mark.parametrize("repacked", [False, True])
def test_credit_goes_to_the_first_sent_in_whichever_order_they_are_checked(owner, other, curator, kind, repacked):
    files = {"a": result_bytes() if kind == "results" else DEPTHS}
    original = send(owner, kind, files).json()
    copy = send(other, kind, {"a.zip": zipped(files)} if repacked else files, citation="A copier").json()
    run_job(Upload.objects.get(pk=copy["id"]).job_id)
    if repacked:
        assert "still being checked" in decide(curator, copy, dry_run=True).json()["cautions"][0]
    else:
        assert "owner sent the same files earlier" in decide(curator, copy).json()["detail"]
    work()
    assert [decide(curator, each).status_code for each in (copy, original, copy)] == [409, 200, 409]


def test_accepting_asks_first_and_a_stale_page_decides_nothing(client, owner, curator, page):
    upload, entries = report_on(owner, "results", {"a": result_bytes(), "b": result_bytes("B")})
    asking = re.search(r'formaction="([^"]+)"', page(upload))[1]
    asked = client.post(asking, {"reason": "It fits"})
    assert "Accept 2 contributions?" in asked.text and "It fits" in asked.text and not Result.objects.accepted()
    form = {"decision": "accept", "seen": asked.context["seen"]}
    decide(curator, upload, "reject", reason="No", entries=[entries["a"]["id"]])
    assert "has changed since" in client.post(f"{upload['page']}review/", form, follow=True).text
    assert not Result.objects.accepted()
    decide(curator, upload)
    for route, fields in ((asking, {}), (f"{upload['page']}review/", {"decision": "reject", "reason": "No"})):
        reply = client.post(route, fields, follow=True).text
        assert "Nothing was done" in reply and "0 contributions" not in reply and "notice success" not in reply
    assert decide(curator, upload).json()["decided"] == 0


@pytest.mark.slow
def test_only_work_that_an_atlas_takes_is_promised_a_release(client, owner, pacific, page):
    files = {"a": result_bytes(), "weak": result_bytes("WEAK", -19, grade="D"), "far": result_bytes("FAR", 50)}
    upload, entries = report_on(owner, "results", files)
    said = {}
    for name, entry in entries.items():
        reply = client.post(f"{upload['page']}review/", {"decision": "accept", "entries": entry["id"]}, follow=True)
        said[name] = str(next(iter(reply.context["messages"])))
    assert "The next release of Pacific (synthetic) takes SY.NEW" in said["a"]
    assert "lists SY.WEAK (synthetic, recipe default), but" in said["weak"]
    assert "No atlas covers SY.FAR" in said["far"] and "next release" not in said["far"]


def test_the_part_of_a_table_that_no_atlas_covers_is_counted(owner, curator, pacific):
    upload, _ = report_on(owner, "depths", {"a.csv": DEPTHS + b"T3,10,10,30,1,true\n"})
    taken, left = decide(curator, upload, dry_run=True).json()["outlook"]
    assert "takes a.csv" in taken and left.startswith("No atlas covers 1 of the 3 depths in a.csv")


def test_a_skipped_row_is_shown_openly(owner, page):
    upload, entries = report_on(owner, "depths", {"a.csv": DEPTHS + b"T3,180,-18,398,1,true\n"})
    assert entries["a.csv"]["message"] == "2 synthetic Moho depths. 1 row was skipped."
    assert "a.csv, line 4" in entries["a.csv"]["skipped"][0]
    for text in (page(upload), page(upload, entries["a.csv"])):
        assert "398 km is outside" in re.sub(r"(?s)<details.*?</details>", "", text) and "1 note" not in text


@pytest.mark.slow
def test_an_upload_is_called_what_became_of_it(client, owner, curator, page):
    def badge(upload):
        return re.search(r'id="state"><span class="badge nowrap (\w*)">([^<]+)', page(upload)).groups()

    upload, entries = report_on(owner, "results", {"a": result_bytes(), "b": result_bytes("B")})
    decide(curator, upload, "reject", reason="No")
    badges = [badge(upload)]
    for entry in entries.values():
        decide(curator, upload, entries=[entry["id"]])
        badges.append(badge(upload))
    assert badges == [("error", "Rejected"), ("", "Partly accepted"), ("success", "Accepted")]

    stacks = (Path(__file__).parents[2] / "promises/v1/synthetic.stacks.nc").read_bytes()
    upload = send(owner, "stacks", {"a.nc": stacks}).json()
    run_job(Upload.objects.get(pk=upload["id"]).job_id)
    cancel(Job.objects.get(kind="invert-upload"))
    assert owner.get(upload["url"]).json()["state"] == "cancelled" and badge(upload) == ("warning", "Cancelled")


def test_an_expired_sign_in_returns_to_the_decision_with_its_reason(client, owner, people):
    upload, entries = report_on(owner, "results", {"a": result_bytes()})
    here = f"/uploads/{upload['id']}/"
    fields = {"decision": "reject", "reason": "A long & careful reason", "next": here}
    entry = f"{here}{entries['a']['id']}/"
    for headers, back in (({}, here), ({"Referer": f"http://testserver{entry}"}, entry)):
        client.logout()
        assert client.post(f"{here}review/", fields, headers=headers).url == f"/account/sign-in/?next={back}"
        client.force_login(people["curator"])
        assert "A long &amp; careful reason</textarea>" in client.get(back).text
    assert Result.objects.get().review == "pending"


@pytest.mark.django_db(transaction=True)
def test_curators_hear_of_work_that_waits_and_senders_of_decisions(owner, curator, people, mailbox):
    for role in ("owner", "other", "curator"):
        type(people[role]).objects.filter(username=role).update(email=f"{role}@example.org")
    upload, _ = report_on(owner, "results", {"a.nc": result_bytes(), "b.nc": result_bytes("B")})
    ((to, text),) = mailbox.take().items()
    assert to == "curator@example.org" and "2 results to review" in text and f"/uploads/{upload['id']}/" in text
    Job.objects.filter(kind="preview-upload").update(state="queued")
    work()
    assert not mailbox.take()
    decide(curator, upload, reason="Thank you")
    ((to, text),) = mailbox.take().items()
    assert to == "owner@example.org" and all(words in text for words in ("Accepted", "Thank you", "No atlas covers"))
    fields = {"kind": "retract", "target": f"upload:{upload['id']}", "reason": "Polarity"}
    asked = owner.post(f"{API}corrections/", fields).json()
    assert "Polarity" in mailbox.take()["curator@example.org"]
    mailbox.stop()
    assert decide(curator, asked).json()["state"] == "made", "a mail server that is down stops no decision"
    assert Letter.objects.get().to == "owner@example.org"
