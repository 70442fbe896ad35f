"""Amending, replacing and retracting accepted work, and what the releases then say."""

import json

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from portal.models import Correction, ReferencePoint, ReferenceSet, Release, Result, Token
from processing.references.sets import GridSet
from processing.results.result_file import write_result
from tests.portal.atlases.test_publish import contents
from tests.portal.factories import made_up_points, made_up_result, stored_result
from tests.portal.uploads.sending import API, CREDIT, DEPTHS, accepted, decide, report_on, result_bytes, send, work

WRONG = DEPTHS.replace(b",36,", b",59.8,")
RIGHT = DEPTHS.replace(b",36,", b",39.8,")


def ask(client, kind, target, reason="It was wrong", **fields):
    fields |= {"kind": kind, "target": target, "reason": reason}
    return client.post(f"{API}corrections/", fields, "application/json")


def public(route):
    return Client().get(API + route).json()


def changes(release):
    return [(change["kind"], change["names"], change["reason"]) for change in release.changes]


def depths(release):
    return sorted(ReferencePoint.objects.filter(reference__releases=release).values_list("moho_km", flat=True))


def run(*arguments):
    call_command(*map(str, arguments))


@pytest.mark.slow
def test_a_citation_is_amended_once_a_curator_agrees(owner, other, curator, pacific):
    upload, entries = accepted(owner, curator, "results", {"a.nc": result_bytes()})
    first, route = publish(pacific)[0], f"results/{entries['a.nc']['result']['id']}/"
    files, target = contents(first), f"upload:{upload['id']}"
    assert ask(other, "amend", target, citation="Mine").status_code == 404
    assert ask(other, "amend", f"result:{public(route)['id']}", citation="Mine").status_code == 403
    asked = ask(owner, "amend", target, "A <b>typo</b>", citation="Right (2026)").json()
    assert asked["state"] == "asked" and public(route)["citation"] == CREDIT["citation"]
    assert ask(owner, "amend", target, "A <b>typo</b>", citation="Right (2026)").json()["id"] == asked["id"]
    assert not publish(pacific)[1] and not public(route)["history"]
    assert [decide(each, asked).status_code for each in (other, owner, curator, curator)] == [404, 403, 200, 409]

    (line,) = public(route)["history"]
    assert (line["kind"], line["by"], line["reason"]) == ("amend", "sender", "A <b>typo</b>")
    assert line["amended"] == [{"field": "citation", "before": CREDIT["citation"], "after": "Right (2026)"}]
    assert owner.get(upload["url"]).json()["citation"] == public(route)["citation"] == "Right (2026)"
    second, new = publish(pacific)
    assert new and second.credits == ["Right (2026). Licence: CC-BY-4.0."] and not second.notices
    assert changes(second) == [("amended", ["SY.NEW (synthetic, recipe default)"], "A <b>typo</b>")]
    assert json.loads(contents(second)["pacific-v2.json"])["changes"] == second.changes
    old = public("releases/pacific-v1/")
    assert contents(first) == files and old["credits"] == first.credits
    assert [(each["kind"], each["reason"]) for each in old["notices"]] == [("amend", "A <b>typo</b>")]
    assert public("releases/")["results"][1]["notices"] == old["notices"]
    for page in ("/releases/pacific-v1/", "/releases/pacific-v2/", f"/history/result:{public(route)['id']}/"):
        assert "A &lt;b&gt;typo" in Client().get(page).text
    assert not publish(pacific)[1]


def test_private_work_is_amended_at_once_and_its_old_credit_stays_private(owner, curator):
    upload = send(owner, "results", {"a.nc": result_bytes()}).json()
    assert ask(owner, "amend", f"upload:{upload['id']}", licence="CC0-1.0").json()["state"] == "made"
    work()
    assert ask(owner, "amend", f"upload:{upload['id']}", citation="Right").json()["state"] == "made"
    decide(curator, upload)
    shown = public(f"results/{Result.objects.get().pk}/")
    assert (shown["licence"], shown["citation"], shown["history"]) == ("CC0-1.0", "Right", [])


