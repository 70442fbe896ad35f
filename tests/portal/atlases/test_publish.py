import hashlib
import io
import json

import pytest
from django.core.management import CommandError, call_command

from portal.atlases import publish as publishing
from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.jobs.attempts import run_job
from portal.jobs.queue import enqueue
from portal.models import Atlas, Member, ReferenceSet, Release, ReleaseFile, Result
from processing.errors import InputError
from processing.sphere import Region
from tests.portal.factories import made_up_points, stored_result

pytestmark = pytest.mark.django_db


def contents(release):
    return {file.name: file.file.storage.open(file.file.name).read() for file in release.files.all()}


def stations(release, **which):
    return set(release.members.filter(**which).values_list("result__station__code", flat=True))


def test_a_release_checks_out_and_says_that_it_is_synthetic_in_every_file(release):
    files = contents(release)
    sums = dict(reversed(line.split("  ")) for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert all(b"synthetic" in content.lower() for content in files.values())
    assert "pacific-v1" in release.citation and "synthetic" in release.citation


def test_a_stack_that_names_no_earthquakes_is_mapped(pacific):
    Result.objects.filter(pk=stored_result("STACK", -18, 180, seed=1).pk).update(events_used=0)
    assert "STACK" in stations(publish(pacific)[0], mapped=True)


@pytest.mark.slow
def test_new_results_make_a_new_number_and_leave_the_old_release_alone(pacific, release):
    before = contents(release)
    assert publish(pacific) == (release, False)
    stored_result("P4", -18, 180, moho_km=40, seed=1)
    second, new = publish(pacific)
    assert (second.number, new) == (2, True)
    first = Release.objects.named("pacific-v1")
    assert contents(first) == before
    assert second.grid.sample("moho", 180, -18) > first.grid.sample("moho", 180, -18) + 5
    with pytest.raises(TypeError):
        first.save()


@pytest.mark.slow
def test_only_accepted_good_results_of_the_right_kind_and_place_are_mapped(pacific, people):
    stored_result("WEAK", -17, 179, grade="C", moho_km=70)
    stored_result("PRIVATE", -17, 179, owner=people["owner"])
    stored_result("OBSERVED", -17, 179, synthetic=False)
    stored_result("FAR", -17, 100)
    stored_result("P0", -18, 178, recipe="other", grade="B")
    release, _ = publish(pacific)
    assert stations(release, mapped=False) == {"WEAK"}
    assert stations(release, mapped=True) == {"P0", "P1", "P2", "P3", "P4"} and release.stations_mapped == 5
    assert release.grid.sample("moho", 179, -17) == pytest.approx(29, abs=1)


def test_weak_stations_alone_are_listed_but_make_no_map(client):
    for number, grade in enumerate("BCDD"):
        stored_result(f"W{number}", -25, 130 + number, grade=grade)
    release, _ = publish(define_atlas("weak", Region(125, 140, -30, -20), synthetic=True, mapping="spline"))
    assert release.grid is None and (release.stations_listed, release.stations_mapped) == (4, 0)
    assert "no grid" in " ".join(release.notes) and "1 B, 1 C, 2 D" in " ".join(release.notes)
    assert client.get("/api/v1/releases/weak-v1/point/?lat=-25&lon=130").status_code == 404


@pytest.mark.slow
def test_a_draft_is_replaced_takes_no_number_and_is_never_the_latest(pacific):
    publish(pacific, draft=True)
    stored_result("NEW", -17, 179)
    draft, _ = publish(pacific, draft=True)
    assert list(Release.objects.all()) == [draft] and "do not cite" in draft.citation
    assert Release.objects.named("pacific-latest") is None
    publish(pacific)
    assert [release.key for release in Release.objects.all()] == ["pacific-v1"]


def test_an_interrupted_publish_shows_nothing_and_wastes_no_number(pacific, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(ReleaseFile.objects, "bulk_create", lambda _: 1 / 0)
        publish(pacific)
    assert not Release.objects.exists() and not Member.objects.exists()
    assert publish(pacific)[0].number == 1


def test_two_publishers_at_once_make_one_release(pacific, monkeypatch):
    store_files = publishing.store_files

    def overtaken(*arguments):
        monkeypatch.undo()
        publish(pacific)
        return store_files(*arguments)

    monkeypatch.setattr(publishing, "store_files", overtaken)
    release, new = publish(pacific)
    assert not new and list(Release.objects.all()) == [release]


def test_contributions_enter_with_credit_once_accepted(pacific, people):
    store_reference(made_up_points(), Origin(people["owner"], "CC0-1.0", "A made-up survey"))
    stored_result("SENT", -17, 179, owner=people["owner"])
    assert publish(pacific)[0].credits == []
    ReferenceSet.objects.update(review="accepted")
    Result.objects.exclude(owner=None).update(review="accepted", citation="A made-up array")
    release, _ = publish(pacific)
    assert (release.points_mapped, release.stations_mapped) == (3, 6)
    assert all(credit in " ".join(release.credits) for credit in ("A made-up survey", "CC0-1.0", "A made-up array"))


def test_observed_points_never_enter_a_synthetic_atlas(pacific):
    store_reference(made_up_points(synthetic=False))
    with pytest.raises(InputError, match="mix synthetic with observed"):
        publish(define_atlas("pacific", point_sets=["made-up"]))


def test_the_commands_define_and_publish(pacific):
    call_command("atlas", "east", "--region", "-179/-170/-24/-12", "--synthetic", "--grades", "b,a")
    call_command("atlas", "east", "--region", "179/-170/-24/-12")
    assert (Atlas.objects.get(slug="east").grades, Atlas.objects.get(slug="east").east_deg) == ("AB", 190)
    call_command("publish", "east", "--json", stdout=(out := io.StringIO()))
    assert json.loads(out.getvalue())["stations_mapped"] == 4


def test_a_likely_slip_in_a_rule_gets_a_note(capsys):
    store_reference(made_up_points())
    call_command("atlas", "fiji", "--region", "170/-170/-24/-12", "--methods", "coda", "--points", "made-up")
    assert not capsys.readouterr().err
    call_command("atlas", "slip", "--region", "154/112/-44/-10", "--methods", "default")
    notes = capsys.readouterr().err
    assert "318° eastwards" in notes and "no result has the method default" in notes
    call_command("atlas", "slip", "--points", "made-up,madeup", "--reference", "made-up")
    assert capsys.readouterr().err.splitlines() == [
        "Note: load the points madeup before you publish (there are: made-up).",
        "Note: load the grid made-up before you publish (there are: none yet).",
    ]


def test_a_release_that_was_published_into_another_folder_says_so(release, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "another user's"
    with pytest.raises(FileNotFoundError, match=r"same MOHOSCOPE_HOME.*another user's"):
        release.files.first().file.open()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("publish nowhere", "no atlas 'nowhere'"),
        ("atlas new", "NAME --region W/E/S/N"),
        ("atlas new --name New", "needs a region"),
        ("atlas New! --region 0/9/0/9", "small letters"),
        ("atlas new --region 0/9/9/0", "south must be less"),
        ("atlas new --region 0/90/0/80 --spacing 0.01", "nodes"),
        ("atlas new --region 0/9/0/9 --tension nan", "Tension"),
        ("atlas new --region 0/9/0/9 --grades E", "Grades"),
    ],
)
def test_bad_input_is_explained_and_saves_nothing(command, message):
    with pytest.raises(CommandError, match=message):
        call_command(*command.split())
    assert not Atlas.objects.exists()


def test_a_job_publishes(pacific):
    job = enqueue("publish", "Publishing", {"atlas": "pacific"})
    run_job(job.pk)
    job.refresh_from_db()
    assert (job.state, job.output) == ("done", {"release": "pacific-v1"})
