import queue as queues
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone
from kombu import Connection
from kombu.exceptions import OperationalError

from portal.jobs import attempts, queue, tasks
from portal.jobs.attempts import ClaimLostError, claim, run_job
from portal.jobs.queue import cancel, enqueue, hand_back, retry, sweep
from portal.jobs.tasks import Transport
from portal.models import Job, Result
from portal.surveys.inversions import keep
from processing.errors import InputError
from tests.portal.factories import made_up_result

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def sent(monkeypatch):
    """The ids that reached the broker."""
    ids = []
    monkeypatch.setattr(tasks.run, "apply_async", lambda arguments, **_: ids.extend(arguments))
    return ids


@pytest.fixture
def job_doing(monkeypatch):
    def make(handler, **columns):
        monkeypatch.setattr(attempts, "import_string", lambda _: handler)
        return enqueue("invert", "A test", {}, **columns)

    return make


def now(job):
    return Job.objects.get(pk=job.pk)


def fall_silent():
    Job.objects.update(heartbeat=timezone.now() - timedelta(hours=1))


def test_of_many_deliveries_at_once_one_runs(job_doing):
    runs, start = [], threading.Barrier(6)
    job = job_doing(lambda attempt: runs.append(attempt) or {})

    def worker(_):
        start.wait()
        run_job(job.pk)
        connection.close()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(worker, range(6)))
    assert len(runs) == 1 and (now(job).state, now(job).attempts) == ("done", 1)


def test_one_key_is_one_job_and_one_message(sent):
    assert enqueue("invert", "A", {}, key="k") == enqueue("invert", "A", {}, key="k")
    assert len(sent) == 1


def test_a_silent_worker_loses_its_job_and_can_save_nothing(sent):
    job = enqueue("invert", "A", {})
    presumed_dead = claim(job.pk)
    sweep(idle=False)
    assert now(job).state == "running"
    fall_silent()
    sweep(idle=False)
    assert len(sent) == 2
    successor = claim(job.pk)
    with pytest.raises(ClaimLostError), presumed_dead.saving():
        pass
    keep(successor, made_up_result())
    assert Result.objects.count() == 1


def test_a_worker_that_dies_just_after_saving_leaves_one_result_even_if_the_next_differs():
    job = enqueue("invert", "A", {})
    first = keep(claim(job.pk), made_up_result(moho_km=38.0))
    fall_silent()
    sweep(idle=False)
    assert keep(claim(job.pk), made_up_result(moho_km=38.1)) == first and Result.objects.count() == 1


def test_a_job_that_kills_every_worker_fails_and_can_be_retried():
    job = enqueue("invert", "A", {})
    while claim(job.pk):
        fall_silent()
        sweep(idle=False)
    assert (now(job).state, now(job).attempts) == ("failed", queue.MAX_ATTEMPTS)
    assert retry(job) and claim(job.pk)


def test_the_heartbeat_goes_on_while_a_job_computes(job_doing, settings):
    settings.JOB_HEARTBEAT_S = 0.01

    def until_a_beat(attempt):
        for _ in range(2000):
            if now(attempt.job).heartbeat > attempt.job.heartbeat:
                return {"beat": True}
            time.sleep(0.01)
        return {}

    run_job((job := job_doing(until_a_beat)).pk)
    assert now(job).output == {"beat": True}


def test_bad_input_fails_at_once_but_a_fault_is_tried_again_without_showing_its_text(job_doing):
    def raising(error):
        def handler(_):
            raise error

        return handler

    run_job((bad := job_doing(raising(InputError("No usable record.")))).pk)
    run_job((faulty := job_doing(raising(OSError("/srv/private")))).pk)
    assert (now(bad).state, now(bad).message) == ("failed", "No usable record.")
    assert now(faulty).state == "queued" and "private" not in now(faulty).message


def test_a_job_cancelled_while_it_runs_saves_nothing(job_doing):
    job = job_doing(lambda attempt: cancel(attempt.job) and keep(attempt, made_up_result()))
    run_job(job.pk)
    assert now(job).state == "cancelled" and not Result.objects.exists()


def test_a_worker_stopped_on_purpose_costs_no_attempt():
    job = enqueue("invert", "A", {})
    hand_back(claim(job.pk).job.worker)
    assert (now(job).state, now(job).attempts) == ("queued", 0)


def test_a_job_outlives_a_broker_that_is_down_or_forgets(sent, monkeypatch, caplog):
    def down(*_, **__):
        raise OperationalError("Connection refused")

    with monkeypatch.context() as patch:
        patch.setattr(tasks.run, "apply_async", down)
        job = enqueue("invert", "A", {})
    assert "Connection refused. Check Redis and REDIS_URL." in caplog.text
    sweep(idle=False)
    Job.objects.update(delivered=timezone.now() - timedelta(hours=1))
    sweep(idle=False)
    assert sent == [str(job.pk)]
    sweep(idle=True)
    assert sent == [str(job.pk)] * 2


def test_a_waiting_job_follows_its_batch_however_that_ends():
    first = enqueue("invert", "A", {}, batch="b")
    last = enqueue("publish", "B", {}, batch="b", waits=True)
    enqueue("invert", "Asked for later", {}, batch="b")
    assert claim(last.pk) is None
    cancel(first)
    assert claim(last.pk)


def test_the_file_broker_keeps_order(tmp_path):
    with Connection(transport=Transport, transport_options={"folder": str(tmp_path)}) as broker:
        line = broker.SimpleQueue("line")
        for number in range(30):
            line.put(number)
        assert [line.get_nowait().payload for _ in range(30)] == list(range(30))
        with pytest.raises(queues.Empty):
            line.get_nowait()