@pytest.mark.slow
@pytest.mark.parametrize("latitude_deg", [-19, -17.01])
def test_a_station_resent_with_its_right_position_is_mapped_once_and_there(owner, curator, pacific, latitude_deg):
    accepted(owner, curator, "results", {"first run.nc": result_bytes(seed=1)})
    upload, entries = accepted(owner, curator, "results", {"a.nc": result_bytes(), "b.nc": result_bytes("KEPT", -15)})
    first, wrong = publish(pacific)[0], entries["a.nc"]["result"]
    behind = public("releases/pacific-v1/point/?lat=-17&lon=179")
    version = {"replaces": f"upload:{upload['id']}", "reason": "The latitude was wrong"}
    again, _ = report_on(owner, "results", {"right.nc": result_bytes("NEW", latitude_deg)}, **version)
    assert not publish(pacific)[1], "the old one stands until the new one is accepted"
    assert "Nothing here replaces SY.KEPT" in " ".join(decide(curator, again).json()["cautions"])

    second = publish(pacific)[0]
    mapped = second.members.filter(result__station__code__in=["NEW", "KEPT"]).order_by("id")
    assert list(mapped.values_list("result__station__latitude_deg", flat=True)) == [-15, latitude_deg]
    assert changes(second) == [("replaced", ["SY.NEW (synthetic, recipe default)"], "The latitude was wrong")]
    assert [each["geometry"]["coordinates"][1] for each in public("stations/?sta=NEW")["features"]] == [latitude_deg]
    assert public("stations/SY.NEW/")["geometry"]["coordinates"][1] == latitude_deg
    assert public("releases/pacific-v1/point/?lat=-17&lon=179") == behind and first.notices[0].kind == "replace"
    old, new = public(f"results/{wrong['id']}/"), Result.objects.latest("id")
    assert (old["review"], old["history"][0]["replaced_by"]) == ("replaced", new.target)
    assert "was replaced" in Client().get(f"/results/{wrong['id']}/").text
    assert Client().get("/stations/SY.NEW/").url == f"/results/{new.pk}/"


@pytest.mark.slow
def test_a_table_resent_with_the_right_depth_is_gridded_alone(owner, other, curator, pacific):
    upload, _ = accepted(owner, curator, "depths", {"a.csv": WRONG})
    first, target = publish(pacific)[0], ReferenceSet.objects.get().target
    for sender, fields, bad in (
        (other, {"replaces": target, "reason": "Mine"}, "replaces"),
        (owner, {"replaces": "set:none", "reason": "Mine"}, "replaces"),
        (owner, {"replaces": "a.csv", "reason": "Mine"}, "replaces"),
        (owner, {"replaces": target}, "reason"),
    ):
        assert list(send(sender, "depths", {"b.csv": RIGHT}, **fields).json()) == [bad]
    report_on(owner, "depths", {"b.csv": RIGHT})
    again, _ = report_on(owner, "depths", {"b.csv": RIGHT}, replaces=target, reason="39.8, not 59.8")
    assert Correction.objects.count() == 0 and decide(curator, again).json()["overlaps"] == []
    second = publish(pacific)[0]
    assert (depths(first), depths(second)) == ([37, 59.8], [37, 39.8])
    assert changes(second) == [("replaced", ["a.csv, from owner (synthetic)"], "39.8, not 59.8")]
    assert public(f"references/{target[4:]}/")["review"] == "replaced" and public("references/")["count"] == 1
    assert owner.get(upload["url"]).json()["verdict"] == "replaced"

    accepted(owner, curator, "depths", {"c.csv": DEPTHS}, replaces=target, reason="It names the first version")
    assert depths(publish(pacific)[0]) == [36, 37]
    assert owner.delete(upload["url"]).status_code == 204 and depths(first) == [37, 59.8]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["results", "depths"])
