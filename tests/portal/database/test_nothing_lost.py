"""Races, a full disk and stopped workers. `make test-production` runs each on PostGIS too."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection

from portal.atlases import publish as publishing
from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.database import backup
from portal.database.leftovers import named_files
from portal.ingest import references
from portal.ingest.references import store_reference
from portal.jobs.attempts import run_job
from portal.jobs.queue import enqueue
from portal.models import ReferenceSet, Release, StoredGrid, Upload, UploadFile
from portal.storage import scratch_folder, store_file, stored_names
from portal.uploads import checking
from processing.mapping.lattice import Region
from tests.portal.factories import made_up_points
from tests.portal.uploads.sending import (
    DEPTHS,
    accepted,
    client_of,
    form_of,
    report_on,
    result_bytes,
    send,
    work,
    zipped,
)

pytestmark = pytest.mark.django_db(transaction=True)
DAY_S = 86400


@pytest.fixture(autouse=True)
def own_folders(settings, tmp_path, monkeypatch):
    settings.MEDIA_ROOT, settings.JOB_HEARTBEAT_S = tmp_path / "files", 600
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))


@pytest.fixture
def owner(people):
    return client_of(people["owner"])


@pytest.fixture
def curator(people):
    return client_of(people["curator"])


@pytest.fixture
def atlas():
    store_reference(made_up_points())
    return define_atlas("small", Region(176, -176, -22, -14), synthetic=True, spacing_deg=1.0, point_sets=["made-up"])


def elsewhere(action):
    """In another thread, and so on another connection."""

    def act():
        try:
            return action()
        finally:
            connection.close()

    return act


def meanwhile(monkeypatch, module, name, action):
    """Let another process do all of `action`, the first time that this one comes to `name`."""
    usual = getattr(module, name)

    def interrupted(*arguments, **options):
        monkeypatch.setattr(module, name, usual)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(elsewhere(action)).result()
        return usual(*arguments, **options)

    monkeypatch.setattr(module, name, interrupted)


def stored():
    return set(stored_names(default_storage))


@pytest.mark.parametrize(("slow_draft", "quick_draft"), [(False, False), (True, True), (True, False), (False, True)])
def test_a_slow_publisher_never_drops_what_was_accepted_meanwhile(
    atlas, owner, curator, monkeypatch, slow_draft, quick_draft
):
    def overtake():
        accepted(owner, curator, "depths", {"a.csv": DEPTHS})
        publish(atlas, quick_draft)

    meanwhile(monkeypatch, publishing, "store_files", overtake)
    release, new = publish(atlas, slow_draft)
    assert release.points_mapped == 5 and new == (slow_draft != quick_draft)
    assert set(Release.objects.values_list("points_mapped", flat=True)) == {5}
    assert stored() == named_files(), "the overtaken attempt leaves no file"


def test_what_is_retracted_during_a_publish_stays_out_of_it(atlas, owner, curator, monkeypatch):
    upload, _ = accepted(owner, curator, "depths", {"a.csv": DEPTHS})
    retract = "retract", f"upload:{upload['id']}", "--reason", "Wrong"
    meanwhile(monkeypatch, publishing, "store_files", lambda: call_command(*retract))
    assert publish(atlas)[0].points_mapped == 3


def test_a_replaced_draft_takes_its_grid_and_files_with_it(atlas):
    for moho_km, draft in ((31, True), (32, True), (33, False), (34, True)):
        store_reference(made_up_points(moho_km))
        publish(atlas, draft)
        assert stored() == named_files() and StoredGrid.objects.count() == Release.objects.count()
    assert Release.objects.count() == 2


@pytest.mark.slow
@pytest.mark.parametrize("copied_before", [False, True])
def test_a_withdrawal_during_a_backup_leaves_one_that_restores(owner, tmp_path, monkeypatch, copied_before):
    report_on(owner, "depths", {"kept.csv": DEPTHS})
    upload, _ = report_on(owner, "results", {"withdrawn.nc": result_bytes()})
    if copied_before:
        call_command("backup", tmp_path / "backup")
    meanwhile(monkeypatch, backup, "_names", lambda: owner.delete(upload["url"]))
    call_command("backup", tmp_path / "backup")
    assert Upload.objects.count() == 1 and stored() == named_files()

    call_command("flush", interactive=False)
    shutil.rmtree(tmp_path / "files")
    call_command("restore", tmp_path / "backup")
    assert Upload.objects.count() == 1 + copied_before and stored() == named_files()


@contextmanager
def disk_that_fills(monkeypatch, after_bytes):
    """Writes into storage fail as they do on a full disk: part of the way through."""
    usual, room = os.fdopen, [after_bytes]

    class Filling:
        def __init__(self, *arguments):
            self.file = usual(*arguments)

        def write(self, data):
            self.file.write(data[: room[0]])
            if (left := room[0] - len(data)) < 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            room[0] = left

        def close(self):
            self.file.close()

    with monkeypatch.context() as patch:
        patch.setattr(os, "fdopen", Filling)
        yield


def test_an_upload_that_fills_the_disk_is_refused_and_gives_the_room_back(client, people, owner, monkeypatch, tmp_path):
    files = {"a.csv": DEPTHS, "b.csv": bytes(10_000)}
    client.force_login(people["owner"])
    for post in (lambda: send(owner, "depths", files), lambda: client.post("/contribute/", form_of("depths", files))):
        with disk_that_fills(monkeypatch, 5000):
            reply = post()
        assert reply.status_code == 507 and "no room" in reply.text
        assert not list(tmp_path.glob("files/uploads/*")) and not Upload.objects.exists()
    assert send(owner, "depths", files).status_code == 201


def test_a_disk_that_is_full_shows_in_the_health_check_and_takes_no_upload(client, owner, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=21_000_000))
    assert client.get("/healthz").status_code == 200
    assert [send(owner, "depths", {"a": bytes(size)}).status_code for size in (10, 10**6)] == [201, 507]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4096))
    reply = client.get("/healthz")
    assert (reply.status_code, reply.json()["status"]) == (503, "the disk is full")


def test_two_workers_store_tables_of_one_name(owner, monkeypatch):
    for moho_km in (b",35,", b",34,"):
        send(owner, "depths", {"same.csv": DEPTHS.replace(b",36,", moho_km)})
    both, free_slug = threading.Barrier(2), references._free_slug

    def chosen_together(slug):
        """Without turns, both would be here at once, and find the same slug free."""
        free = free_slug(slug)
        with suppress(threading.BrokenBarrierError):
            both.wait(0.5)
        return free

    monkeypatch.setattr(references, "_free_slug", chosen_together)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda upload: elsewhere(lambda: run_job(upload.job_id))(), list(Upload.objects.all())))
    assert set(Upload.objects.values_list("job__state", "job__attempts")) == {("done", 1)}
    assert ReferenceSet.objects.count() == 2


def test_all_that_a_check_unpacks_lies_in_a_folder_that_can_be_swept(owner, monkeypatch, tmp_path):
    seen, scan = [], checking.scan

    def watched(*arguments, **options):
        monkeypatch.setattr("processing.waveforms.finding.Finder.close", lambda _: seen.extend(tmp_path.rglob("mine*")))
        return scan(*arguments, **options)

    monkeypatch.setattr(checking, "scan", watched)
    report_on(owner, "waveforms", {"a.zip": zipped({"mine.txt": b"private"})})
    assert seen and all(path.relative_to(tmp_path / "tmp").parts[0].startswith("mohoscope-scratch-") for path in seen)
    assert not list((tmp_path / "tmp").iterdir())


HOLD_SCRATCH = """
import sys
from portal.storage import scratch_folder
with scratch_folder() as folder:
    (folder / "private.sac").write_text("A sender's file")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("sweeper", ["withdrawal", "clean"])
