"""The curator's queue and decisions."""

from typing import Any

from django.contrib import messages
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_safe

from portal.accounts.access import curator_required, form_action
from portal.atlases.jobs import queue_release
from portal.models import Atlas, Job, Upload
from portal.uploads.forms import ReviewForm
from portal.uploads.review import decide
from portal.uploads.views import upload_or_404
from portal.web.errors import ConflictError
from portal.web.forms import go_back, page_of, tell_errors


@require_safe
@curator_required
def queue(request: HttpRequest) -> HttpResponse:
    waiting_first = Case(When(pending=0, then=1), default=0)
    atlases = list(Atlas.objects.all())
    for atlas in atlases:
        atlas.job = Job.objects.filter(kind="publish", parameters__atlas=atlas.slug).order_by("created").last()
        atlas.newest = atlas.releases.published().first()
    page = page_of(request, Upload.objects.counted().order_by(waiting_first, "-created", "id"))
    busy = any(atlas.job and not atlas.job.finished for atlas in atlases)
    return render(request, "uploads/queue.html", {"page": page, "atlases": atlases, "busy": busy})


@form_action
@curator_required
def review(request: HttpRequest, pk: Any) -> HttpResponse:
    upload, form = upload_or_404(request, pk), ReviewForm(request.POST)
    if not form.is_valid():
        tell_errors(request, form)
        return go_back(request, "uploads:jobs")
    given = form.cleaned_data
    try:
        count = decide(upload, request.user, given["decision"] == "accept", given["reason"], given["entries"])
    except ConflictError as error:
        messages.error(request, error.detail)
    else:
        sequel = " Accepted work is public, and enters the next release." * (given["decision"] == "accept")
        messages.success(request, f"{given['decision'].title()}ed {count} contribution{pluralize(count)}.{sequel}")
    return go_back(request, "uploads:jobs")


@form_action
@curator_required
def publish(request: HttpRequest, slug: str) -> HttpResponse:
    atlas, parameters = get_object_or_404(Atlas, slug=slug), {"atlas": slug}
    if not Job.objects.filter(kind="publish", parameters=parameters, state=Job.State.QUEUED, waits=False).exists():
        queue_release(atlas, owner=request.user)
    return redirect("uploads:queue")