def test_accepting_warns_of_the_senders_own_points_and_can_replace_them(owner, other, curator, pacific, kind):
    wrong, right = (result_bytes(), result_bytes("NEW", -19)) if kind == "results" else (WRONG, RIGHT)
    accepted(owner, curator, kind, {"a": wrong})
    old = (Result if kind == "results" else ReferenceSet).objects.latest("id")
    others, _ = report_on(other, kind, {"b": result_bytes("NEW", -21) if kind == "results" else DEPTHS})
    assert decide(curator, others, dry_run=True).json()["overlaps"] == []
    again, _ = report_on(owner, kind, {"b": right})
    asked = decide(curator, again, dry_run=True).json()
    assert (asked["state"], asked["decided"], asked["overlaps"]) == ("pending", 0, [old.target])
    assert "The sender already has" in asked["cautions"][0]
    assert decide(curator, again, replace=["result:999"]).status_code == 409
    assert decide(curator, again, replace=asked["overlaps"], seen=asked["seen"]).json()["decided"] == 1
    assert type(old).objects.get(pk=old.pk).review == "replaced"


@pytest.mark.slow
def test_a_retraction_is_asked_for_declined_made_and_undone(owner, curator, pacific):
    upload, entries = accepted(owner, curator, "results", {"a.nc": result_bytes()})
    first, pk = publish(pacific)[0], entries["a.nc"]["result"]["id"]
    files, target = contents(first), f"result:{pk}"
    asked = ask(owner, "retract", target).json()
    assert [each.delete(asked["url"]).status_code for each in (curator, owner, owner)] == [403, 204, 409]
    asked = ask(owner, "retract", target).json()
    assert decide(curator, asked, "reject").status_code == 400
    assert decide(curator, asked, "reject", reason="It looks right").json()["state"] == "declined"
    assert public("stations/?sta=NEW")["count"] == 1 and not first.notices

    assert "pacific-v1" in ask(curator, "retract", target, "Polarity").json()["outcome"][1]
    assert (
        ask(curator, "retract", target).status_code
        == decide(curator, upload, entries=[entries["a.nc"]["id"]]).status_code
        == 409
    )
    assert public("stations/?sta=NEW")["count"] == public("results/?sta=NEW")["count"] == 0
    assert public("results/?sta=NEW&review=retracted")["count"] == 1
    assert public("stations/?sta=NEW&release=pacific-v1")["count"] == 1
    assert "was retracted" in public("stations/SY.NEW/")["detail"]
    page = Client().get("/stations/SY.NEW/", follow=True).text
    assert "was retracted" in page and "Polarity" in page and "Private" not in page
    assert (
        "stands retracted"
        in report_on(owner, "results", {"again.nc": result_bytes(), "b": b""})[1]["again.nc"]["message"]
    )
    second = publish(pacific)[0]
    assert second.stations_listed == 5 and changes(second) == [
        ("retracted", ["SY.NEW (synthetic, recipe default)"], "Polarity")
    ]
    assert contents(first) == files and "Polarity" in Client().get("/releases/pacific-v1/").text

    assert [ask(each, "reinstate", target).status_code for each in (owner, curator, curator)] == [403, 201, 409]
    assert changes(publish(pacific)[0]) == [("added", ["SY.NEW (synthetic, recipe default)"], "")]
    assert [line["kind"] for line in public(f"results/{pk}/")["history"]] == ["retract", "reinstate"]
    assert [notice.kind for notice in first.notices] == ["retract", "reinstate"] and not second.notices


@pytest.mark.slow
def test_retracting_a_bad_rerun_brings_back_the_run_before(pacific, capsys):
    good = stored_result("RE", -17, 179, grade="B", draws=10)
    publish(pacific)
    bad = stored_result("RE", -17, 179, grade="D", seed=1, draws=10)
    assert changes(publish(define_atlas("pacific", grades="ABC"))[0]) == [
        ("updated", ["SY.RE (synthetic, recipe default)"], ""),
        ("rule", ["grades"], ""),
    ]
    run("retract", bad.target, "--reason", "A bad run")
    assert Result.objects.speaking().get(station__code="RE") == good and good.target in capsys.readouterr().out


