"""One rule says which result speaks for a station, wherever the station shows."""

from dataclasses import replace

import pytest

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.results import save_result
from portal.models import Result
from processing.sphere import Region
from tests.portal.factories import made_up_result, stored_result

pytestmark = pytest.mark.django_db


def daylight(*arguments, **options):
    result = made_up_result(*arguments, method="daylight", recipe="daylight", **options)
    return save_result(replace(result, inversion=None))[0]


def speakers(client, release=""):
    """The id of SY.S001's result, as each place tells it."""
    table = client.get("/_map/stations", {"synthetic": "true", "release": release}).json()
    listed = client.get("/api/v1/stations/", {"release": release} if release else {}).json()["features"]
    found = {table["rows"][0][table["columns"].index("result")], listed[0]["properties"]["result"]}
    found.add(client.get("/api/v1/stations/SY.S001/").json()["properties"]["result"])
    return found | {client.get("/stations/SY.S001/").context["result"].pk}


def test_an_inversion_speaks_before_an_image_of_better_grade(client):
    inversion, image = stored_result(grade="C"), daylight(grade="A")
    release, _ = publish(define_atlas("here", Region(130, 140, -30, -20), synthetic=True))
    assert speakers(client) == speakers(client, release.key) == {inversion.pk}
    assert client.get(f"/api/v1/results/{inversion.pk}/samples/").status_code == 200
    assert list(Result.objects.speaking(method="daylight")) == [image]


def test_narrowing_by_grade_does_not_bring_back_a_replaced_run():
    stored_result(grade="A")
    rerun = stored_result(grade="C", seed=1)
    assert list(Result.objects.speaking()) == [rerun] and not Result.objects.speaking(grade="A").exists()


@pytest.mark.slow
@pytest.mark.parametrize("review", ["pending", "rejected"])
@pytest.mark.parametrize("person", ["owner", "curator"])
def test_private_work_never_speaks_over_public_work(client, people, person, review):
    public = stored_result(grade="C")
    Result.objects.filter(pk=stored_result(grade="A", owner=people["owner"], seed=1).pk).update(review=review)
    client.force_login(people[person])
    assert speakers(client) == {public.pk}


def test_a_rejected_result_speaks_for_nobody(client, people):
    own = stored_result(owner=people["owner"])
    client.force_login(people["curator"])
    assert list(Result.objects.speaking(people["curator"])) == [own] and not Result.objects.speaking().exists()
    Result.objects.update(review="rejected")
    assert client.get("/api/v1/stations/").json()["count"] == 0
    assert client.get(f"/api/v1/stations/{own.station.key}/").status_code == 404


def test_a_station_is_found_in_small_letters(client):
    stored_result()
    assert client.get("/stations/sy.s001/").url == "/stations/SY.S001/"
    assert client.get("/api/v1/stations/sy.s001/").json()["id"] == "SY.S001"
