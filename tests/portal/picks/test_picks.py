"""Every pick here is made by the test, and is sent as automatic."""

import math
from itertools import product
from urllib.parse import urlencode

import pytest
from django.core.management import CommandError, call_command

from portal.atlases.define import define_atlas
from portal.atlases.gridding import estimates
from portal.atlases.publish import publish
from portal.atlases.selection import select
from portal.ingest.references import store_reference
from portal.ingest.results import save_result
from portal.jobs.attempts import run_job
from portal.models import Job, Pick, ReferencePoint, ReferenceSet
from portal.models.places import place
from processing.sphere import Region
from tests.portal.factories import made_up_points, stored_result
from tests.portal.methods import ARRAY, array_results
from tests.portal.values import ODD

pytestmark = pytest.mark.django_db
STRIP = "/picks/atlases/array/"


@pytest.fixture
def atlas():
    """Its first release is flat at 30 km, from three made-up stations around the array."""
    for code, latitude, longitude in (("W", -31.5, 138.5), ("N", -29.5, 142), ("S", -33.5, 143)):
        stored_result(code, latitude, longitude, moho_km=30, sd_km=0.5)
    atlas = define_atlas("array", Region(137, 145, -35, -28), synthetic=True)
    publish(atlas)
    return atlas


@pytest.fixture
def one_stack():
    """The stations nearest to 141°E 31°S, which are enough for a stack there."""

    def apart(result):
        return math.hypot(result.station.longitude_deg - 141, result.station.latitude_deg + 31)

    for result in sorted(array_results(), key=apart)[:8]:
        save_result(result)


@pytest.fixture
def act(client, people):
    def send(who, address, **values):
        client.force_login(people[who]) if people[who] else client.logout()
        return client.post(address, values) if values else client.get(address)

    return send


def pick(act, moho_km, node="141,-31", strip="latitude=-31", who="owner", **more):
    values = {"node": node, "moho_km": moho_km, "quality": "clear", "automatic": "on"} | more
    return act(who, f"{STRIP}?{strip}", **values)


def decide(act, review="accepted", picks=None, who="curator"):
    ids = picks or list(Pick.objects.filter(review="pending").values_list("pk", flat=True))
    return act(who, "/picks/review/", picks=ids, review=review, reason="<b>A test</b>")


def picked(atlas):
    return [(each.moho_km, each.weight) for each in estimates(select(atlas)) if each.weight != 1]


@pytest.mark.slow
def test_from_a_synthetic_array_to_a_difference_map(atlas, act):
    for result in array_results():
        save_result(result)
    stacks = [each for each in act("stranger", "/api/v1/atlases/array/stacks/").json()["stacks"] if each["automatic"]]
    assert len(stacks) >= 3
    for each in stacks:
        node, strip = f"{each['longitude']:g},{each['latitude']:g}", f"latitude={each['latitude']:g}"
        # Not said to be automatic, but it is the suggestion unchanged.
        assert pick(act, round(3 * each["automatic"]["twoway_s"], 1), node, strip, automatic="").status_code == 302
    assert all(each.automatic for each in Pick.objects.all())
    assert not picked(atlas) and act("other", "/api/v1/picks/").json()["count"] == 0
    assert "Accept the ticked" in act("curator", "/picks/review/").text
    decide(act)
    assert [weight for _, weight in picked(atlas)] == [0.4] * len(stacks)
    run_job(str(Job.objects.get().pk))
    draft = atlas.releases.get(number=None)
    assert draft.points_mapped == len(stacks) and "entered by owner" in " ".join(draft.credits)
    for each in stacks:
        true_km = ARRAY.moho_km(each["latitude"], each["longitude"])
        assert draft.grid.sample("moho", each["longitude"], each["latitude"]) == pytest.approx(true_km, rel=0.12)
    page = act("stranger", f"{STRIP}difference/")
    assert page.context["prior"].address == "array-v1" and "Synthetic data" in page.text
    cells = [value for row in page.context["panels"][1]["marks"][0]["cells"] for value in row if value is not None]
    assert min(cells) < -3
    assert act("stranger", STRIP).context["plot"]["nodes"][0]["prior_km"] == pytest.approx(30, abs=0.5)


