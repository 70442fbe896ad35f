import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from portal.models import Job, Station
from portal.models.places import place
from tests.portal.factories import stored_result

pytestmark = pytest.mark.django_db(transaction=True)
PATIENCE_S = 120


def test_readers_see_the_old_rows_during_a_long_write_and_a_second_writer_waits_its_turn(client):
    stored_result("OLD", draws=30)
    written, asked, read = threading.Event(), threading.Event(), threading.Event()

    def write_much():
        with transaction.atomic():
            Station.objects.update(code="NEW")
            # Past SQLite's page cache, where without WAL it would lock readers out.
            Job.objects.create(kind="test", message="x" * 5_000_000)
            written.set()
            assert read.wait(PATIENCE_S)
        connection.close()

    def read_then_write():
        """Under SQLite's usual transactions this fails at once, with "database is locked"."""
        asked.set()
        with transaction.atomic():
            Station.objects.create(key=f"after {Station.objects.count()}", **place(0, 0))
        connection.close()

    with ThreadPoolExecutor(2) as pool:
        try:
            first = pool.submit(write_much)
            assert written.wait(PATIENCE_S)
            second = pool.submit(read_then_write)
            assert asked.wait(PATIENCE_S)
            assert client.get("/api/v1/stations/SY.OLD/").json()["properties"]["code"] == "OLD"
            assert client.get("/stations/SY.OLD/").status_code == client.get("/healthz").status_code == 200
        finally:
            read.set()
        first.result(), second.result()
    assert Station.objects.filter(code="NEW").count() == 1 and Station.objects.count() == 2
