"""Jobs for their owners and for curators: their page, and the cancelling and retrying that it shares with the API."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db.models import Case, Q, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe
from rest_framework.exceptions import PermissionDenied

from portal.accounts.access import form_action, signed_in
from portal.accounts.throttle import Rate, spend
from portal.jobs import queue
from portal.models import Job
from portal.models.visibility import is_curator, seen_by
from portal.web.errors import ConflictError
from portal.web.forms import go_back, page_of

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


@require_safe
@signed_in
def jobs(request: HttpRequest) -> HttpResponse:
    """Those that the user can act on."""
    rows = Job.objects.filter(seen_by(request.user, Q(pk__in=[]))).select_related("owner")
    busy, state = rows.unfinished().exists(), request.GET.get("state", "")
    if state in Job.State.values:
        rows = rows.filter(state=state)
    running_first = Case(When(state=Job.State.RUNNING, then=0), default=1)
    page = page_of(request, rows.order_by(running_first, "-created", "id"))
    return render(request, "uploads/jobs.html", {"page": page, "busy": busy, "state": state, "states": Job.State})


@form_action
@signed_in
def control_job(request: HttpRequest, pk: Any, action: Any) -> HttpResponse:
    try:
        action(get_object_or_404(Job.objects.visible_to(request.user), pk=pk), request.user)
    except ConflictError as error:
        messages.warning(request, error.detail)
    return go_back(request, "uploads:jobs")