@pytest.mark.slow
def test_an_atlas_publishes_without_a_retracted_set_that_it_names(pacific, release, capsys):
    store_reference(made_up_points())
    store_reference(GridSet("model", release.grid.only("moho")))
    atlas = define_atlas("pacific", point_sets=["made-up"], reference="model")
    alone = define_atlas("alone", pacific.region, synthetic=True, networks=["XX"], point_sets=["made-up"])
    before, _ = publish(atlas), publish(alone)
    for slug in ("made-up", "model"):
        run("retract", f"set:{slug}", "--reason", f"{slug} is wrong", "--json")
    assert [json.loads(line)["state"] for line in capsys.readouterr().out.splitlines()] == ["made", "made"]
    after = publish(atlas)[0]
    assert (after.points_mapped, after.stations_mapped, after.reference) == (0, 5, None)
    assert sum("has been retracted" in note for note in after.notes) == 2
    assert [each.reason for each in before[0].notices] == ["made-up is wrong", "model is wrong"]
    assert publish(alone)[0].grid is None and public("references/")["count"] == 0
    assert store_reference(made_up_points())[0].review == "retracted", "loading it again does not undo that"
    run("retract", "set:made-up", "--undo", "--reason", "It was right")
    assert publish(atlas)[0].points_mapped == 3


def test_loading_a_table_again_corrects_its_credit_and_its_kind(pacific, tmp_path, capsys):
    (table := tmp_path / "depths.csv").write_text("lon,lat,moho\n179,-17,36\n-179,-19,37\n180,-15,35\n")
    run("load", table, "--citation", "Wrong")
    observed = define_atlas("observed", pacific.region, point_sets=["depths"])
    first = publish(observed)[0]
    run("load", table, "--citation", "Right")
    run("load", table)
    assert capsys.readouterr().out.splitlines() == [
        "Loaded: 1 new.",
        "Loaded: 1 corrected.",
        "Loaded: 1 already there.",
    ]
    assert ReferenceSet.objects.get().citation == "Right" and "Right" in publish(observed)[0].credits[0]
    (tmp_path / "depths.credit.toml").write_text('licence = "CC0-1.0"')
    run("load", table)
    run("amend", "set:depths", "--licence", "MIT", "--reason", "By hand")
    run("load", table)
    assert [line["amended"][0]["after"] for line in public("references/depths/")["history"]] == [
        "Right",
        "CC0-1.0",
        "MIT",
    ]

    table.write_text("# synthetic=true\n" + table.read_text())
    run("load", table)
    assert [(each["slug"], each["synthetic"]) for each in public("references/")["results"]] == [("depths", True)]
    assert publish(observed)[0].points_mapped == 0 and "as synthetic" in first.notices[-1].reason


@pytest.mark.slow
def test_loading_a_result_again_corrects_its_credit_its_place_and_its_kind(tmp_path, capsys):
    def load(*options, **result):
        write_result(made_up_result(draws=10, **result), tmp_path / "a.nc")
        run("load", tmp_path / "a.nc", *options)
        return [
            (each.station.latitude_deg, each.station.synthetic, each.citation) for each in Result.objects.speaking()
        ]

    load("--citation", "Wrong", synthetic=False)
    assert load("--citation", "Right", synthetic=False) == load(synthetic=False) == [(-25, False, "Right")]
    assert load() == [(-25, True, "")]
    assert load(latitude_deg=-25.01) == [(-25.01, True, "")]
    wrong = Result.objects.speaking().get()
    assert len(load(latitude_deg=-30, seed=1)) == 2 and f"--replaces {wrong.target}" in capsys.readouterr().err
    assert load("--replaces", wrong.target, "--reason", "Moved", latitude_deg=-30, seed=1) == [(-30, True, "")]
    assert Result.objects.count() == 4


