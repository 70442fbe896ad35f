import json
from argparse import ArgumentParser
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand

_ACTIONS = ("list", "watch", "cancel", "retry", "metrics")
_STATES = ("queued", "running", "done", "failed", "cancelled")


class Command(ProductCommand):
    help = "List, watch, cancel or retry the portal's background jobs, or print their metrics."
    example = "mohoscope jobs retry --state failed"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("action", nargs="?", default="list", choices=_ACTIONS, help="default: list")
        add("ids", nargs="*", metavar="ID", help="a job's id, or its start as the list shows it")
        add("--state", action="append", choices=_STATES, help="all jobs in this state; repeatable")
        add("--json", action="store_true", help="print one JSON object a line")

    def handle(self, action: str, ids: list[str], state: list[str] | None, **options: Any) -> None:
        from portal.database.schema import ensure_schema
        from portal.jobs.watching import changes, metrics, metrics_text
        from portal.models import Job

        ensure_schema()
        self.as_json = options["json"]
        if action == "metrics":
            self.stdout.write(json.dumps(metrics()) if self.as_json else metrics_text())
            return
        jobs = Job.objects.order_by("created")
        if ids:
            jobs = jobs.filter(pk__in=[_job_id(start) for start in ids])
        elif not state and action in ("cancel", "retry"):
            raise InputError(f"Name the jobs to {action}, by their ids or with --state. `mohoscope jobs` lists them.")
        if state:
            jobs = jobs.filter(state__in=state)
        if action == "list":
            self._show(jobs.iterator(), "There is no such job.")
        elif action == "watch":
            # What was chosen by its state is followed when it leaves that state.
            chosen = jobs if ids or state else jobs.unfinished()
            jobs = Job.objects.filter(pk__in=list(chosen.values_list("pk", flat=True)))
            self._show(changes(jobs), "No job is waiting or running.")
            if unhappy := jobs.exclude(state=Job.State.DONE).count():
                raise InputError(f"{unhappy} of {jobs.count()} failed or were cancelled.")
        else:
            self._change(action, list(jobs))

    def _change(self, action: str, jobs: list[Any]) -> None:
        from portal.jobs import queue

        changed = [job for job in jobs if getattr(queue, action)(job)]
        if not changed:
            states = "queued or running" if action == "cancel" else "failed or cancelled"
            raise InputError(f"There is nothing to {action}: none of these jobs is {states}.")
        for job in changed:
            job.refresh_from_db()
        self._show(changed)

    def _show(self, jobs: Any, when_none: str = "") -> None:
        from portal.jobs.watching import job_json, job_line

        job = None
        for job in jobs:
            self.stdout.write(json.dumps(job_json(job)) if self.as_json else job_line(job))
            self.stdout.flush()
        if job is None:
            self.stderr.write(when_none, str)


def _job_id(start: str) -> Any:
    from portal.models import Job

    found = list(Job.objects.filter(pk__startswith=start.lower()).values_list("pk", flat=True)[:2]) if start else []
    if len(found) != 1:
        fault = "Several jobs' ids start" if found else "No job's id starts"
        raise InputError(f"{fault} with {start!r}. `mohoscope jobs --json` lists them in full.")
    return found[0]