def test_a_killed_process_leaves_no_senders_files_and_a_living_one_keeps_its_own(owner, tmp_path, sweeper):
    upload = send(owner, "depths", {"a.csv": DEPTHS}).json()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD_SCRATCH], **pipes) as worker, scratch_folder() as in_use:
        worker.stdout.readline()
        call_command("clean", "--older-than", "0")
        worker.send_signal(signal.SIGKILL)
        worker.wait()
        assert list(tmp_path.rglob("private.sac"))
        owner.delete(upload["url"]) if sweeper == "withdrawal" else call_command("clean")
        assert not list(tmp_path.rglob("private.sac")) and in_use.exists()


def test_clean_lists_and_then_deletes_only_what_nothing_needs(atlas, owner, tmp_path, capsys):
    def put(text, name=None, age_s=2 * DAY_S):
        (tmp_path / "new").write_text(text)
        name = name or store_file(tmp_path / "new").name
        (path := Path(default_storage.path(name))).parent.mkdir(exist_ok=True)
        path.write_text(text)
        os.utime(path, (time.time() - age_s,) * 2)
        return name

    def clean(*options):
        call_command("clean", "--json", *options)
        return {(each["kind"], each["name"]) for each in map(json.loads, capsys.readouterr().out.splitlines())}

    orphan = put("Of a draft that format 1 replaced")
    with pytest.raises(CommandError, match="may be another portal's"):
        clean()
    release = publish(atlas)[0]
    send(owner, "depths", {"a.csv": DEPTHS})
    enqueue("invert", "Inverting", {"stacks": put("Named only by a job")})
    put("The operator's own", "notes.txt")
    needed = stored() - {orphan}
    part, young = put("Half", f"{UploadFile.objects.get().file.name}.0a1b2c3d.part"), put("About to be named", age_s=0)
    grid = StoredGrid.objects.store(release.grid.only("moho"))
    for name, age_s in (
        ("mohoscope-old_v1_0", 2 * DAY_S),
        ("mohoscope-in_use_0", 0),
        ("mohoscope-kernels-0", 9 * DAY_S),
    ):
        (tmp_path / "tmp" / name).mkdir()
        os.utime(tmp_path / "tmp" / name, (time.time() - age_s,) * 2)

    old = str(tmp_path / "tmp/mohoscope-old_v1_0")
    expected = {("file", orphan), ("partial", part), ("grid", grid.pk), ("scratch", old), ("file", young)}
    assert clean("--dry-run") == clean("--dry-run") == clean() == expected
    assert stored() == needed | {young} and StoredGrid.objects.get() == release.stored_grid
    assert sorted(each.name for each in tmp_path.glob("tmp/*")) == ["mohoscope-in_use_0", "mohoscope-kernels-0"]
    assert clean("--older-than", "0") == {("file", young)} and stored() == needed


def test_withdrawing_takes_a_results_file_unless_a_twin_needs_it(people, owner):
    other = client_of(people["other"])
    uploads = [send(each, "results", {"a.nc": result_bytes()}).json() for each in (owner, other)]
    work()
    for sender, upload, left in zip((owner, other), uploads, (2, 0), strict=True):
        sender.delete(upload["url"])
        assert stored() == named_files() and len(stored()) == left
