"""Jobs as an operator sees them: as lines, as JSON, and in sum as metrics."""

import time
from collections.abc import Iterator
from typing import Any

from django.db import Error, connection
from django.db.models import Count, Min, QuerySet
from django.utils import timezone

from portal.models import Job
from portal.storage import room_bytes

ENDED = (Job.State.DONE, Job.State.FAILED, Job.State.CANCELLED)
METRICS = {
    "queue_depth": "Jobs that are queued",
    "running_jobs": "Jobs that are running",
    "failed_jobs": "Jobs that failed and have not been retried",
    "oldest_job_age_seconds": "Since the oldest job that is queued or running was asked for",
    "free_space_bytes": "On the fullest disk that holds the portal's home, its files or its temporary files",
}
_POLL_S = 0.5


def changes(jobs: QuerySet) -> Iterator[Job]:
    """Each job as it is now, and again at each change, until all have ended. It outlasts a database restart."""
    seen: dict[Any, tuple[str, str]] = {}
    jobs = jobs.defer("parameters").order_by("created")
    while True:
        try:
            now = {row[0]: row[1:] for row in jobs.values_list("pk", "state", "message")}
            changed = [pk for pk in now if seen.get(pk) != now[pk]]
            found = [job for start in range(0, len(changed), 500) for job in jobs.filter(pk__in=changed[start:][:500])]
        except Error:
            if not seen:
                raise
            connection.close()
        else:
            for job in found:
                seen[job.pk] = job.state, job.message
                yield job
            if all(seen.get(pk, ("",))[0] in ENDED for pk in now):
                return
        time.sleep(_POLL_S * (1 + len(seen) / 300))


def job_line(job: Job) -> str:
    """Labels and messages may quote a contributor, whose text must not drive the operator's terminal."""
    text = f"{job.label}: {job.message}" if job.message else job.label
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"{str(job.pk)[:8]}  {job.state:<9}  {job.age:>7}  {printable}"


def job_json(job: Job) -> dict[str, Any]:
    names = "kind", "label", "state", "progress", "message", "attempts", "worker", "output"
    return {"id": str(job.pk), "age_s": round(job.age_s), **{name: getattr(job, name) for name in names}}


def metrics() -> dict[str, int]:
    """By the names in `METRICS`."""
    counts = dict(Job.objects.exclude(state=Job.State.DONE).values_list("state").annotate(Count("pk")).order_by())
    oldest = Job.objects.unfinished().aggregate(at=Min("created"))["at"]
    return {
        "queue_depth": counts.get(Job.State.QUEUED, 0),
        "running_jobs": counts.get(Job.State.RUNNING, 0),
        "failed_jobs": counts.get(Job.State.FAILED, 0),
        "oldest_job_age_seconds": round((timezone.now() - oldest).total_seconds()) if oldest else 0,
        "free_space_bytes": room_bytes(),
    }


def metrics_text() -> str:
    """In the form that Prometheus reads."""
    return "".join(
        f"# HELP mohoscope_{name} {METRICS[name]}\n# TYPE mohoscope_{name} gauge\nmohoscope_{name} {value}\n"
        for name, value in metrics().items()
    )