@pytest.mark.slow
def test_a_stack_gives_one_depth_and_history_keeps_every_pick(atlas, one_stack, act):
    pick(act, 50)
    pick(act, 40, comment="<script>")
    pick(act, 42, strip="longitude=141")
    decide(act)
    assert picked(atlas) == [(41, 0.4)]
    frozen = publish(atlas)[0].point_sets.get()
    pick(act, 20, who="other", quality="weak")
    assert picked(atlas) == [(41, 0.4)]
    decide(act, "rejected")
    decide(act, "rejected", [Pick.objects.get(moho_km=42).pk])
    assert picked(atlas) == [(40, 0.4)] and frozen.points.get().moho_km == 41
    assert not picked(define_atlas("coda-only", atlas.region, synthetic=True, methods=["coda"]))
    assert not picked(define_atlas("observed", atlas.region))
    pick(act, "", quality="none")
    decide(act)
    assert not picked(atlas)

    page = act("owner", f"{STRIP}?latitude=-31")
    assert [each.moho_km for each in page.context["page"]] == [None, 42, 40, 50]
    assert "&lt;script&gt;" in page.text and "Rejected by curator" in page.text and "<b>A test" not in page.text
    assert [each["review"] for each in Pick.objects.get(moho_km=42).decisions] == ["accepted", "rejected"]
    assert [each.moho_km for each in act("stranger", f"{STRIP}?latitude=-31").context["page"]] == [None, 40, 50]


@pytest.mark.slow
def test_who_may_do_what_and_what_is_refused(atlas, one_stack, act):
    assert "sign-in" in pick(act, 40, who="stranger").url
    for bad in ({"moho_km": "nan"}, {"moho_km": 5}, {"moho_km": ""}, {"node": "10,10"}, {"quality": "fine"}):
        assert pick(act, **{"moho_km": 40} | bad).status_code == 400
    for name, odd in product(("node", "moho_km", "quality", "comment"), ODD[1:]):
        if (reply := pick(act, **{"moho_km": 40, name: odd})).status_code == 302:
            assert Pick.objects.get().comment == odd and Pick.objects.all().delete()
        else:
            assert list(reply.context["form"].errors) == [name]
    assert {act("owner", f"{STRIP}?{urlencode({'node': odd, 'page': odd})}").status_code for odd in ODD[1:4]} == {200}
    assert not Pick.objects.exists()
    pick(act, 40)
    assert decide(act, who="owner").status_code == 403
    for values in ({"review": "rejected", "picks": Pick.objects.get().pk}, {"review": "accepted", "picks": "x"}):
        assert act("curator", "/picks/review/", next="//elsewhere", **values).url == "/picks/review/"
    assert Pick.objects.get().review == "pending"
    assert act("stranger", f"{STRIP}?latitude=5").status_code == 404
    define_atlas("observed", atlas.region)
    assert "has no stack yet" in act("stranger", "/picks/atlases/observed/").text
    assert "No reviewed pick" in act("stranger", f"{STRIP}difference/").text


@pytest.mark.slow
def test_an_operators_table_is_never_taken_for_picks(atlas, one_stack, act):
    loaded = [store_reference(made_up_points(30 + n, f"synthetic-noise-picks{'-2019' * n}"))[0] for n in range(2)]
    ReferencePoint.objects.update(**place(-31, 141))
    assert not select(atlas).points
    pick(act, 40)
    decide(act)
    (own,) = select(atlas).point_sets
    assert own not in loaded
    edited, _ = store_reference(made_up_points(35, "synthetic-noise-picks"))
    assert edited.slug == "synthetic-noise-picks" and select(atlas).point_sets == (own,)
    with pytest.raises(CommandError, match="reject or accept those"):
        call_command("retract", own.target, "--reason", "Wrong")

    release = publish(atlas)[0]
    assert "Nothing was done" in act("curator", decide(act, picks=[Pick.objects.get().pk]).url).text
    decide(act, "rejected", [Pick.objects.get().pk])
    assert set(ReferenceSet.objects.accepted()) == {edited, loaded[1]}
    assert [(each.kind, each.reason) for each in release.notices] == [("retract", "<b>A test</b>")]


@pytest.mark.slow
def test_only_a_release_that_mapped_a_pick_hears_of_its_rejection_and_of_its_return(atlas, one_stack, act):
    releases = []
    for moho_km in (50, 40):
        pick(act, moho_km)
        decide(act)
        releases.append(publish(atlas)[0])
    superseded = [Pick.objects.get(moho_km=50).pk]
    decide(act, "rejected", superseded)
    assert [[each.kind for each in release.notices] for release in releases] == [["retract"], []]
    decide(act, "accepted", superseded)
    assert [[each.kind for each in release.notices] for release in releases] == [["retract", "reinstate"], []]


@pytest.mark.slow
def test_picks_are_announced_once_and_their_review_is_told(
    atlas, one_stack, act, people, mailbox, django_capture_on_commit_callbacks
):
    for role in ("owner", "curator"):
        type(people[role]).objects.filter(username=role).update(email=f"{role}@example.org")
    with django_capture_on_commit_callbacks(execute=True):
        pick(act, 40)
        pick(act, 41)
        decide(act, "rejected")
    letters = mailbox.take()
    assert "owner has begun" in letters["curator@example.org"] and "rejected your picks" in letters["owner@example.org"]
