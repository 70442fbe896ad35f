"""Ask for work, stop it, and put right what dead workers and brokers left."""

import logging
from datetime import timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, Max, Min, Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone
from kombu.exceptions import OperationalError

from portal.failures import explain
from portal.models import Job

MAX_ATTEMPTS = 3
# Short jobs that someone is waiting to see. They go before all others.
URGENT = "check-upload", "preview-upload", "publish"
_REDELIVERED_AT_ONCE = 200
_log = logging.getLogger(__name__)


def enqueue(kind: str, label: str, parameters: dict[str, Any], *, key: str | None = None, **columns: Any) -> Job:
    """The row joins the caller's transaction, and the message follows its commit.

    `columns` may set `owner`, `public` and `batch`, and `waits` for a job that must follow the rest of its batch.
    """
    columns |= {"kind": kind, "label": label[:200], "parameters": parameters}
    job, new = Job.objects.get_or_create(key=key, defaults=columns) if key else (Job.objects.create(**columns), True)
    if new:
        transaction.on_commit(partial(deliver, job.pk))
    return job


def next_in_line() -> Any:
    """The id of the job to run next, or None: an urgent one if any is ready, and of the sender served longest ago."""
    for jobs in (Job.objects.ready().filter(kind__in=URGENT), Job.objects.ready()):
        while asked := dict(jobs.values_list("owner").annotate(Min("created")).order_by()):
            lately = Job.objects.filter(started__gte=min(asked.values())) if len(asked) > 1 else Job.objects.none()
            served = dict(lately.values_list("owner").annotate(Max("started")).order_by())
            turns = {owner: (owner in served, served.get(owner), asked[owner]) for owner in asked}
            theirs = jobs.filter(owner=min(turns, key=turns.__getitem__))
            if job_id := theirs.order_by("created").values_list("pk", flat=True).first():
                return job_id
    return None


def deliver(job_id: Any) -> bool:
    from portal.jobs.tasks import run

    try:
        run.apply_async([str(job_id)], retry=False)
    except (OperationalError, OSError) as error:
        _log.warning("A worker will fetch job %s later, since %s", job_id, explain(error) or error)
        return False
    Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(delivered=Now())
    return True


def deliver_waiting(batch: str) -> None:
    """The jobs that waited for the rest of a batch, if it has ended."""
    for job_id in Job.objects.ready().filter(batch=batch, waits=True).values_list("pk", flat=True):
        deliver(job_id)


def deliver_afresh() -> None:
    """Replace the broker's messages with the waiting jobs, oldest first."""
    from portal.jobs.tasks import app

    with app.connection_for_write() as broker:
        broker.default_channel.queue_purge(app.conf.task_default_queue)
    for job_id in Job.objects.filter(state=Job.State.QUEUED).order_by("created").values_list("pk", flat=True):
        deliver(job_id)


def cancel(job: Job) -> bool:
    """A running job saves nothing more, and its worker drops it within two heartbeats."""
    unfinished = Job.objects.filter(pk=job.pk).unfinished()
    return bool(unfinished.update(state=Job.State.CANCELLED, claim=None, finished=timezone.now()))


def retry(job: Job) -> bool:
    stopped = Job.objects.filter(pk=job.pk, state__in=(Job.State.FAILED, Job.State.CANCELLED))
    return bool(_requeue(stopped, attempts=0, message="", finished=None))


def hand_back(worker: str) -> None:
    """Queue again what a worker had when it was stopped on purpose. That attempt does not count."""
    _requeue(Job.objects.filter(state=Job.State.RUNNING, worker=worker), attempts=F("attempts") - 1)


def give_up_or_requeue(running: QuerySet, message: str) -> None:
    spent = running.filter(attempts__gte=MAX_ATTEMPTS)
    spent.update(state=Job.State.FAILED, claim=None, message=message, finished=timezone.now())
    _requeue(running, message=message)


def sweep(*, idle: bool) -> None:
    """Take jobs from workers that fell silent, and send again the messages that may be lost.

    A job that waits while a worker is `idle` has lost its message; one that waits behind others has not.
    """
    now = Now()
    silent = Job.objects.filter(state=Job.State.RUNNING, heartbeat__lt=now - timedelta(seconds=settings.JOB_SILENCE_S))
    if silent.exists():
        give_up_or_requeue(silent, "Its worker stopped answering, perhaps for lack of memory.")
    lost = Q(delivered=None)
    if idle:
        lost |= Q(delivered__lt=now - timedelta(seconds=settings.JOB_HEARTBEAT_S))
    waiting = Job.objects.ready().filter(lost).order_by("created")
    for job_id in waiting.values_list("pk", flat=True)[:_REDELIVERED_AT_ONCE]:
        if not deliver(job_id):
            break


def _requeue(jobs: QuerySet, **columns: Any) -> int:
    job_ids = list(jobs.values_list("pk", flat=True))
    count = jobs.update(state=Job.State.QUEUED, claim=None, delivered=None, progress=0, **columns)
    for job_id in job_ids:
        transaction.on_commit(partial(deliver, job_id))
    return count
