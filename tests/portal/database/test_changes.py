"""What is kept between requests is never older than the data, and never another visitor's."""

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from portal.database.changes import Kept, stamp
from portal.models import Atlas, Job, Result, Token
from tests.portal.factories import stored_result

pytestmark = pytest.mark.django_db(transaction=True)


def test_every_kind_of_write_moves_the_stamp_but_those_of_jobs():
    box = dict.fromkeys(("west_deg", "east_deg", "south_deg", "north_deg"), 0)
    writes = [
        lambda: Atlas.objects.create(slug="a", **box),
        lambda: Atlas.objects.bulk_create([Atlas(slug=slug, **box) for slug in "bc"]),
        lambda: Atlas.objects.update(name='"portal_job"'),
        transaction.atomic()(lambda: Atlas.objects.filter(slug="a").delete()),
    ]
    stamps = [stamp(), *((write(), stamp())[1] for write in writes)]
    assert len(set(stamps)) == 5 and not (connection.vendor == "sqlite" and connection.connection.in_transaction)
    Job.objects.create(label="portal_result")
    Job.objects.update(progress=0.5)
    with transaction.atomic():
        Atlas.objects.all().delete()
        assert stamp() is None
        transaction.set_rollback(True)
    assert stamp() == stamps[-1] and Atlas.objects.count() == 2


def test_a_value_made_during_a_change_is_not_kept_and_the_room_holds(pacific):
    kept = Kept(2)
    assert kept.get("a", lambda: Atlas.objects.update(name="New")) == 1
    assert [kept.get(key, lambda n=n: n) for n, key in enumerate("aabca")] == [0, 0, 2, 3, 4]


def test_a_strangers_page_is_made_once_until_the_data_changes(client, people):
    result = stored_result("KEPT", -18, 179)
    addresses = f"/stations/{result.station.key}/", "/api/v1/stations/", "/api/v1/results/"
    first = [client.get(address) for address in addresses]
    with CaptureQueriesContext(connection) as queries:
        assert [client.get(address).content for address in addresses] == [reply.content for reply in first]
    assert len(queries) == len(addresses) and client.get(addresses[1])["Access-Control-Allow-Origin"] == "*"
    assert client.get(addresses[0], headers={"If-None-Match": first[0]["ETag"]}).status_code == 304
    assert "http://localhost/" in client.get(addresses[1], headers={"Host": "localhost"}).text
    Result.objects.update(review="pending", owner=people["owner"])
    signed = {"Authorization": f"Bearer {Token.objects.issue(people['owner'], 'test')}"}
    for _ in range(2):
        assert "KEPT" in client.get(addresses[1], headers=signed).text
        assert not any("SY.KEPT" in client.get(address).text for address in addresses)
        client.force_login(people["owner"])
        assert all("KEPT" in client.get(address).text for address in addresses[:2])
        client.logout()


def test_a_results_plots_outlast_a_change_to_other_data(client, pacific):
    first = client.get("/stations/SY.P0/").text
    Atlas.objects.update(name="Renamed")
    with CaptureQueriesContext(connection) as queries:
        again = client.get("/stations/SY.P0/").text
    assert first.partition('id="plots"')[2] == again.partition('id="plots"')[2] != ""
    assert len(queries) > 1 and not any("portal_density" in query["sql"] for query in queries)
