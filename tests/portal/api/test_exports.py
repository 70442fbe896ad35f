import hashlib
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

import numpy as np
import pytest
from django.db import connection
from django.test import Client

from portal.api import exports
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from processing.mapping.formats.export import grid_bytes, grid_pieces
from processing.mapping.formats.store import pack_grid, unpack_grid
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.references.sets import GridSet
from processing.sphere import Region

URL = "/api/v1/releases/pacific-v1/"


@pytest.fixture(autouse=True)
def made(settings, tmp_path, monkeypatch):
    """The formats of the files that were made."""
    settings.MOHOSCOPE_HOME, formats = tmp_path, []
    monkeypatch.setattr(exports, "grid_pieces", lambda grid, name: formats.append(name) or grid_pieces(grid, name))
    return formats


@pytest.mark.slow
def test_an_export_is_made_once_for_any_number_of_heads_ranges_and_checks(client, release, made):
    address = f"{URL}grid/?format=geotiff&layers=vp"
    head, whole = client.head(address), client.get(address)
    content = whole.getvalue()
    assert content == grid_bytes(release.grid.only("vp"), "geotiff") and int(head["Content-Length"]) == len(content)
    assert head["ETag"] == whole["ETag"] == f'"{hashlib.sha256(content).hexdigest()}"'
    assert client.get(address, headers={"If-None-Match": whole["ETag"]}).status_code == 304
    assert client.get(address.replace("-v1", "-latest"), headers={"Range": "bytes=5-9"}).content == content[5:10]
    assert made == ["geotiff"]
    others = "&depth=5", "&depth=5.0000001", "&region=179/-178/-19/-17", ",vs"
    assert all(client.get(address + more).getvalue() != content for more in others) and len(made) == 5


@pytest.mark.slow
def test_a_large_file_from_a_process_of_its_own_is_the_same(client, release, monkeypatch, made):
    monkeypatch.setattr(exports, "_LARGE_NUMBERS", 0)
    content = client.get(f"{URL}grid/?format=geotiff&layers=vp&region=179/-178/-19/-17").getvalue()
    assert content == grid_bytes(release.grid.only("vp").cut(Region(179, -178, -19, -17)), "geotiff") and not made


def test_a_long_range_is_streamed(client, release, monkeypatch):
    monkeypatch.setattr("portal.api.downloads._BLOCK_BYTES", 100)
    part = client.get(address := f"{URL}grid/?format=xyz", headers={"Range": "bytes=7-1234"})
    assert part.streaming and part.getvalue() == client.get(address).getvalue()[7:1235]


def test_the_cache_keeps_to_its_room_and_keeps_nothing_private(client, release, settings, people, tmp_path):
    private, _ = store_reference(GridSet("mine", release.grid.only("moho")), Origin(people["owner"]))
    client.force_login(people["owner"])
    reply = client.get(f"/api/v1/references/{private.slug}/grid/")
    assert reply.getvalue() and "private" in reply["Cache-Control"] and not any((tmp_path / "exports").iterdir())
    settings.EXPORT_CACHE_MB = 1.5e-6 * len(client.get(f"{URL}grid/?format=xyz&layers=vp").getvalue())
    assert client.get(f"{URL}grid/?format=xyz&layers=vs").getvalue()
    assert len([*(tmp_path / "exports").iterdir()]) == 1


def test_a_file_past_the_stated_size_is_refused_with_the_released_one(client, release, settings, made):
    settings.EXPORT_NUMBERS = 2 * release.grid.layers["vp"].size
    refusal = client.get(f"{URL}grid/?format=geocsv&layers=vp")
    assert refusal.status_code == 400 and f"{settings.EXPORT_NUMBERS:,}" in refusal.json()["detail"] and not made
    assert (
        refusal.json()["released_file"].endswith("velocity.nc")
        and client.get(refusal.json()["released_file"]).getvalue()
    )
    for smaller in ("format=geotiff", "format=geocsv&depth=20", "format=geocsv&region=179/-178/-19/-17"):
        assert client.get(f"{URL}grid/?layers=vp&{smaller}").status_code == 200


def test_only_a_numbered_release_by_its_own_name_may_be_cached(client, release):
    questions = "point/?lat=-18&lon=180", "profile/?lat=-18&lon=180", "grid/", "compare/?with=pacific-v1"
    for question in questions:
        assert "public, max-age" in client.get(URL + question)["Cache-Control"]
        assert "public" not in client.get(URL.replace("-v1", "-latest") + question).get("Cache-Control", "")
    for question in ("compare/?with=pacific-latest", "grid/?with=pacific-latest", "point/?lat=99", ""):
        assert "public" not in client.get(URL + question).get("Cache-Control", "")


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_of_twelve_costly_exports_one_runs_at_a_time_and_threads_stay_free(release, monkeypatch):
    go_on, running, most = threading.Event(), [], []

    def slowly(grid, name):
        running.append(name)
        most.append(len(running))
        go_on.wait(60)
        return [running.pop().encode()]

    def ask(depth_km):
        try:
            reply = Client().get(f"{URL}grid/?layers=vp&depth={depth_km}")
            reply.close()
            return reply
        finally:
            connection.close()

    monkeypatch.setattr(exports, "_CHEAP_NUMBERS", 0)
    monkeypatch.setattr(exports, "grid_pieces", slowly)
    with ThreadPoolExecutor(12) as pool:
        ending = as_completed([pool.submit(ask, depth_km) for depth_km in range(12)], 60)
        turned_away = [next(ending).result() for _ in range(9)]
        assert Client().get("/healthz").status_code == Client().get(f"{URL}point/?lat=-18&lon=180").status_code == 200
        go_on.set()
        assert [each.result().status_code for each in ending] == [200] * 3 and max(most) == 1
    assert all(reply.status_code == 429 and reply["Retry-After"] for reply in turned_away)


@pytest.mark.slow
def test_a_grid_is_written_and_unpacked_without_being_held_twice():
    lattice, depths_km = Lattice.over(Region(0, 20, 0, 20), 0.25), np.arange(10.0)
    layers = {
        name: np.random.default_rng(0).normal(6, 1, (10, *lattice.shape)) for name in ("vp", "vs", "vp_sd", "vs_sd")
    }
    grid = Grid(lattice, layers, Provenance("made up"), depths_km)
    packed, size_bytes = pack_grid(grid), sum(each.nbytes for each in grid.layers.values())
    tracemalloc.start()
    try:
        assert sum(map(len, grid_pieces(replace(grid, layers={"vp": grid.layers["vp"]}), "geocsv"))) > size_bytes
        assert tracemalloc.get_traced_memory()[1] < size_bytes / 2
        again = unpack_grid(packed)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * size_bytes
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(again.layers["vs_sd"], grid.layers["vs_sd"])
