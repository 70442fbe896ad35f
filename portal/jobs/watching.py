"""Jobs as the command line shows them."""

import time
from collections.abc import Iterator
from typing import Any

from django.db import Error, connection
from django.db.models import QuerySet

from portal.models import Job

ENDED = (Job.State.DONE, Job.State.FAILED, Job.State.CANCELLED)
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
    return f"{str(job.pk)[:8]}  {job.state:<9}  {printable}"


def job_json(job: Job) -> dict[str, Any]:
    names = "kind", "label", "state", "progress", "message", "attempts", "worker", "output"
    return {"id": str(job.pk), **{name: getattr(job, name) for name in names}}
