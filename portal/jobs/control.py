"""Cancelling and retrying a job, for its owner and for curators."""

from datetime import timedelta
from typing import Any

from rest_framework.exceptions import PermissionDenied

from portal.accounts.throttle import Rate, spend
from portal.jobs import queue
from portal.models import Job
from portal.models.visibility import is_curator
from portal.web.errors import ConflictError

REPEATS = Rate("requests for work to be done again", 300, timedelta(hours=1))


def cancel(job: Job, user: Any) -> None:
    _require_control(job, user)
    if not queue.cancel(job):
        raise ConflictError("This job has ended, so there is nothing to cancel.")


def retry(job: Job, user: Any) -> None:
    _require_control(job, user)
    spend(REPEATS, user.pk)
    if not queue.retry(job):
        raise ConflictError("Only a job that failed or was cancelled can be retried.")


def _require_control(job: Job, user: Any) -> None:
    if not is_curator(user) and job.owner != user:
        raise PermissionDenied("Only a job's owner and curators may cancel or retry it.")