@pytest.mark.parametrize(
    ("command", "why"),
    [
        ("retract result:x --reason r", "names no work"),
        ("retract result:99999 --reason r", "There is no result:99999"),
        ("retract set:made-up --reason \0", "Give a reason"),
        ("retract set:made-up --undo --reason r", "None of it is retracted"),
        ("amend set:made-up --reason r", "Give a new citation or licence"),
        ("corrections accept", "Give the number"),
        ("corrections accept 99999", "no correction 99999"),
        ("load pyproject.toml --replaces set:none --reason r", "no public set:none"),
        ("load pyproject.toml --replaces set:made-up", "--reason"),
    ],
)
def test_a_bad_command_is_explained_and_changes_nothing(command, why):
    store_reference(made_up_points())
    with pytest.raises(CommandError, match=why):
        run(*command.split())
    assert not Correction.objects.exists()


@pytest.mark.slow
def test_a_sender_and_a_curator_correct_a_remote_portal_by_command(
    live_server, people, owner, curator, monkeypatch, tmp_path, capsys
):
    def remotely(role, *arguments):
        monkeypatch.setenv("MOHOSCOPE_TOKEN", Token.objects.issue(people[role], "test"))
        run(*arguments, "--portal", live_server.url)
        return capsys.readouterr().out

    upload, _ = accepted(owner, curator, "depths", {"a.csv": WRONG})
    target = f"upload:{upload['id']}"
    assert "awaits a curator" in remotely("owner", "amend", target, "--licence", "CC0-1.0", "--reason", "Freer")
    number, state, *_ = remotely("curator", "corrections").split()
    assert state == "asked" and "Changed the credit" in remotely("curator", "corrections", "accept", number)
    (tmp_path / "a.csv").write_bytes(RIGHT)
    credit = "--licence", "CC0-1.0", "--citation", "Made up", "--no-wait", "--json"
    again = json.loads(
        remotely("owner", "upload", tmp_path / "a.csv", *credit, "--replaces", target, "--reason", "Typo")
    )
    work()
    decide(curator, {"url": f"{API}uploads/{again['id']}/"})
    asked = json.loads(remotely("owner", "retract", f"upload:{again['id']}", "--reason", "Both wrong", "--json"))
    run("corrections", "accept", asked["id"])
    standing = ReferenceSet.objects.order_by("id").values_list("review", "licence")
    assert list(standing) == [("replaced", "CC0-1.0"), ("retracted", "CC0-1.0")] and not Release.objects.exists()


def test_corrections_by_page(client, people, owner, curator):
    upload, _ = accepted(owner, curator, "depths", {"a.csv": DEPTHS})
    page, row = f"/history/upload:{upload['id']}/", ReferenceSet.objects
    client.force_login(people["owner"])
    assert f'value="upload:{upload["id"]}"' in client.get(f"/contribute/?replaces=upload:{upload['id']}").text
    refused = client.post(page, {"kind": "amend", "reason": "My <reason>", **CREDIT})
    assert "its credit already" in refused.text and "My &lt;reason&gt;</textarea>" in refused.text
    client.post(page, {"kind": "amend", "reason": "Typo", **CREDIT, "citation": "Right"})
    asked = Correction.objects.get()
    assert asked.wording == {"citation": "Right"}
    assert client.post(f"/corrections/{asked.pk}/", {"decision": "accept"}).status_code == 403
    client.force_login(people["curator"])
    assert "Typo" in client.get("/review/").text
    texts = [client.post(f"/corrections/{asked.pk}/", {"decision": "accept"}, follow=True).text for _ in range(2)]
    assert "Changed the credit" in texts[0] and "Nothing was done" in texts[1] and row.get().citation == "Right"
    client.post(f"/history/{row.get().target}/", {"kind": "retract", "reason": "Wrong"})
    assert "This set was retracted" in Client().get(f"/history/{row.get().target}/").text
